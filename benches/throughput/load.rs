//! The loads, written once for every queue and element.

use std::fmt;
use std::ops::Range;
use std::panic::catch_unwind;

use testkit::peers::{Handle, Peer, Threads};
use testkit::race::{Run, race, wait_for};

use crate::element::Element;

const BURST: u64 = 100_000;
/// A shorter one, which even the runs with large elements repeat many times.
const FILL: u64 = 24_000;
/// The standing backlog of the random mix.
const BACKLOG: u64 = 10_000;
const MIX_THREADS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Load {
    /// Each of this many threads pushes and pops by turns.
    Pairs(usize),
    /// This many producers and this many consumers, each with an equal share.
    Split(usize, usize),
    /// One thread pushes a burst, drains it, and begins again.
    Burst,
    /// The same with this many elements.
    Fill(u64),
    /// Each thread tosses a coin between push and pop, over a standing backlog.
    Mix,
}

impl Load {
    pub const ALL: [Self; 11] = [
        Self::Pairs(1),
        Self::Pairs(2),
        Self::Pairs(8),
        Self::Pairs(32),
        Self::Split(1, 1),
        Self::Split(4, 4),
        Self::Split(6, 1),
        Self::Split(1, 6),
        Self::Burst,
        Self::Fill(FILL),
        Self::Mix,
    ];

    /// Its name on the command line.
    pub fn id(self) -> String {
        match self {
            Self::Pairs(threads) => format!("pairs-{threads}"),
            Self::Split(producers, consumers) => format!("{producers}x{consumers}"),
            Self::Burst => "burst".into(),
            Self::Fill(_) => "fill".into(),
            Self::Mix => "mix".into(),
        }
    }

    /// The capacity below which it would wait for room for ever.
    pub fn least_capacity(self) -> u64 {
        match self {
            Self::Pairs(_) | Self::Split(..) => 1,
            Self::Burst => BURST,
            Self::Fill(len) => len,
            Self::Mix => 2 * BACKLOG,
        }
    }

    fn threads(self) -> Threads {
        let (total, pushers) = match self {
            Self::Pairs(threads) => (threads, threads),
            Self::Split(producers, consumers) => (producers + consumers, producers),
            Self::Burst | Self::Fill(_) => (1, 1),
            Self::Mix => (MIX_THREADS, MIX_THREADS),
        };
        Threads { total, pushers }
    }

    /// Runs at least `operations` pushes and pops on a new `Q`.
    ///
    /// # Panics
    /// If the keys that came out do not add up to those that went in.
    pub fn run<Q: Peer<Item: Element>>(self, operations: u64) -> Run {
        let threads = self.threads();
        let pushers = threads.pushers as u64;
        let poppers = match self {
            Self::Split(_, consumers) => consumers as u64,
            _ => pushers,
        };
        let pushes = operations
            .div_ceil(2 * Q::Item::COPIES)
            .next_multiple_of(pushers * poppers);
        let share = pushes / pushers;

        let queue = Q::for_threads(threads);
        let backlog = if self == Self::Mix { BACKLOG } else { 0 };
        let before = push_all(&mut queue.handle(0), 1..backlog + 1);
        let name = format!("{} on {self}", Q::NAME);
        let (elapsed, during) = race(&name, threads.total, &|thread, line| {
            let handle = &mut queue.handle(thread);
            let first = 1 + backlog + 2 * share * thread as u64;
            let keys = first..first + share;
            line.time(|| match self {
                Self::Pairs(_) => pairs(handle, keys),
                Self::Split(producers, _) if thread < producers => push_all(handle, keys),
                Self::Split(..) => pop_many(handle, pushes / poppers),
                Self::Burst | Self::Fill(_) => bursts(handle, keys, self.least_capacity()),
                Self::Mix => mix(handle, first..first + 2 * share),
            })
        });
        let tree_operations = queue.statistics().map(|stats| stats.tree_operations);

        let mut balance = before.wrapping_add(during);
        let mut last = queue.handle(threads.total - 1);
        while let Some(left) = last.pop() {
            balance = balance.wrapping_sub(left.into_sum());
        }
        assert_eq!(balance, 0, "the checksum of {name}");
        Run {
            elapsed,
            operations: 2 * pushes * Q::Item::COPIES,
            tree_operations,
        }
    }

    /// [`run`](Self::run), for a rival that is known to lose an element now and then. A run that
    /// fails is reported and repeated, up to 20 times: the losses come in clusters.
    pub fn run_forgiving<Q: Peer<Item: Element>>(self, operations: u64) -> Run {
        for _ in 0..20 {
            match catch_unwind(|| self.run::<Q>(operations)) {
                Ok(run) => return run,
                Err(_) => eprintln!("note: {} failed on {self}; repeating the run", Q::NAME),
            }
        }
        self.run::<Q>(operations)
    }
}

impl fmt::Display for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pairs(1) => write!(f, "pairs, 1 thread"),
            Self::Pairs(threads) => write!(f, "pairs, {threads} threads"),
            Self::Split(producers, consumers) => write!(f, "{producers} × {consumers}"),
            Self::Burst => write!(f, "burst, drain"),
            Self::Fill(len) => write!(f, "fill to {len}, drain"),
            Self::Mix => write!(f, "random mix"),
        }
    }
}

// Each loop below returns its balance, and is a function of its own so that a profile names it.

/// Returns what the push adds to the balance.
#[inline(always)]
fn push<T: Element>(handle: &mut impl Handle<T>, key: u64) -> u64 {
    handle.push(T::new(key));
    key * T::COPIES
}

/// Returns what the pop adds to the balance.
#[inline(always)]
fn pop<T: Element>(handle: &mut impl Handle<T>) -> u64 {
    wait_for(|| handle.pop().map(T::into_sum)).wrapping_neg()
}

#[inline(never)]
fn push_all<T: Element>(handle: &mut impl Handle<T>, keys: Range<u64>) -> u64 {
    keys.fold(0, |balance, key| balance.wrapping_add(push(handle, key)))
}

#[inline(never)]
fn pop_many<T: Element>(handle: &mut impl Handle<T>, count: u64) -> u64 {
    (0..count).fold(0, |balance, _| balance.wrapping_add(pop(handle)))
}

#[inline(never)]
fn pairs<T: Element>(handle: &mut impl Handle<T>, keys: Range<u64>) -> u64 {
    keys.fold(0, |balance, key| {
        balance
            .wrapping_add(push(handle, key))
            .wrapping_add(pop(handle))
    })
}

fn bursts<T: Element>(handle: &mut impl Handle<T>, keys: Range<u64>, len: u64) -> u64 {
    keys.clone()
        .step_by(len as usize)
        .fold(0, |balance, first| {
            let len = len.min(keys.end - first);
            balance
                .wrapping_add(push_all(handle, first..first + len))
                .wrapping_add(pop_many(handle, len))
        })
}

/// One operation per key. The pushes are never far ahead of the pops or behind them, so the
/// backlog stands however long the run.
#[inline(never)]
fn mix<T: Element>(handle: &mut impl Handle<T>, keys: Range<u64>) -> u64 {
    const DRIFT: i64 = BACKLOG as i64 / (2 * MIX_THREADS as i64);
    let mut coin = fastrand::Rng::with_seed(keys.start);
    let (mut balance, mut ahead) = (0_u64, 0_i64);
    for key in keys {
        if ahead == -DRIFT || (ahead < DRIFT && coin.bool()) {
            balance = balance.wrapping_add(push(handle, key));
            ahead += 1;
        } else {
            balance = balance.wrapping_add(pop(handle));
            ahead -= 1;
        }
    }
    balance
}
