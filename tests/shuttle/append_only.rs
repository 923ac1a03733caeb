//! Histories of `AppendOnlyQueue`, `Vector` and `Universal`.

#[path = "../append_only/script.rs"]
mod script;

use shuttle::thread;
use waitless::probe::passes;
use waitless::{AppendOnlyQueue, Universal, Vector};

use crate::harness::check_schedules;
use script::{List, MAIN, Recorded, Scripted, random_script};

/// Up to eight threads, so the tree reaches depth 7. Some exit early and leave their leaves to
/// others, and the arrays are long enough to cross from one tier to the next.
fn check<S: Scripted>(schedules: u64) {
    let in_full = check_schedules(schedules, |rng| {
        let recorded = Recorded::<S>::default();
        let before = [0, 0, 3, 20][rng.usize(..4)];
        recorded.run(MAIN, &random_script::<S>(rng, before));
        thread::scope(|scope| {
            for number in 0..rng.usize(2..=8) {
                let len = rng.usize(1..=4);
                let (script, recorded) = (random_script::<S>(rng, len), &recorded);
                scope.spawn(move || recorded.run(number, &script));
            }
        });
        recorded.judge();
    });
    let paths = [
        "a Refresh advances its child's head",
        "super is one short of the superblock",
        "both Refreshes lost",
    ];
    for path in paths.iter().filter(|_| in_full) {
        assert!(passes(path) > 0, "no schedule reached: {path}");
    }
}

#[test]
fn queue_histories_are_linearizable() {
    check::<AppendOnlyQueue<u32>>(20_000);
}

#[test]
fn vector_histories_are_linearizable() {
    check::<Vector<u32>>(20_000);
}

#[test]
fn universal_histories_are_linearizable() {
    check::<Universal<List>>(10_000);
}
