//! A structure outlives the library that used it, or even made it.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Barrier, Mutex};
use std::thread;

use plugin::{Calls, Subject};
use waitless::Queue;

use crate::for_every_structure;
use crate::host::{HOST, Library, Pick, alone, on_a_thread};

for_every_structure!(
    the_host_goes_on_between_reloads,
    the_host_drops_what_an_unloaded_library_made,
);

/// Enough to change segments, retire versions and start GC phases.
const STRIDE: u64 = 1500;

/// Puts the values of `round`, and takes those of the round before.
fn play<S>(calls: &Calls<S>, subject: &S, round: u64) {
    for value in round * STRIDE..(round + 1) * STRIDE {
        (calls.put)(subject, value);
        if let Some(earlier) = value.checked_sub(STRIDE) {
            assert_eq!((calls.take)(subject), Some(earlier));
        }
    }
}

fn the_host_goes_on_between_reloads<S: Subject>(pick: Pick<S>) {
    let _alone = alone();
    let (library, subject) = (Library::new(), (pick(HOST).new)());
    for round in [0, 2, 4] {
        library.visit_with(pick, |calls| play(calls, &subject, round));
        play(pick(HOST), &subject, round + 1);
    }
}

fn the_host_drops_what_an_unloaded_library_made<S: Subject + Send>(pick: Pick<S>) {
    let _alone = alone();
    let subject = Library::new().visit_with(pick, |calls| {
        let subject = (calls.new)();
        (0..2).for_each(|round| play(calls, &subject, round));
        subject
    });
    assert_eq!(subject.take(), Some(STRIDE));
    drop(subject);
}

for_every_structure!(a_library_is_unloaded_though_its_caller_lives);

/// The thread then exits, with whatever the library has left it.
fn a_library_is_unloaded_though_its_caller_lives<S: Subject>(pick: Pick<S>) {
    let (_alone, library) = (alone(), Library::new());
    on_a_thread(|| {
        let plugin = library.load();
        let calls = pick(plugin.table());
        let subject = (calls.new)();
        (0..2).for_each(|round| play(calls, &subject, round));
        drop(plugin);
        assert_eq!(library.is_loaded(), S::keeps_the_library(), "is it loaded?");
        play(pick(HOST), &subject, 2);
    });
}

#[test]
fn a_thread_may_outlive_the_dlclose_of_a_library_that_it_called() {
    let _alone = alone();
    let (library, queue, step) = (Library::new(), Queue::new(), Barrier::new(2));
    let plugin = library.load();
    let put = plugin.table().hazard_lane.put;
    thread::scope(|scope| {
        let caller = scope.spawn(|| {
            put(&queue, 1);
            step.wait();
            step.wait();
            queue.push(2);
        });
        step.wait();
        drop(plugin);
        step.wait();
        caller.join().unwrap();
    });
    assert!(queue.into_iter().eq([1, 2]));
    assert!(!library.is_loaded());
}

#[test]
fn a_library_may_drain_its_own_queue_as_it_is_unloaded() {
    static DRAINED: AtomicUsize = AtomicUsize::new(0);
    let (_alone, library) = (alone(), Library::new());
    // This thread's first call comes from the library's destructor.
    on_a_thread(|| {
        let plugin = library.load();
        let log = plugin.table().log_until_unloaded;
        on_a_thread(|| (0..100).for_each(|_| log(&DRAINED)));
    });
    assert_eq!((DRAINED.load(Relaxed), library.is_loaded()), (100, false));
}

/// Half of the threads live through every load, and the others through one.
#[test]
fn reloads_add_no_threads_to_a_queue() {
    const THREADS: usize = 40;
    let (_alone, queue) = (alone(), Queue::new());
    let (put, step) = (
        Mutex::new(HOST.hazard_lane.put),
        Barrier::new(2 * THREADS + 1),
    );
    let call = || {
        step.wait();
        let put = *put.lock().unwrap();
        put(&queue, 0);
        step.wait();
    };
    // Each load is of another file, so that it may lie at another address.
    let libraries = [(); 6].map(|()| Library::new());
    thread::scope(|scope| {
        for _ in 0..THREADS {
            scope.spawn(|| libraries.iter().for_each(|_| call()));
        }
        for library in &libraries {
            let plugin = library.load();
            *put.lock().unwrap() = plugin.table().hazard_lane.put;
            let visitors = [(); THREADS].map(|()| scope.spawn(call));
            step.wait();
            step.wait();
            visitors.into_iter().for_each(|it| it.join().unwrap());
        }
    });
    let stats = queue.stats();
    assert_eq!(stats.len, 12 * THREADS);
    assert!(stats.threads <= 3 * THREADS + 1, "{stats:?}");
}
