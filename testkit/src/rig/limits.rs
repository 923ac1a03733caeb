//! How closely memory must follow the backlog. The tests hold these limits, and the benchmark prints
//! the same figures at full size.
//!
//! Each function measures one promise, at a `1 / DIVISOR` of the full size where the size is free.
//! As they are generic, only the programs that call them compile a queue for each element size.

use std::fmt;

use waitless::{Epoch, Hazard};

use super::backlog::By::{self, Batches, Draining, Mixture, OneBatch, Singles};
use super::backlog::Pace::{AtOnce, InTurn};
use super::backlog::{self, Drain};
use super::crew::Crew;
use super::subject::{Payload, Subject, bounded_channel, holding, ours, pairs, with_patience};
use super::{KIB, MIB, stops};
use crate::plot::bytes;

const MILLION: u64 = 1_000_000;

/// One figure, and the most that it may be.
pub struct Finding {
    pub case: String,
    pub value: f64,
    pub limit: f64,
    /// Writes either with its unit.
    pub format: fn(f64) -> String,
}

impl Finding {
    fn bytes(case: impl Into<String>, value: usize, limit: usize) -> Self {
        Self::bytes_each(case, value as f64, limit)
    }

    fn bytes_each(case: impl Into<String>, value: f64, limit: usize) -> Self {
        Self {
            case: case.into(),
            value,
            limit: limit as f64,
            format: bytes,
        }
    }

    fn calls(case: impl Into<String>, value: u64, limit: usize) -> Self {
        Self {
            format: |calls| calls.to_string(),
            ..Self::bytes_each(case, value as f64, limit)
        }
    }

    pub fn misses(&self) -> bool {
        self.value > self.limit
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [value, limit] = [self.value, self.limit].map(self.format);
        write!(f, "{}: {value}, where the limit is {limit}", self.case)
    }
}

/// The size of an element, and a queue of such.
fn sized<T: Payload>() -> (usize, Subject) {
    (size_of::<T>(), holding::<T>)
}

/// How many elements of `size` make a burst: 10 million `u64`, or as many bytes.
fn burst_of<const DIVISOR: u64>(size: usize) -> u64 {
    80 * MILLION / DIVISOR / size as u64
}

/// What people report of other queues.
pub fn everyday_cases<const DIVISOR: u64>() -> Vec<Finding> {
    let (million, burst) = (MILLION / DIVISOR, burst_of::<DIVISOR>(8));
    let queues = 100_u64.div_ceil(DIVISOR) as usize;
    let used = |subject| backlog::short_queue(subject, 0, 20_000);
    let kept = |subject, pushers: usize, all: u64, put, take| {
        let share = all / pushers as u64;
        let kept = |pace| backlog::drain(subject, pushers, share, pace, put, take).empty;
        kept(InTurn).max(kept(AtOnce))
    };
    let words: Subject = holding::<u64>;
    vec![
        Finding::bytes(
            "`bounded(1)` of 256-byte messages, after 10,000 have passed",
            used(bounded_channel::<[u8; 256], 1>),
            32 * KIB,
        ),
        Finding::bytes(
            "The same with 8-byte messages",
            used(bounded_channel::<u64, 1>),
            16 * KIB,
        ),
        Finding::bytes(
            format!("{queues} queues of 80-byte elements, each used by 32 threads in turn"),
            backlog::many_queues(holding::<[u8; 80]>, queues, 32, 8_000),
            32 * MIB * queues / 100,
        ),
        Finding::bytes(
            "48 threads push 1,000 elements of 156 bytes each; another drains",
            kept(holding::<[u8; 156]>, 48, 48_000, Singles, Singles),
            2 * MIB,
        ),
        Finding::bytes(
            format!("32 threads push {burst} `u64` in batches of 500; another pops singly"),
            kept(words, 32, burst, Batches(500), Singles),
            2 * MIB,
        ),
        Finding::bytes(
            "8 threads push as many in batches of 1,000; another takes batches of 4,096",
            kept(words, 8, burst, Batches(1_000), Batches(4_096)),
            MIB,
        ),
        Finding::bytes_each(
            "Per waiting `u64`, when 64 producers take turns to push 16 each",
            backlog::per_element(words, million.max(100_000), 64, 16, Singles),
            15,
        ),
        Finding::calls(
            format!("Allocator calls in {million} pairs on a warm `bounded(256)`"),
            backlog::calls_when_warm(bounded_channel::<u64, 256>, 0, 1, InTurn, 2 * million),
            10 / DIVISOR as usize,
        ),
        Finding::calls(
            format!("Allocator calls in {million} empty pops"),
            backlog::calls_when_empty(words, million),
            0,
        ),
    ]
}

/// No other thread of the process may pin an epoch meanwhile.
pub fn dropped_with_epoch<const DIVISOR: u64>() -> Vec<Finding> {
    let burst = burst_of::<DIVISOR>(8);
    let case = format!("Left just after an `Epoch` queue of {burst} is dropped");
    let left = backlog::left_by_drop(ours::<Epoch>, burst);
    vec![Finding::bytes(case, left, MIB)]
}

pub fn short_queue<const DIVISOR: u64>() -> Vec<Finding> {
    let mut findings = Vec::new();
    for (size, subject) in [
        sized::<u64>(),
        sized::<[u8; 80]>(),
        sized::<[u8; 156]>(),
        sized::<[u8; 512]>(),
        sized::<[u8; 4096]>(),
    ] {
        for burst in [0, burst_of::<DIVISOR>(size)] {
            let peak = backlog::short_queue(subject, burst, MILLION / DIVISOR);
            let case = format!("{size}-byte elements, after a burst of {burst}");
            findings.push(Finding::bytes(case, peak, 16 * KIB + 24 * size));
        }
    }
    findings
}

/// Element sizes and thread counts, in every combination.
fn sizes_and_threads<const DIVISOR: u64>() -> Vec<(usize, Subject, usize)> {
    let many = (256 / DIVISOR as usize).max(32);
    let sizes = [sized::<u64>(), sized::<[u8; 80]>(), sized::<[u8; 512]>()];
    let each = sizes.map(|(size, subject)| [2, 8, many].map(|threads| (size, subject, threads)));
    each.concat()
}

/// For a race whose outcome the scheduler can spoil: the first of a few tries that is within its
/// limit, or else the last. A fault in the queue spoils them all.
fn unspoilt(mut race: impl FnMut() -> Finding) -> Finding {
    let early = (1..10).map(|_| race()).find(|finding| !finding.misses());
    early.unwrap_or_else(race)
}

/// Threads that race can also fill the queue's pool of spares, which belongs to none of them.
pub fn idle_in_short_queue<const DIVISOR: u64>() -> Vec<Finding> {
    const POOL: usize = 40 * KIB;
    let mut findings = Vec::new();
    for (size, subject, threads) in sizes_and_threads::<DIVISOR>() {
        let kept = |pace| backlog::idle_in_short_queue(subject, threads, pace);
        let case = |how: &str| format!("{size}-byte elements, {threads} threads {how}");
        let mut most = 0;
        let usual = unspoilt(|| {
            let each = kept(AtOnce);
            most = most.max(each);
            Finding::bytes(case("at once"), each, 10 * KIB)
        });
        let with_pool = 10 * KIB + POOL / (threads - 1);
        findings.extend([
            Finding::bytes(case("in turn"), kept(InTurn), 10 * KIB),
            usual,
            Finding::bytes(case("at once, with the spares"), most, with_pool),
        ]);
    }
    findings
}

pub fn idle_after_burst<const DIVISOR: u64>() -> Vec<Finding> {
    let finding = |(size, subject, threads)| {
        let share = burst_of::<DIVISOR>(size) / threads as u64;
        let each = backlog::idle_after_burst(subject, threads, share);
        let case = format!("{size}-byte elements, {threads} threads");
        Finding::bytes(case, each, 40 * KIB)
    };
    Vec::from_iter(sizes_and_threads::<DIVISOR>().into_iter().map(finding))
}

/// What is kept beyond the backlog's share of the burst, halfway and at the end.
pub fn drains<const DIVISOR: u64>() -> Vec<Finding> {
    const PUTS: [By; 4] = [Singles, Batches(500), OneBatch, Mixture];
    const TAKES: [By; 6] = [
        Singles,
        Batches(64),
        Batches(4_096),
        OneBatch,
        Draining,
        Mixture,
    ];
    let mut findings = Vec::new();
    for (size, subject) in [sized::<u64>(), sized::<[u8; 156]>()] {
        for (put, take) in PUTS.map(|put| TAKES.map(|take| (put, take))).concat() {
            let count = burst_of::<DIVISOR>(size) / 4;
            let Drain { full, half, empty } = backlog::drain(subject, 1, count, InTurn, put, take);
            for (when, kept) in [("halfway", half.saturating_sub(full / 2)), ("empty", empty)] {
                let case = format!("{size}-byte elements, pushed {put}, taken {take}, {when}");
                findings.push(Finding::bytes(case, kept, 256 * KIB));
            }
        }
    }
    findings
}

pub fn calls_when_warm<const DIVISOR: u64>() -> Vec<Finding> {
    let operations = 2 * MILLION / DIVISOR;
    let mut findings = Vec::new();
    for (size, subject) in [sized::<u64>(), sized::<[u8; 80]>(), sized::<[u8; 512]>()] {
        let [short, steady] = [2, 16].map(|kib| (kib * KIB / size) as u64);
        for (backlog, threads) in [(0, 1), (16, 1), (0, 2), (16, 8), (short, 8), (steady, 1)] {
            let calls = backlog::calls_when_warm(subject, backlog, threads, InTurn, operations);
            let case = format!("{size}-byte elements, {backlog} waiting, {threads} in turn");
            findings.push(Finding::calls(case, calls, 0));
        }
        let calls = backlog::calls_in_warm_pipe(subject, 10_000 / DIVISOR);
        let case = format!("{size}-byte elements, from one thread to another");
        findings.push(Finding::calls(case, calls, 0));
        let calls = backlog::calls_when_swinging(subject, short, 10_000 / DIVISOR);
        let case = format!("{size}-byte elements, 0 to {short} waiting");
        findings.push(Finding::calls(case, calls, 0));
    }
    findings
}

/// A thread that is preempted inside a call holds on to its segment, which takes a new one. And
/// segments change size with the number of threads that the scheduler lets run.
pub fn calls_when_warm_at_once<const DIVISOR: u64>() -> Vec<Finding> {
    let count = MILLION / DIVISOR;
    let mut findings = Vec::new();
    for (size, subject) in [sized::<u64>(), sized::<[u8; 512]>()] {
        for threads in [2, 8] {
            findings.push(unspoilt(|| {
                let calls = backlog::calls_when_warm(subject, 0, threads, AtOnce, 2 * count);
                let case = format!("{size}-byte elements, {count} pairs by {threads} threads");
                Finding::calls(case, calls, 10)
            }));
        }
    }
    findings
}

/// A call that was frozen frees what it alone has kept: at most what the queue held at that moment.
/// No other frees more than `FEW`, and each burst is more allocations than that.
///
/// Needs `freeze::SUPPORTED`.
pub fn frees_in_one_call<const DIVISOR: u64>() -> Vec<Finding> {
    const FEW: usize = 1_000;
    let (words, tree_only) = (holding::<u64>, with_patience::<Hazard, 0>);
    // Among many threads, old versions are freed in batches.
    let cases: [(_, Subject, _, _); 5] = [
        ("`u64`", words, burst_of::<DIVISOR>(8).max(MILLION), 2),
        ("4096-byte elements", holding::<[u8; 4096]>, 20_000, 2),
        ("4096-byte elements", holding::<[u8; 4096]>, 20_000, 64),
        ("`u64` at patience 0", tree_only, 2_000, 2),
        ("`u64` at patience 0", tree_only, 2_000, 64),
    ];
    let mut findings = Vec::new();
    for (what, subject, burst, threads) in cases {
        let crew = Crew::new(subject, threads);
        crew.run_each(pairs, 2);
        let stops = [(); 4].map(|()| stops::frees_around_a_stop(&crew, burst));
        let case = |call| format!("{burst} {what}, 1 of {threads} threads frozen, {call}");
        for stop in stops {
            assert!(stop.held > FEW, "{}", case("in too short a burst"));
            findings.extend([
                Finding::calls(case("its call"), stop.by_the_frozen, stop.held + FEW),
                Finding::calls(case("any other call"), stop.by_another, FEW),
            ]);
        }
    }
    findings
}

pub fn per_waiting_u64<const DIVISOR: u64>() -> Vec<Finding> {
    let count = burst_of::<DIVISOR>(8);
    let finding = |(threads, put)| {
        let turn = if threads == 1 { count } else { 1_000 };
        let each = backlog::per_element(holding::<u64>, count, threads, turn, put);
        Finding::bytes_each(format!("pushed {put} by {threads} in turn"), each, 13)
    };
    let ways = [Singles, Batches(10), Batches(500), OneBatch, Mixture];
    let cases = [1, 8].map(|threads| ways.map(|put| (threads, put)));
    cases.concat().into_iter().map(finding).collect()
}
