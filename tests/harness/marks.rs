//! Proof that a test took the rare paths that it is named for, from the library's `reach` marks.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::report::{say, test_name};

/// How often this test has passed `mark`. Loom's tests also compile some of the source themselves.
pub fn passes(mark: &str) -> u64 {
    let count = waitless::probe::passes(mark);
    #[cfg(waitless_loom)]
    let count = count + crate::sync::probe::passes(mark);
    count
}

/// Each mark, with the passes that do not count.
pub struct Marks(Vec<(&'static str, AtomicU64)>);

impl Marks {
    pub fn new(marks: &[&'static str]) -> Self {
        Self(marks.iter().map(|&mark| (mark, 0.into())).collect())
    }

    /// Runs a case's preparation, while no other thread runs.
    pub fn ignoring(&self, prepare: impl FnOnce()) {
        let before: Vec<u64> = self.0.iter().map(|(mark, _)| passes(mark)).collect();
        prepare();
        for ((mark, ignored), before) in self.0.iter().zip(before) {
            ignored.fetch_add(passes(mark) - before, Relaxed);
        }
    }

    #[track_caller]
    pub fn assert_reached(&self) {
        for (mark, ignored) in &self.0 {
            let count = passes(mark) - ignored.load(Relaxed);
            assert!(count > 0, "no execution reached {mark:?}");
            say(&format!("{}: {mark}, {count} times", test_name()));
        }
    }
}

/// Panics if a version has outlived its queue.
#[track_caller]
pub fn assert_all_freed() {
    let leaked = passes("a canary was made") - passes("a canary was dropped");
    assert_eq!(leaked, 0, "versions were leaked");
}
