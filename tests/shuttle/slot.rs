//! Slot-queue: whole histories, with empty answers, full rings and batches.

#[path = "../slot/model.rs"]
mod model;

use fastrand::Rng;
use model::{NO_SLACK, ONE, recorded_queue};

use crate::harness::{Marks, check_schedules};

/// Up to `calls` calls, each of a size from `sizes`.
fn script(rng: &mut Rng, calls: usize, sizes: &[usize]) -> Vec<usize> {
    (0..rng.usize(1..=calls))
        .map(|_| sizes[rng.usize(..sizes.len())])
        .collect()
}

/// One thread per ring makes up to `pushes` calls, while the consumer makes up to twice as many.
/// Half of the queues are as between ranks.
fn race(rng: &mut Rng, rings: usize, pushes: usize, sizes: &[usize]) {
    let (capacity, slack) = match rng.bool() {
        true => (rng.usize(1..=4), NO_SLACK),
        false => (rng.usize(1..=6), (rng.usize(..=4), rng.u8(..4) > 0)),
    };
    let (pushers, mut judge) = recorded_queue(rings, capacity, slack);
    shuttle::thread::scope(|scope| {
        for (thread, mut pusher) in pushers.into_iter().enumerate() {
            let script = script(rng, pushes, sizes);
            scope.spawn(move || pusher.run(thread, &script));
        }
        judge.run(&script(rng, 2 * pushes, sizes));
    });
    judge.finish();
}

/// Short programs, in which the scans meet rings that are just being filled.
#[test]
fn first_pushes_keep_their_order() {
    check_schedules(60_000, |rng| {
        let rings = rng.usize(2..=4);
        race(rng, rings, 1, &[ONE, ONE, 3]);
    });
}

#[test]
fn single_calls_are_linearizable() {
    check_schedules(40_000, |rng| {
        let rings = rng.usize(1..=4);
        race(rng, rings, 6, &[ONE]);
    });
}

#[test]
fn batches_are_linearizable() {
    let marks = Marks::new(&[
        "a copy was topped up",
        "a read ran past the copy",
        "a pop was deferred",
        "a batch asked for its room",
        "a producer let pops defer again",
    ]);
    let was_whole = check_schedules(40_000, |rng| {
        let rings = rng.usize(1..=3);
        race(rng, rings, 5, &[ONE, 1, 2, 3, 5]);
    });
    if was_whole {
        marks.assert_reached();
    }
}
