//! The counts of many calls, and what is reported of them.

use waitless::simulation::Counts;

use super::subject::Operation;

/// Picks one figure out of a call's counts.
pub type Measure = fn(&Counts) -> u64;

pub const STEPS: Measure = |counts| counts.steps;
pub const VISITS: Measure = |counts| counts.visits;
pub const CASES: Measure = |counts| counts.cases;
pub const FREEING: Measure = |counts| counts.freeing;
pub const STEPS_AND_FREEING: Measure = |counts| counts.steps + counts.freeing;

#[derive(Clone, Default)]
pub struct Calls {
    pub finished: Vec<(Operation, Counts)>,
    /// Whether a call was given up on. Then there is no mean and no worst.
    pub has_unfinished: bool,
}

impl Calls {
    /// The calls of one kind, or all of them.
    pub fn only(&self, kind: Option<Operation>) -> Self {
        let mut calls = self.clone();
        if let Some(kind) = kind {
            calls.finished.retain(|&(operation, _)| operation == kind);
        }
        calls
    }

    pub fn mean(&self, measure: Measure) -> Option<f64> {
        let sum: u64 = self.values(measure)?.sum();
        Some(sum as f64 / self.finished.len() as f64)
    }

    pub fn worst(&self, measure: Measure) -> Option<f64> {
        self.values(measure)?.max().map(|worst| worst as f64)
    }

    fn values(&self, measure: Measure) -> Option<impl Iterator<Item = u64>> {
        let values = self.finished.iter().map(move |(_, counts)| measure(counts));
        (!self.has_unfinished).then_some(values)
    }
}
