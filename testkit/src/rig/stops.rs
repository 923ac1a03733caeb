//! Two threads push and pop without pause, and one of them is frozen again and again.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::crew::Crew;
use super::subject::pairs;
use crate::freeze::Freezer;

const VICTIM: usize = 0;
const SURVIVOR: usize = 1;
/// Operations between two reports of progress.
const ROUND: u64 = 32;
const NAP: Duration = Duration::from_micros(500);

/// What happened while the victim was frozen once.
#[derive(Clone, Copy, Debug)]
pub struct Stop {
    /// The other thread came to a halt.
    pub blocked: bool,
    /// The most heap that the queue held, from the end of the stop before to the end of this one.
    pub peak: usize,
}

struct Shared {
    freezer: Freezer,
    operations: [CachePadded<AtomicU64>; 2],
    done: AtomicBool,
}

impl Shared {
    /// Waits until `thread` has done `count` more operations. Gives up if it does none for
    /// `patience`, which is counted in naps so that a pause of the whole process does not use it up.
    fn advances(&self, thread: usize, count: u64, patience: Duration) -> bool {
        let mut seen = self.operations[thread].load(Relaxed);
        let (goal, mut still) = (seen + count, Duration::ZERO);
        while seen < goal && still < patience {
            thread::sleep(NAP);
            let earlier = std::mem::replace(&mut seen, self.operations[thread].load(Relaxed));
            still = if seen == earlier {
                still + NAP
            } else {
                Duration::ZERO
            };
        }
        seen >= goal
    }
}

/// Ends the load, even if the caller panics.
struct Finish<'a>(&'a Shared);

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        self.0.done.store(true, Relaxed);
    }
}

/// Freezes thread 0 once for each of `lengths`, until thread 1 has done that many operations or has
/// stood still for `patience`. Needs `freeze::SUPPORTED`.
pub fn freeze_repeatedly(
    crew: &Crew,
    lengths: impl IntoIterator<Item = u64>,
    patience: Duration,
) -> Vec<Stop> {
    let shared = Arc::new(Shared {
        freezer: Freezer::new(),
        operations: Default::default(),
        done: AtomicBool::new(false),
    });
    let finish = Finish(&shared);
    let busy = [VICTIM, SURVIVOR].map(|thread| {
        let shared = Arc::clone(&shared);
        crew.start_job(thread, move |queue| {
            queue.with_handle(thread, &mut |handle| {
                pairs(handle, ROUND);
                let mut work = || {
                    while !shared.done.load(Relaxed) {
                        pairs(handle, ROUND);
                        shared.operations[thread].fetch_add(ROUND, Relaxed);
                    }
                };
                match thread {
                    VICTIM => shared.freezer.expose(work),
                    _ => work(),
                }
            });
        })
    });
    let stop = |length| {
        // Both are running again, so the victim is at a new instruction.
        for thread in [SURVIVOR, VICTIM] {
            let resumed = shared.advances(thread, ROUND, Duration::from_secs(30));
            assert!(resumed, "a thread is stuck though none is frozen");
        }
        let _frozen = shared.freezer.freeze().expect("the victim is running");
        Stop {
            blocked: !shared.advances(SURVIVOR, length, patience),
            peak: crew.meter.take_peak(),
        }
    };
    let stops = lengths.into_iter().map(stop).collect();
    drop(finish);
    for thread in busy {
        thread.wait();
    }
    stops
}
