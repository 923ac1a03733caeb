//! Measuring a table in rounds, in each of which every queue runs every load once.

use std::time::Duration;

use testkit::average::median;
use testkit::race::Run;

use crate::load::Load;
use crate::tables::{Contender, Table};

/// About how long a slow contender's run takes.
const SLOW_RUN: Duration = Duration::from_millis(50);

/// The runs of one contender on one load, by round.
pub struct Cell(Vec<Run>);

impl Cell {
    pub fn nanoseconds(&self) -> f64 {
        median(self.0.iter().map(Run::nanoseconds_each))
    }

    /// Its time as a multiple of `base`'s. Only runs of the same round are divided.
    pub fn ratio_to(&self, base: &Self) -> f64 {
        let rounds = self.0.iter().zip(&base.0);
        median(rounds.map(|(run, base)| run.nanoseconds_each() / base.nanoseconds_each()))
    }

    /// The percentage of operations that took the tree, over all rounds.
    pub fn tree_share(&self) -> Option<f64> {
        let tree: u64 = self
            .0
            .iter()
            .map(|run| run.tree_operations)
            .sum::<Option<_>>()?;
        let all: u64 = self.0.iter().map(|run| run.operations).sum();
        Some(100.0 * tree as f64 / all as f64)
    }
}

/// Returns a row of cells for each load.
pub fn measure(table: &Table, rounds: usize) -> Vec<Vec<Cell>> {
    let columns = table.contenders.len();
    let mut rows: Vec<Vec<_>> = (table.loads.iter())
        .map(|_| (0..columns).map(|_| Cell(Vec::new())).collect())
        .collect();
    for round in 0..rounds {
        for (&load, row) in table.loads.iter().zip(&mut rows) {
            // A run inherits the heap of the one before, so the order is reversed each round.
            for turn in 0..columns {
                let column = if round % 2 == 0 {
                    turn
                } else {
                    columns - 1 - turn
                };
                let (contender, cell) = (&table.contenders[column], &mut row[column]);
                let operations = if contender.is_slow {
                    affordable(contender, load, cell).min(table.operations)
                } else {
                    table.operations
                };
                cell.0.push((contender.run)(load, operations));
            }
        }
    }
    rows
}

/// How many operations fit in [`SLOW_RUN`], going by the runs so far or else by trial runs.
fn affordable(contender: &Contender, load: Load, so_far: &Cell) -> u64 {
    let fitting =
        |nanoseconds_each: f64| (SLOW_RUN.as_nanos() as f64 / nanoseconds_each).ceil() as u64;
    if !so_far.0.is_empty() {
        return fitting(so_far.nanoseconds());
    }
    let mut operations = 2_000;
    loop {
        let trial = (contender.run)(load, operations);
        if trial.elapsed > SLOW_RUN / 5 {
            return fitting(trial.nanoseconds_each());
        }
        operations *= 3;
    }
}
