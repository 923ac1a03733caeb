//! One run of two threads, each pinned to a CPU, that work between their calls.
//!
//! The work is a spin on the clock, for a random time between half and one and a half of the mean,
//! so that the threads do not fall into step. It runs from the return of one call to the start of
//! the next, so recording a sample is a part of it.

use std::fmt;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use testkit::cpus;
use testkit::peers::Plain;
use testkit::race::race;

use crate::times::{self, Times};

/// Not counted: a service makes its first calls only once.
const WARM_UP: Duration = Duration::from_millis(5);

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// Each thread pushes and pops by turns.
    Pairs,
    /// One thread pushes and the other pops.
    Pipe,
}

#[derive(Clone, Copy)]
pub struct Load {
    pub shape: Shape,
    /// The mean nanoseconds between two calls of a thread.
    pub work: u64,
}

impl fmt::Display for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = match self.shape {
            Shape::Pairs => "pairs",
            Shape::Pipe => "pipe",
        };
        write!(f, "{shape}, {} ns of work", self.work)
    }
}

pub struct Run {
    /// Pushes, and pops that found an element, per second.
    pub rate: f64,
    /// From the start of each call to its return, empty pops included.
    pub calls: Times,
}

/// One thread's part of a run.
struct Member {
    load: Load,
    number: usize,
    jitter: fastrand::Rng,
    turns: u64,
    /// The keys that it pushed less those that it popped, wrapping.
    balance: u64,
}

impl Member {
    /// Works and calls for `length`. Returns how many calls moved an element.
    fn play(
        &mut self,
        queue: &impl Plain<Value = u64>,
        length: Duration,
        calls: &mut Times,
    ) -> u64 {
        let origin = Instant::now();
        let now = || origin.elapsed().as_nanos() as u64;
        let (Load { shape, work }, mut useful, mut end) = (self.load, 0, 0);
        while end < length.as_nanos() as u64 {
            self.turns += 1;
            let pushes = match shape {
                Shape::Pairs => self.turns % 2 == 1,
                Shape::Pipe => self.number == 0,
            };
            let due = end + self.jitter.u64(work / 2..=work * 3 / 2);
            let mut start = now();
            while start < due {
                start = now();
            }
            let moved = if pushes {
                queue.put(self.turns);
                Some(self.turns)
            } else {
                queue.take().map(u64::wrapping_neg)
            };
            end = now();
            calls.saturating_record(end - start);
            useful += u64::from(moved.is_some());
            self.balance = self.balance.wrapping_add(moved.unwrap_or(0));
        }
        useful
    }
}

/// Runs `load` on a new `Q` for about `length`.
///
/// # Panics
/// If the keys that came out do not add up to those that went in.
pub fn run<Q: Plain<Value = u64>>(load: Load, length: Duration) -> Run {
    let queue = CachePadded::new(Q::create());
    let total = Mutex::new(Run {
        rate: 0.0,
        calls: times::none(),
    });
    let (_, pushed) = race(Q::LABEL, 2, &|number, line| {
        let mut member = Member {
            load,
            number,
            jitter: fastrand::Rng::with_seed(number as u64),
            turns: 0,
            balance: 0,
        };
        let (mut warm_up, mut calls, mut useful) = (times::none(), times::none(), 0);
        let lap = cpus::pinned(number, || {
            line.time(|| {
                member.play(&*queue, WARM_UP, &mut warm_up);
                useful = member.play(&*queue, length, &mut calls);
                member.balance
            })
        });
        let mut total = total.lock().unwrap();
        total.rate += useful as f64 / length.as_secs_f64();
        total.calls += calls;
        lap
    });
    let left = std::iter::from_fn(|| queue.take()).fold(0, u64::wrapping_add);
    assert_eq!(pushed, left, "the checksum of {} on {load}", Q::LABEL);
    total.into_inner().unwrap()
}
