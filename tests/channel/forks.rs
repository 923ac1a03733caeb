//! A forked child inherits a channel's waiters, but not their threads.

use std::sync::Mutex;
use std::thread;

use waitless::channel::{Receiver, Select, Selector, Sender, bounded};

use crate::asleep::spawn_until_asleep;

/// The address and size of this thread's stack.
fn stack() -> (usize, usize) {
    // SAFETY: each call is given valid places for its results.
    unsafe {
        let (mut attributes, mut start, mut size) = (std::mem::zeroed(), std::ptr::null_mut(), 0);
        assert_eq!(
            libc::pthread_getattr_np(libc::pthread_self(), &mut attributes),
            0
        );
        assert_eq!(
            libc::pthread_attr_getstack(&attributes, &mut start, &mut size),
            0
        );
        libc::pthread_attr_destroy(&mut attributes);
        (start as usize, size)
    }
}

/// Runs `work` in a child in which `stack` is unmapped, and returns its status.
fn in_child_without((start, size): (usize, usize), work: impl FnOnce()) -> i32 {
    // SAFETY: the thread that owns the stack does not exist in the child, which never returns.
    unsafe {
        let (child, mut status) = (libc::fork(), 0);
        if child == 0 {
            libc::alarm(60);
            let failure = libc::mprotect(start as *mut _, size, libc::PROT_NONE);
            work();
            libc::_exit(failure);
        }
        assert_eq!(libc::waitpid(child, &mut status, 0), child);
        status
    }
}

#[test]
fn a_child_never_touches_the_stack_of_a_thread_that_was_waiting() {
    type Wait = fn(&Sender<u64>, &Receiver<u64>);
    let waits: [Wait; 4] = [
        |_, receiver| _ = receiver.recv(),
        |sender, _| while sender.send(1).is_ok() {},
        |_, receiver| Selector::new().recv(receiver, drop).wait(),
        |_, receiver| {
            let mut select = Select::new();
            select.recv(receiver);
            _ = select.select().recv(receiver);
        },
    ];
    for (capacity, wait) in [0, 1]
        .into_iter()
        .flat_map(|it| waits.map(|wait| (it, wait)))
    {
        let ((sender, receiver), its_stack) = (&bounded(capacity), &Mutex::new((0, 0)));
        let statuses = thread::scope(|scope| {
            spawn_until_asleep(scope, move || {
                *its_stack.lock().unwrap() = stack();
                wait(sender, receiver);
            });
            let stack = *its_stack.lock().unwrap();
            let statuses = [
                in_child_without(stack, || _ = (sender.try_send(2), receiver.try_recv())),
                in_child_without(stack, || _ = sender.close()),
                // SAFETY: the child never uses the original again.
                in_child_without(stack, || drop(unsafe { std::ptr::read(sender) })),
                // SAFETY: as above.
                in_child_without(stack, || drop(unsafe { std::ptr::read(receiver) })),
            ];
            sender.close();
            statuses
        });
        assert_eq!(statuses, [0; 4]);
    }
}
