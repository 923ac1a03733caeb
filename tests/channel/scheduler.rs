//! When a waiting thread gives its CPU away.

use std::cell::Cell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use testkit::cpus::pinned;
use waitless::channel::{Selector, bounded};

thread_local!(static YIELDS: Cell<usize> = const { Cell::new(0) });

/// Takes the place of the C library's, in all of these tests.
#[unsafe(no_mangle)]
extern "C" fn sched_yield() -> libc::c_int {
    YIELDS.set(YIELDS.get() + 1);
    // SAFETY: it has no arguments.
    unsafe { libc::syscall(libc::SYS_sched_yield) as libc::c_int }
}

fn yields_in<X>(work: impl FnOnce() -> X) -> bool {
    let before = YIELDS.get();
    work();
    YIELDS.get() != before
}

#[test]
fn a_wait_with_a_short_timeout_never_yields() {
    assert!(yields_in(thread::yield_now), "the count does not work");
    let brief = Duration::from_micros(200);
    for (_sender, receiver) in [0, 1].map(bounded::<()>) {
        assert!(!yields_in(|| receiver.recv_timeout(brief)));
        let selector = Selector::new().recv(&receiver, drop);
        assert!(!yields_in(|| selector.wait_timeout(brief)));
    }
}

#[test]
fn a_sender_under_backpressure_soon_just_sleeps() {
    let (sender, receiver) = bounded(1);
    thread::spawn(move || {
        receiver
            .iter()
            .for_each(|()| thread::sleep(Duration::from_millis(1)))
    });
    let with_yields = (0..300).filter(|_| yields_in(|| sender.send(()))).count();
    assert!(with_yields < 60, "{with_yields} of 300 sends yielded");
}

/// It counts the neighbour's CPU time, which other load on the machine only lowers.
#[test]
fn a_busy_neighbour_is_not_given_a_time_slice_for_each_message() {
    const TRIPS: u32 = 2_000;
    let ((ask, asked), is_over) = (
        bounded::<waitless::channel::Sender<()>>(1),
        AtomicBool::new(false),
    );
    let spin = || {
        while !is_over.load(Relaxed) {
            std::hint::spin_loop();
        }
        // SAFETY: zeros are a valid `timespec`, and the call only writes to it.
        let time = unsafe {
            let mut time = std::mem::zeroed();
            libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time);
            time
        };
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    };
    let its_time = thread::scope(|scope| {
        let neighbour = scope.spawn(|| pinned(0, spin));
        scope.spawn(move || pinned(0, || asked.iter().try_for_each(|reply| reply.send(()))));
        pinned(0, move || {
            // A new channel each time, which knows nothing of the waits before.
            for (reply, answer) in (0..TRIPS).map(|_| bounded(1)) {
                assert!(ask.send(reply).is_ok() && answer.recv().is_ok());
            }
        });
        is_over.store(true, Relaxed);
        neighbour.join().unwrap()
    });
    let per_trip = its_time / TRIPS;
    assert!(per_trip < Duration::from_micros(300), "{per_trip:?}");
}
