//! No registration and no limit: threads come and go, and may call until their very end.

use std::cell::RefCell;
use std::sync::{Arc, Barrier};

use crate::setting::{Reclaimer, Setting, in_every_setting, on_threads};

in_every_setting!(alone: threads_that_come_and_go_do_not_grow_the_queue);
in_every_setting!(
    hundreds_of_threads_use_it_at_once,
    thread_local_destructors_may_use_it,
    one_thread_keeps_many_queues_apart,
);

fn threads_that_come_and_go_do_not_grow_the_queue(setting: Setting<impl Reclaimer>) {
    const AT_ONCE: usize = 4;
    const WAVES: usize = 300;
    let queue = setting.queue();
    queue.push(0);
    let mut popped = Vec::new();
    for wave in 0..WAVES {
        popped.extend(on_threads(AT_ONCE, &|thread| {
            queue.push(1 + wave * AT_ONCE + thread);
            queue.pop().unwrap()
        }));
    }
    // The slack is for the ids of other tests' threads that were still exiting.
    let stats = queue.stats();
    assert!(stats.threads <= 8 * AT_ONCE, "{stats:?}");
    assert!(stats.blocks < WAVES * AT_ONCE, "{stats:?}");
    popped.extend(queue);
    popped.sort_unstable();
    assert!(popped.into_iter().eq(0..=WAVES * AT_ONCE));
}

fn hundreds_of_threads_use_it_at_once(setting: Setting<impl Reclaimer>) {
    const THREADS: usize = 300;
    let (queue, all_pushed) = (setting.queue(), Barrier::new(THREADS));
    let mut popped = on_threads(THREADS, &|thread| {
        queue.push(thread);
        all_pushed.wait();
        queue.pop().unwrap()
    });
    assert!(queue.stats().threads >= THREADS);
    popped.sort_unstable();
    assert!(popped.into_iter().eq(0..THREADS));
}

struct AtExit(Box<dyn Fn()>);

impl Drop for AtExit {
    fn drop(&mut self) {
        self.0();
    }
}

thread_local! {
    static EARLY: RefCell<Option<AtExit>> = const { RefCell::new(None) };
    static LATE: RefCell<Option<AtExit>> = const { RefCell::new(None) };
}

/// One destructor is registered before the thread's first call and one after, so whichever order
/// they run in, one of them finds that the thread has given its id back.
fn thread_local_destructors_may_use_it(setting: Setting<impl Reclaimer>) {
    const THREADS: usize = 8;
    const CALLS: usize = 50;
    let queue = Arc::new(setting.queue());
    let at_exit = |first: usize| {
        let queue = Arc::clone(&queue);
        Some(AtExit(Box::new(move || {
            for value in first..first + CALLS {
                queue.push(value);
                let oldest = queue.pop();
                queue.push_batch(oldest);
            }
        })))
    };
    on_threads(THREADS, &|thread| {
        EARLY.set(at_exit(2 * thread * CALLS));
        // The other threads make their first call from a destructor.
        if thread % 2 == 0 {
            queue.push(usize::MAX);
        }
        LATE.set(at_exit((2 * thread + 1) * CALLS));
    });
    let mut left: Vec<_> = queue.drain().collect();
    left.sort_unstable();
    assert!(
        left.into_iter()
            .eq((0..2 * THREADS * CALLS).chain([usize::MAX; THREADS / 2]))
    );
}

/// A cache that went by a queue's address would mistake a moved queue, or a new one in its place.
fn one_thread_keeps_many_queues_apart(setting: Setting<impl Reclaimer>) {
    let mut queues: Vec<_> = (0..20).map(|_| setting.queue()).collect();
    for round in 0..10 {
        for (number, queue) in queues.iter().enumerate() {
            queue.push(100 * round + number);
        }
        queues.reverse();
        for (number, queue) in queues.iter().rev().enumerate() {
            assert_eq!(
                [queue.pop(), queue.pop()],
                [Some(100 * round + number), None]
            );
        }
        queues[round].push(usize::MAX);
        queues[round] = setting.queue();
    }
}
