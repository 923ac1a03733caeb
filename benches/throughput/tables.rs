//! What is compared with what.

use testkit::peers::{
    Concurrent, Crtq, Lfqueue, Locked, Peer, Seg, TreeOnly, Waitless, WaitlessEpoch,
};
use testkit::race::Run;

use crate::batches::Grouped;
use crate::bounded::{Array, Bounded};
use crate::element::Element;
use crate::floors;
use crate::load::Load;
use crate::slot::SlotQueue;

/// Enough for each of 32 threads on a small machine to be preempted in the middle of its share.
const OPERATIONS: u64 = 6_000_000;

/// A column.
pub struct Contender {
    pub name: &'static str,
    /// Runs a load for at least this many operations.
    pub run: fn(Load, u64) -> Run,
    /// Whether it gets only as many operations as fit in a set time.
    pub is_slow: bool,
}

impl Contender {
    fn of<Q: Peer<Item: Element>>() -> Self {
        Self::new(Q::NAME, Load::run::<Q>)
    }

    fn new(name: &'static str, run: fn(Load, u64) -> Run) -> Self {
        Self {
            name,
            run,
            is_slow: false,
        }
    }

    fn slow(self) -> Self {
        Self {
            is_slow: true,
            ..self
        }
    }
}

pub struct Table {
    /// Its name on the command line.
    pub id: &'static str,
    pub title: &'static str,
    pub loads: Vec<Load>,
    /// In one run.
    pub operations: u64,
    pub contenders: Vec<Contender>,
}

impl Table {
    fn new(id: &'static str, title: &'static str, loads: &[Load], operations: u64) -> Self {
        Self {
            id,
            title,
            loads: loads.into(),
            operations,
            contenders: Vec::new(),
        }
    }

    fn column(mut self, contender: Contender) -> Self {
        self.contenders.push(contender);
        self
    }
}

fn beside_seg_queue<T: Element + Send>(
    id: &'static str,
    title: &'static str,
    operations: u64,
) -> Table {
    Table::new(id, title, &Load::ALL, operations)
        .column(Contender::of::<Waitless<T>>())
        .column(Contender::of::<Seg<T>>())
}

fn beside_array_queue<T: Element + Copy + Send, const CAPACITY: usize>(
    id: &'static str,
    title: &'static str,
) -> Table {
    let fit = |load| match load {
        Load::Fill(_) => Load::Fill(CAPACITY as u64),
        other => other,
    };
    let mut loads = Vec::from(Load::ALL.map(fit));
    loads.retain(|load| load.least_capacity() <= CAPACITY as u64);
    // With little room, threads that share a core must take turns every few elements.
    let operations = OPERATIONS.min(CAPACITY as u64 * 50_000) / size_of::<T>().div_ceil(64) as u64;
    Table::new(id, title, &loads, operations)
        .column(Contender::of::<Bounded<T, CAPACITY>>())
        .column(Contender::of::<Array<T, CAPACITY>>())
}

pub fn all() -> Vec<Table> {
    let alone = [Load::Pairs(1)];
    let batched = [Load::Pairs(1), Load::Split(1, 1), Load::Split(4, 4)];
    let many_to_one = [Load::Split(1, 1), Load::Split(6, 1)];
    // Version 0.8.1 can lose an element, though rarely.
    let lfqueue = Contender::new(Lfqueue::<u64>::NAME, Load::run_forgiving::<Lfqueue<u64>>);
    vec![
        beside_seg_queue::<u64>("u64", "`u64` elements", OPERATIONS)
            .column(Contender::of::<Concurrent<u64>>().slow())
            .column(Contender::of::<Locked<u64>>().slow())
            .column(lfqueue.slow())
            .column(Contender::of::<Crtq<u64>>().slow())
            .column(Contender::of::<WaitlessEpoch<u64>>())
            .column(Contender::of::<TreeOnly<u64>>().slow()),
        beside_seg_queue::<[u64; 8]>("64-bytes", "64-byte elements", OPERATIONS / 2),
        beside_seg_queue::<[u64; 32]>("256-bytes", "256-byte elements", OPERATIONS / 4),
        beside_seg_queue::<Box<u64>>("box", "`Box<u64>` elements", OPERATIONS / 4),
        beside_seg_queue::<[u64; 128]>("1-kib", "1 KiB elements", OPERATIONS / 16),
        Table::new("cas", "The lane's floor", &alone, OPERATIONS)
            .column(Contender::new("one uncontended CAS", floors::cas))
            .column(Contender::of::<Waitless<u64>>())
            .column(Contender::of::<Seg<u64>>()),
        Table::new("rpds", "The tree's floor", &alone, OPERATIONS / 128)
            .column(Contender::new("bare rpds", floors::rpds))
            .column(Contender::of::<TreeOnly<u64>>()),
        Table::new("batches", "Batches, per element", &batched, OPERATIONS)
            .column(Contender::of::<Grouped<true>>())
            .column(Contender::of::<Grouped<false>>()),
        Table::new(
            "slot",
            "Many producers, one consumer",
            &many_to_one,
            OPERATIONS,
        )
        .column(Contender::of::<SlotQueue>())
        .column(Contender::of::<Waitless<u64>>())
        .column(Contender::of::<Seg<u64>>()),
        beside_array_queue::<u64, 16>("bounded-16", "Capacity 16"),
        beside_array_queue::<u64, 1024>("bounded-1024", "Capacity 1,024"),
        beside_array_queue::<[u64; 32], 1024>(
            "bounded-256-bytes",
            "Capacity 1,024, 256-byte elements",
        ),
        beside_array_queue::<u64, 131_072>("bounded-131072", "Capacity 131,072"),
    ]
}
