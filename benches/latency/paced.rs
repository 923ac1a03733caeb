//! One run of producers and consumers that keep to a timetable.
//!
//! The load is open: when a thread falls behind, its pushes stay due at their old times, and it
//! makes them all. Between calls a thread spins, as if at work, so with more threads than cores
//! the scheduler preempts it wherever it happens to be.

use std::hint::spin_loop;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Barrier, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use testkit::peers::Plain;

use crate::times::{self, Times};

/// Elements per second and core. Every queue here can carry many times that.
pub const RATE_PER_CORE: u64 = 250_000;

/// Half of the threads produce and the others consume.
#[derive(Clone, Copy)]
pub struct Team {
    pub threads: usize,
    pub cores: usize,
}

impl Team {
    fn producers(self) -> usize {
        self.threads / 2
    }

    /// The mean nanoseconds between one producer's pushes, and between one consumer's visits.
    pub fn interval(self) -> u64 {
        1_000_000_000 * self.producers() as u64 / (RATE_PER_CORE * self.cores as u64)
    }
}

/// Times in nanoseconds.
pub struct Samples {
    /// From the start of each push or pop to its return, empty pops included.
    pub calls: Times,
    /// From the moment that each push was due to the return of the pop that got its element.
    pub journeys: Times,
}

impl Samples {
    pub fn new() -> Self {
        Self {
            calls: times::none(),
            journeys: times::none(),
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.calls += &other.calls;
        self.journeys += &other.journeys;
    }
}

/// One thread's clock, timetable and samples.
struct Member {
    origin: Instant,
    interval: u64,
    due: u64,
    /// Spreads the gaps, so that producers and consumers do not fall into step.
    jitter: fastrand::Rng,
    samples: Samples,
    /// The due times that it pushed less those that it popped, wrapping.
    balance: u64,
}

impl Member {
    fn now(&self) -> u64 {
        self.origin.elapsed().as_nanos() as u64
    }

    fn wait_for_next_turn(&mut self) {
        self.due += self.jitter.u64(self.interval / 2..=self.interval * 3 / 2);
        while self.now() < self.due {
            spin_loop();
        }
    }

    /// Returns the call's result, and when it returned.
    #[inline(always)]
    fn time<X>(&mut self, call: impl FnOnce() -> X) -> (X, u64) {
        let start = self.now();
        let result = call();
        let end = self.now();
        self.samples.calls.saturating_record(end - start);
        (result, end)
    }

    /// Each element is the time at which its push was due.
    fn produce(&mut self, queue: &impl Plain<Value = u64>, pushes: u64) {
        for _ in 0..pushes {
            self.wait_for_next_turn();
            let due = self.due;
            self.time(|| queue.put(due));
            self.balance = self.balance.wrapping_add(due);
        }
    }

    /// Empties the queue on each visit. It does not make up for visits that it missed: their empty
    /// pops would only thin out the samples.
    fn consume(&mut self, queue: &impl Plain<Value = u64>, producing: &AtomicUsize) {
        loop {
            self.wait_for_next_turn();
            let is_last_visit = producing.load(Acquire) == 0;
            while let (Some(due), end) = self.time(|| queue.take()) {
                self.samples
                    .journeys
                    .saturating_record(end.saturating_sub(due));
                self.balance = self.balance.wrapping_sub(due);
            }
            if is_last_visit {
                return;
            }
            self.due = self.now();
        }
    }
}

/// Runs `team` on a new `Q` for about `length`.
///
/// # Panics
/// If the elements that came out are not those that went in.
pub fn run<Q: Plain<Value = u64>>(team: Team, length: Duration) -> Samples {
    let (queue, interval) = (Q::create(), team.interval());
    let pushes = length.as_nanos() as u64 / interval;
    let producing = AtomicUsize::new(team.producers());
    let (ready, origin) = (Barrier::new(team.threads), OnceLock::new());

    let play = |number: usize| {
        let samples = Samples::new();
        ready.wait();
        let mut member = Member {
            origin: *origin.get_or_init(Instant::now),
            interval,
            due: 0,
            jitter: fastrand::Rng::with_seed(number as u64),
            samples,
            balance: 0,
        };
        if number < team.producers() {
            member.produce(&queue, pushes);
            // Pairs with the load in `consume`.
            producing.fetch_sub(1, Release);
        } else {
            member.consume(&queue, &producing);
        }
        member
    };

    let (mut samples, mut balance) = (Samples::new(), 0_u64);
    thread::scope(|scope| {
        let threads: Vec<_> = (0..team.threads)
            .map(|number| scope.spawn(move || play(number)))
            .collect();
        for member in threads.into_iter().map(|thread| thread.join().unwrap()) {
            samples.add(&member.samples);
            balance = balance.wrapping_add(member.balance);
        }
    });
    let expected = (pushes * team.producers() as u64, 0);
    assert_eq!(
        (samples.journeys.len(), balance),
        expected,
        "count and checksum of {}",
        Q::LABEL
    );
    samples
}
