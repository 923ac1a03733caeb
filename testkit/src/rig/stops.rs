//! A thread that pushes and pops without pause is frozen again and again, beside another.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::crew::{Crew, Pending};
use super::subject::{pairs, pop, push};
use crate::freeze::Freezer;
use crate::heap;
use crate::peers::Handle;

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
    fn new() -> Arc<Self> {
        Arc::new(Self {
            freezer: Freezer::new(),
            operations: Default::default(),
            done: AtomicBool::new(false),
        })
    }

    /// Has `thread` push and pop until the load ends. Returns the most frees in one of its calls.
    fn keep_busy(self: &Arc<Self>, crew: &Crew, thread: usize) -> Pending<u64> {
        let shared = Arc::clone(self);
        crew.start_job(thread, move |queue| {
            let mut most = 0;
            queue.with_handle(thread, &mut |handle| {
                pairs(handle, ROUND);
                let mut work = || {
                    while !shared.done.load(Relaxed) {
                        most = most.max(most_frees_in_pairs(handle, ROUND));
                        shared.operations[thread].fetch_add(ROUND, Relaxed);
                    }
                };
                match thread {
                    VICTIM => shared.freezer.expose(work),
                    _ => work(),
                }
            });
            most
        })
    }

    fn assert_runs(&self, thread: usize, count: u64) {
        let runs = self.advances(thread, count, Duration::from_secs(30));
        assert!(runs, "a thread is stuck though none is frozen");
    }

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
    let shared = Shared::new();
    let finish = Finish(&shared);
    let busy = [VICTIM, SURVIVOR].map(|thread| shared.keep_busy(crew, thread));
    let stop = |length| {
        // Both are running again, so the victim is at a new instruction.
        for thread in [SURVIVOR, VICTIM] {
            shared.assert_runs(thread, ROUND);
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

/// Freezes thread 0 at the top of a burst, has thread 1 drain it, and lets both go on. Returns the
/// most frees in any one call, over `stops` such bursts. Needs `freeze::SUPPORTED`.
pub fn most_frees_around_a_stop(crew: &Crew, burst: u64, stops: usize) -> u64 {
    let on_survivor = |load: fn(&mut dyn Handle<u64>, u64) -> u64, count| {
        let job = crew.start_job(SURVIVOR, move |queue| {
            let mut most = 0;
            queue.with_handle(SURVIVOR, &mut |handle| most = load(handle, count));
            most
        });
        job.wait()
    };
    let stop = |_| {
        crew.run(SURVIVOR, push, burst);
        let shared = Shared::new();
        let finish = Finish(&shared);
        let victim = shared.keep_busy(crew, VICTIM);
        shared.assert_runs(VICTIM, ROUND);
        let frozen = shared.freezer.freeze().expect("the victim is running");
        let during = on_survivor(most_frees_in_pops, burst);
        drop(frozen);
        shared.assert_runs(VICTIM, burst / 4);
        drop(finish);
        let resumed = victim.wait();
        let after = on_survivor(most_frees_in_pairs, burst / 4);
        during.max(resumed).max(after)
    };
    (0..stops).map(stop).max().unwrap_or(0)
}

fn most_frees_in_pops(handle: &mut dyn Handle<u64>, count: u64) -> u64 {
    let frees = (0..count).map(|_| heap::calls_in(|| pop(handle, 1)).frees);
    frees.max().unwrap_or(0)
}

fn most_frees_in_pairs(handle: &mut dyn Handle<u64>, operations: u64) -> u64 {
    let pair = |value| {
        let pushing = heap::calls_in(|| handle.push(value)).frees;
        pushing.max(most_frees_in_pops(handle, 1))
    };
    (0..operations / 2).map(pair).max().unwrap_or(0)
}
