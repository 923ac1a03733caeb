//! The producers and the workers.
//!
//! A producer works to make each job, and a worker to do it. They keep the backlog near a level that
//! the supervisor sets: producers pause when it is too far above, and workers when it is below.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use testkit::freeze::Freezer;
use testkit::heap::Meter;
use testkit::peers::Plain;

use crate::audit::{Job, Log};

/// Calls between two looks at the backlog.
const ROUND: u64 = 128;

/// How many threads of each kind can be frozen. Each takes two file descriptors.
const FREEZABLE: usize = 4;

/// What one thread shows of itself. Only that thread writes here.
#[derive(Debug)]
pub struct Desk {
    /// Jobs pushed or popped, as of the last round.
    jobs: AtomicU64,
    /// Goes up by one as a call to the queue starts, and again as it ends.
    pulse: CachePadded<AtomicU64>,
    /// Counts what this thread's calls allocate. Threads that shared one would slow each other.
    meter: Meter,
    pub freezer: Option<Freezer>,
}

impl Desk {
    fn new(number: usize) -> Self {
        Self {
            jobs: AtomicU64::new(0),
            pulse: CachePadded::default(),
            meter: Meter::new(),
            freezer: (number < FREEZABLE).then(Freezer::new),
        }
    }

    /// A number for the call that the thread is in, if it is in one.
    pub fn current_call(&self) -> Option<u64> {
        Some(self.pulse.load(Relaxed)).filter(|pulse| pulse % 2 == 1)
    }

    #[inline(always)]
    fn call<X>(&self, call: impl FnOnce() -> X) -> X {
        let before = self.pulse.load(Relaxed);
        self.pulse.store(before + 1, Relaxed);
        let result = call();
        self.pulse.store(before + 2, Release);
        result
    }

    /// Repeats `round` until it returns `false`.
    fn run(&self, mut round: impl FnMut(&mut Log) -> bool) -> Log {
        let mut log = Log::new();
        let mut rounds = || {
            while round(&mut log) {
                self.jobs.store(log.count(), Relaxed);
            }
        };
        self.meter.measure(|| match &self.freezer {
            Some(freezer) => freezer.expose(rounds),
            None => rounds(),
        });
        log
    }
}

#[derive(Debug)]
pub struct Staff {
    pub producers: Vec<Desk>,
    pub workers: Vec<Desk>,
    /// The backlog to keep,
    level: AtomicU64,
    /// and how far above it producers may go.
    slack: u64,
    /// How long a job takes to make, and to do.
    work: Duration,
    producers_dismissed: AtomicBool,
    workers_dismissed: AtomicBool,
}

impl Staff {
    pub fn new(producers: usize, workers: usize, slack: u64, work: Duration) -> Self {
        Self {
            producers: (0..producers).map(Desk::new).collect(),
            workers: (0..workers).map(Desk::new).collect(),
            level: AtomicU64::new(0),
            slack,
            work,
            producers_dismissed: AtomicBool::new(false),
            workers_dismissed: AtomicBool::new(false),
        }
    }

    pub fn desks(&self) -> impl Iterator<Item = &Desk> {
        self.producers.iter().chain(&self.workers)
    }

    pub fn jobs_done(&self) -> u64 {
        jobs(&self.workers)
    }

    /// Exact to within a round per thread. It does not ask the queue, which might block.
    pub fn backlog(&self) -> u64 {
        jobs(&self.producers).saturating_sub(jobs(&self.workers))
    }

    pub fn heap(&self) -> usize {
        self.desks().map(|desk| desk.meter.live()).sum()
    }

    pub fn set_level(&self, backlog: u64) {
        self.level.store(backlog, Relaxed);
    }

    pub fn dismiss_producers(&self) {
        self.producers_dismissed.store(true, Relaxed);
    }

    /// Each leaves once it finds the queue empty.
    pub fn dismiss_workers(&self) {
        self.set_level(0);
        // Release: a worker that sees this also sees the pushes of the producers that were joined.
        self.workers_dismissed.store(true, Release);
    }

    fn work(&self) {
        if !self.work.is_zero() {
            let start = Instant::now();
            while start.elapsed() < self.work {}
        }
    }

    pub fn produce(&self, number: usize, queue: &impl Plain<Value = Job>) -> Log {
        let desk = &self.producers[number];
        let number = u8::try_from(number).expect("at most 256 producers");
        desk.run(|log| {
            // The first round is unconditional: however short the run, there is something to check.
            if log.count() > 0 && self.backlog() >= self.level.load(Relaxed) + self.slack {
                thread::yield_now();
            } else {
                for _ in 0..ROUND {
                    self.work();
                    let job = Job::new(number, log.count());
                    desk.call(|| queue.put(job));
                    log.note(job);
                }
            }
            !self.producers_dismissed.load(Relaxed)
        })
    }

    pub fn consume(&self, number: usize, queue: &impl Plain<Value = Job>) -> Log {
        let desk = &self.workers[number];
        desk.run(|log| {
            let dismissed = self.workers_dismissed.load(Acquire);
            if self.backlog() < self.level.load(Relaxed) {
                thread::yield_now();
                return true;
            }
            for _ in 0..ROUND {
                let Some(job) = desk.call(|| queue.take()) else {
                    thread::yield_now();
                    return !dismissed;
                };
                self.work();
                log.note(job);
            }
            true
        })
    }
}

fn jobs(desks: &[Desk]) -> u64 {
    desks.iter().map(|desk| desk.jobs.load(Relaxed)).sum()
}
