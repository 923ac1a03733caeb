//! A structure outlives the library that used it, or even made it.

use std::sync::Barrier;
use std::thread;

use plugin::{Calls, Subject};

use crate::for_every_structure;
use crate::host::{HOST, Library, Pick, alone};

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

#[test]
fn a_thread_may_outlive_the_dlclose_of_a_library_that_it_called() {
    let _alone = alone();
    let (library, queue, step) = (Library::new(), waitless::Queue::new(), Barrier::new(2));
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
    // The next `dlclose` finds that no thread needs it any more.
    library.visit(|_| ());
}
