//! A thread that pushes and pops without pause is frozen again and again, beside another.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::crew::{Crew, Pending};
use super::subject::{pairs, pop};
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

/// How much single calls freed, around one stop.
#[derive(Clone, Copy, Default)]
pub struct Frees {
    /// By the call that was frozen, if the victim was in one.
    pub by_the_frozen: u64,
    /// The most by any other, on either thread.
    pub by_another: u64,
    /// How many allocations the queue held when the stop began.
    pub held: usize,
}

struct Shared {
    freezer: Freezer,
    operations: [CachePadded<AtomicU64>; 2],
    /// Set while the victim is frozen, so that it can tell which of its calls that was in.
    was_frozen: AtomicBool,
    done: AtomicBool,
}

impl Shared {
    fn new() -> Arc<Self> {
        Arc::new(Self {
            freezer: Freezer::new(),
            operations: Default::default(),
            was_frozen: AtomicBool::new(false),
            done: AtomicBool::new(false),
        })
    }

    /// Has `thread` push and pop until the load ends.
    fn keep_busy(self: &Arc<Self>, crew: &Crew, thread: usize) -> Pending<Frees> {
        let shared = Arc::clone(self);
        crew.start_job(thread, move |queue| {
            let mut frees = Frees::default();
            queue.with_handle(thread, &mut |handle| {
                pairs(handle, ROUND);
                let mut work = || {
                    while !shared.done.load(Relaxed) {
                        for value in 0..ROUND / 2 {
                            shared.count(&mut frees, || handle.push(value));
                            shared.count(&mut frees, || pop(handle, 1));
                        }
                        shared.operations[thread].fetch_add(ROUND, Relaxed);
                    }
                };
                match thread {
                    VICTIM => shared.freezer.expose(work),
                    _ => work(),
                }
            });
            frees
        })
    }

    fn count(&self, frees: &mut Frees, call: impl FnOnce()) {
        let before = self.was_frozen.load(SeqCst);
        let made = heap::calls_in(call).frees;
        if self.was_frozen.load(SeqCst) == before {
            frees.by_another = frees.by_another.max(made);
        } else {
            frees.by_the_frozen = made;
        }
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

/// Freezes thread 0 at the top of a burst. Thread 1 drains that, and then a second burst, which the
/// frozen call has no reason to keep. Then each goes on in turn. Needs `freeze::SUPPORTED`.
pub fn frees_around_a_stop(crew: &Crew, burst: u64) -> Frees {
    let most_frees_in = |call: fn(&mut dyn Handle<u64>, u64), count| {
        let job = crew.start_job(SURVIVOR, move |queue| {
            let mut most = 0;
            queue.with_handle(SURVIVOR, &mut |handle| {
                for number in 0..count {
                    most = most.max(heap::calls_in(|| call(handle, number)).frees);
                }
            });
            most
        });
        job.wait()
    };
    let fill = || most_frees_in(|handle, number| handle.push(number), burst);
    let drain = || most_frees_in(|handle, _| pop(handle, 1), burst);

    let before = fill();
    let shared = Shared::new();
    let finish = Finish(&shared);
    let victim = shared.keep_busy(crew, VICTIM);
    shared.assert_runs(VICTIM, ROUND);
    let frozen = shared.freezer.freeze().expect("the victim is running");
    shared.was_frozen.store(true, SeqCst);
    let held = crew.meter.allocations();
    let during = drain().max(fill()).max(drain());
    drop(frozen);
    shared.assert_runs(VICTIM, burst / 4);
    drop(finish);
    let resumed = victim.wait();
    let by_turns = |handle: &mut dyn Handle<u64>, number| match number % 2 {
        0 => handle.push(number),
        _ => pop(handle, 1),
    };
    let after = most_frees_in(by_turns, burst / 8 * 2);
    Frees {
        by_another: resumed.by_another.max(before).max(during).max(after),
        held,
        ..resumed
    }
}
