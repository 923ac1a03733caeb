//! A ring's runs alone. In a lane the tail orders nearly every write, which would hide a fault here.

#![allow(
    dead_code,
    clippy::duplicate_mod,
    reason = "`lane` keeps these private"
)]

#[path = "../../../src/lane/ring.rs"]
mod ring;
#[path = "../../../src/lane/sizing.rs"]
mod sizing;
#[path = "../../../src/lane/words.rs"]
mod words;

use std::rc::Rc;

use loom::cell::UnsafeCell;
use loom::thread;

use crate::harness::explore;

/// A push that is refused has written to its slot too, and no CAS publishes that.
#[test]
fn a_run_passes_on_with_a_write_that_was_never_committed() {
    explore(3, || {
        let ring = ring::Ring::new(sizing::Size { slots: 1, run: 1 }, 0);
        let shared = Rc::new((ring, UnsafeCell::new(0)));
        let write = |(ring, slot): &(ring::Ring, UnsafeCell<u32>)| {
            let run = ring.take(1, 0, |_, _| None)?;
            // SAFETY: it holds the run.
            slot.with_mut(|count| unsafe { *count += 1 });
            Some(ring.give_back(run, 0))
        };
        let others = Rc::clone(&shared);
        let other = thread::spawn(move || write(&others));
        let writes = [write(&shared), other.join().unwrap()];
        // SAFETY: both are done.
        let count = shared.1.with(|count| unsafe { *count });
        assert!(count > 0 && count as usize == writes.iter().flatten().count());
    });
}
