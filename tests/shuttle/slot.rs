//! Slot-queue: whole histories, with empty answers, full rings and batches.

#[path = "../slot/model.rs"]
mod model;

use fastrand::Rng;
use model::{ONE, recorded_queue};

use crate::harness::check_schedules;

/// Up to `calls` calls, each of a size from `sizes`.
fn script(rng: &mut Rng, calls: usize, sizes: &[usize]) -> Vec<usize> {
    (0..rng.usize(1..=calls))
        .map(|_| sizes[rng.usize(..sizes.len())])
        .collect()
}

/// One thread per ring makes up to `pushes` calls, while the consumer makes up to twice as many.
fn race(rng: &mut Rng, rings: usize, pushes: usize, sizes: &[usize]) {
    let (pushers, mut judge) = recorded_queue(rings, rng.usize(1..=4));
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
    check_schedules(40_000, |rng| {
        let rings = rng.usize(1..=3);
        race(rng, rings, 5, &[ONE, 1, 2, 3, 5]);
    });
}
