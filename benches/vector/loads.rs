//! What is timed. Every element is 1, so a sum counts the elements and shows any that went missing.

use std::fmt;
use std::hint::black_box;
use std::time::{Duration, Instant};

use testkit::race::race;

use crate::contenders::Contender;

const PUSHES: usize = 1 << 17;
const READS: usize = 1 << 20;
/// Gets for each push in the mixed load.
const READS_PER_PUSH: usize = 99;

#[derive(Clone, Copy)]
pub enum Load {
    Push {
        threads: usize,
    },
    Get {
        threads: usize,
        len: usize,
    },
    Mixed {
        threads: usize,
    },
    Iterate {
        len: usize,
    },
    SlowestPush {
        len: usize,
    },
    /// Not timed: two threads push, and after each push read the index under the length.
    Holes,
}

pub const LOADS: [Load; 11] = [
    Load::Push { threads: 1 },
    Load::Push { threads: 2 },
    Load::Push { threads: 8 },
    Load::SlowestPush { len: 1 << 20 },
    Load::Get {
        threads: 1,
        len: 1 << 10,
    },
    Load::Get {
        threads: 1,
        len: 1 << 20,
    },
    Load::Get {
        threads: 2,
        len: 1 << 10,
    },
    Load::Mixed { threads: 2 },
    Load::Iterate { len: 1 << 10 },
    Load::Iterate { len: 1 << 20 },
    Load::Holes,
];

impl fmt::Display for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let team = |threads| format!("{threads} thread{}", if threads == 1 { "" } else { "s" });
        match *self {
            Self::Push { threads } => write!(f, "push, {}", team(threads)),
            Self::Get { threads, len } => write!(f, "random get in {len}, {}", team(threads)),
            Self::Mixed { threads } => {
                write!(f, "{READS_PER_PUSH} gets to 1 push, {}", team(threads))
            }
            Self::Iterate { len } => write!(f, "iter over {len}"),
            Self::SlowestPush { len } => write!(f, "slowest push of {len}"),
            Self::Holes => write!(f, "holes at `len - 1` in {PUSHES} pushes, 2 threads"),
        }
    }
}

fn filled<V: Contender>(len: usize) -> V {
    let vector = V::default();
    (0..len).for_each(|_| vector.push(1));
    vector
}

fn random_gets(vector: &impl Contender, rng: &mut fastrand::Rng, len: usize, count: usize) -> u64 {
    let gets = (0..count).map(|_| vector.get(rng.usize(..len)));
    gets.flatten().sum()
}

/// Nanoseconds per operation over all threads. Each `share` returns how many it did.
fn time(threads: usize, expected: usize, share: impl Fn(&mut fastrand::Rng) -> u64 + Sync) -> f64 {
    let (elapsed, done) = race("vector", threads, &|number, line| {
        line.time(|| share(&mut fastrand::Rng::with_seed(number as u64)))
    });
    assert_eq!(done, expected as u64, "an element was missing");
    elapsed.as_nanos() as f64 / done as f64
}

impl Load {
    /// A result of [`Self::run`] with its unit.
    pub fn format(self, result: f64) -> String {
        match (self, result) {
            (Self::Holes, _) => format!("{result:.0}"),
            (_, ..10.0) => format!("{result:.1} ns"),
            (_, ..10_000.0) => format!("{result:.0} ns"),
            _ => format!("{:.0} µs", result / 1000.0),
        }
    }

    /// Nanoseconds or holes, on a new vector. Filling and dropping it are not timed.
    pub fn run<V: Contender>(self) -> f64 {
        match self {
            Self::Push { threads } => {
                let vector = V::default();
                let each = time(threads, PUSHES, |_| {
                    (0..PUSHES / threads).map(|_| vector.push(1)).count() as u64
                });
                assert_eq!(vector.sum(), PUSHES as u64);
                each
            }
            Self::Get { threads, len } => {
                let vector = filled::<V>(len);
                time(threads, threads * READS, |rng| {
                    random_gets(&vector, rng, len, READS)
                })
            }
            Self::Mixed { threads } => {
                let (start, laps) = (1 << 10, READS / READS_PER_PUSH);
                let vector = filled::<V>(start);
                time(threads, threads * laps * (READS_PER_PUSH + 1), |rng| {
                    let lap = |_| {
                        vector.push(1);
                        1 + random_gets(&vector, rng, start, READS_PER_PUSH)
                    };
                    (0..laps).map(lap).sum()
                })
            }
            Self::Iterate { len } => {
                let (vector, passes) = (filled::<V>(len), 4 * READS / len);
                time(1, passes * len, |_| {
                    (0..passes).map(|_| black_box(&vector).sum()).sum()
                })
            }
            Self::SlowestPush { len } => {
                let (vector, mut slowest) = (V::default(), Duration::ZERO);
                for _ in 0..len {
                    let start = Instant::now();
                    vector.push(1);
                    slowest = slowest.max(start.elapsed());
                }
                slowest.as_nanos() as f64
            }
            Self::Holes => {
                let vector = V::default();
                let finds_hole = |_: &usize| {
                    vector.push(1);
                    vector.get(vector.len() - 1).is_none()
                };
                let share = || (0..PUSHES / 2).filter(finds_hole).count() as u64;
                let (_, holes) = race("vector", 2, &|_, line| line.time(share));
                holes as f64
            }
        }
    }
}
