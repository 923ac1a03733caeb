//! The six loads with work, on every queue, and how this crate's compares with SegQueue.
//!
//! Interrupts fall inside calls too. At a thousand a second they hit one call of 100 ns in 10,000,
//! and then p99.99 is their length for every queue. So read p99.9 beside it.

use std::time::Duration;

use testkit::average::median;
use testkit::peers::{Locked, Plain, Seg, Waitless};
use testkit::plot::{Figure, short};

use crate::times::{self, HEADS, Times};
use crate::working::{self, Load, Run, Shape};

const ROUND: Duration = Duration::from_millis(100);
const WORK: [u64; 3] = [100, 500, 2_000];
const PLOTTED_WORK: u64 = 500;

/// One queue on one load.
struct Cell {
    name: &'static str,
    run: fn(Load, Duration) -> Run,
    /// By round.
    rates: Vec<f64>,
    /// Of all rounds together.
    calls: Times,
}

impl Cell {
    fn of<Q: Plain<Value = u64>>() -> Self {
        Self {
            name: Q::LABEL,
            run: working::run::<Q>,
            rates: Vec::new(),
            calls: times::none(),
        }
    }
}

/// This crate's queue, then SegQueue, then any others.
struct Row {
    load: Load,
    cells: Vec<Cell>,
}

impl Row {
    /// Only rates of the same round are divided.
    fn rate_ratio(&self) -> f64 {
        let rounds = self.cells[0].rates.iter().zip(&self.cells[1].rates);
        median(rounds.map(|(ours, theirs)| ours / theirs))
    }

    fn time_ratio(&self, percentile: f64) -> f64 {
        let time = |queue: usize| self.cells[queue].calls.value_at_percentile(percentile) as f64;
        time(0) / time(1)
    }
}

pub struct Comparison(Vec<Row>);

impl Comparison {
    pub fn measure(rounds: usize, with_mutex: bool) -> Self {
        let row = |load| {
            let mut cells = vec![Cell::of::<Waitless<u64>>(), Cell::of::<Seg<u64>>()];
            cells.extend(with_mutex.then(Cell::of::<Locked<u64>>));
            Row { load, cells }
        };
        let loads = [Shape::Pairs, Shape::Pipe].map(|shape| WORK.map(|work| Load { shape, work }));
        let mut rows: Vec<_> = loads.into_iter().flatten().map(row).collect();
        for round in 0..rounds {
            for Row { load, cells } in &mut rows {
                let count = cells.len();
                for turn in 0..count {
                    let cell = &mut cells[(round + turn) % count];
                    let Run { rate, calls } = (cell.run)(*load, ROUND);
                    cell.rates.push(rate);
                    cell.calls += calls;
                }
            }
        }
        Self(rows)
    }

    pub fn print(&self) {
        println!("\n### Two pinned threads that work between their calls\n");
        println!("| Load | Queue | Calls a second | {HEADS} |");
        println!("| --- | --- |{}", " ---: |".repeat(6));
        for Row { load, cells } in &self.0 {
            for cell in cells {
                let rate = short(median(cell.rates.iter().copied()));
                let times = times::cells(&cell.calls);
                println!("| {load} | `{}` | {rate} | {times} |", cell.name);
            }
        }

        println!("\n### As a multiple of SegQueue's\n");
        println!("| Load | Rate | p99.9 | p99.99 |\n| --- | ---: | ---: | ---: |");
        for row in &self.0 {
            let (load, rate) = (row.load, row.rate_ratio());
            let [near, far] = [99.9, 99.99].map(|at| row.time_ratio(at));
            println!("| {load} | {rate:.2}× | {near:.2}× | {far:.2}× |");
        }
        let rate = median(self.0.iter().map(Row::rate_ratio));
        let [near, far] =
            [99.9, 99.99].map(|at| median(self.0.iter().map(|row| row.time_ratio(at))));
        println!("| **median** | {rate:.2}× | {near:.2}× | {far:.2}× |");
    }

    pub fn figure(&self) -> Figure<'static> {
        let panel = |Row { load, cells }: &Row| {
            let queues = cells.iter().map(|cell| (cell.name, &cell.calls));
            times::panel(&load.to_string(), queues)
        };
        let rows = self.0.iter().filter(|row| row.load.work == PLOTTED_WORK);
        Figure {
            title: "Time per call on two real cores, with work between the calls (lower is better)",
            columns: 2,
            panels: rows.map(panel).collect(),
        }
    }
}
