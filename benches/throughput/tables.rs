//! What is compared with what, and the targets.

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

/// A bound on the named column's time, as a multiple of the first column's.
#[derive(Clone, Copy)]
pub enum Target {
    /// On the geometric mean over the loads.
    MeanAtLeast(&'static str, f64),
    EachAtLeast(&'static str, f64),
    EachAtMost(&'static str, f64),
    /// Not a time: the percentage of the first column's operations that take the tree.
    TreeShareUnder(f64),
}

pub struct Table {
    /// Its name on the command line.
    pub id: &'static str,
    pub title: &'static str,
    pub loads: Vec<Load>,
    /// Whether no load has been filtered out.
    pub is_whole: bool,
    /// In one run.
    pub operations: u64,
    pub contenders: Vec<Contender>,
    pub targets: Vec<Target>,
}

impl Table {
    fn new(id: &'static str, title: &'static str, loads: &[Load], operations: u64) -> Self {
        Self {
            id,
            title,
            loads: loads.into(),
            is_whole: true,
            operations,
            contenders: Vec::new(),
            targets: Vec::new(),
        }
    }

    fn column(mut self, contender: Contender) -> Self {
        self.contenders.push(contender);
        self
    }

    /// Sets a target for the latest column.
    fn target(mut self, kind: fn(&'static str, f64) -> Target, bound: f64) -> Self {
        let latest = self.contenders.last().expect("a target follows its column");
        self.targets.push(kind(latest.name, bound));
        self
    }
}

fn beside_seg_queue<T: Element + Send>(
    id: &'static str,
    title: &'static str,
    operations: u64,
) -> Table {
    Table::new(id, title, &Load::TEN, operations)
        .column(Contender::of::<Waitless<T>>())
        .column(Contender::of::<Seg<T>>())
}

fn beside_array_queue<const CAPACITY: usize>(id: &'static str, title: &'static str) -> Table {
    let mut loads = Vec::from(Load::TEN);
    loads.retain(|load| load.least_capacity() <= CAPACITY as u64);
    // With little room, threads that share a core must take turns every few elements.
    let operations = OPERATIONS.min(CAPACITY as u64 * 50_000);
    Table::new(id, title, &loads, operations)
        .column(Contender::of::<Bounded<CAPACITY>>())
        .column(Contender::of::<Array<CAPACITY>>())
        .target(Target::MeanAtLeast, 1.2)
}

pub fn all() -> Vec<Table> {
    use Target::{EachAtLeast, EachAtMost, MeanAtLeast, TreeShareUnder};
    let alone = [Load::Pairs(1)];
    let batched = [Load::Pairs(1), Load::Split(1, 1), Load::Split(4, 4)];
    let many_to_one = [Load::Split(1, 1), Load::Split(6, 1)];
    // Version 0.8.1 can lose an element, though rarely.
    let lfqueue = Contender::new(Lfqueue::<u64>::NAME, Load::run_forgiving::<Lfqueue<u64>>);
    vec![
        beside_seg_queue::<u64>("u64", "`u64` elements", OPERATIONS)
            .target(MeanAtLeast, 1.5)
            .target(EachAtLeast, 0.9)
            .target(|_, percent| TreeShareUnder(percent), 0.1)
            .column(Contender::of::<Concurrent<u64>>().slow())
            .column(Contender::of::<Locked<u64>>().slow())
            .column(lfqueue.slow())
            .target(EachAtLeast, 3.0)
            .column(Contender::of::<Crtq<u64>>().slow())
            .target(EachAtLeast, 3.0)
            .column(Contender::of::<WaitlessEpoch<u64>>())
            .column(Contender::of::<TreeOnly<u64>>().slow()),
        beside_seg_queue::<[u64; 8]>("64-bytes", "64-byte elements", OPERATIONS / 2)
            .target(EachAtLeast, 1.0),
        beside_seg_queue::<Box<u64>>("box", "`Box<u64>` elements", OPERATIONS / 4)
            .target(EachAtLeast, 1.0),
        beside_seg_queue::<[u64; 128]>("1-kib", "1 KiB elements", OPERATIONS / 16)
            .target(EachAtLeast, 0.8),
        Table::new("cas", "The lane's floor", &alone, OPERATIONS)
            .column(Contender::new("one uncontended CAS", floors::cas))
            .column(Contender::of::<Waitless<u64>>())
            .target(EachAtMost, 1.5)
            .column(Contender::of::<Seg<u64>>()),
        Table::new("rpds", "The tree's floor", &alone, OPERATIONS / 128)
            .column(Contender::new("bare rpds", floors::rpds))
            .column(Contender::of::<TreeOnly<u64>>())
            .target(EachAtMost, 2.0),
        Table::new("batches", "Batches, per element", &batched, OPERATIONS)
            .column(Contender::of::<Grouped<true>>())
            .column(Contender::of::<Grouped<false>>())
            .target(EachAtLeast, 3.0),
        Table::new(
            "slot",
            "Many producers, one consumer",
            &many_to_one,
            OPERATIONS,
        )
        .column(Contender::of::<SlotQueue>())
        .column(Contender::of::<Waitless<u64>>())
        .column(Contender::of::<Seg<u64>>()),
        beside_array_queue::<16>("bounded-16", "Capacity 16"),
        beside_array_queue::<1024>("bounded-1024", "Capacity 1,024"),
        beside_array_queue::<131_072>("bounded-131072", "Capacity 131,072"),
    ]
}
