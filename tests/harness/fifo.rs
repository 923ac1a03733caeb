//! The specification of an unbounded first-in first-out queue.

use std::collections::VecDeque;

use super::history::{Call, precedes};
use super::linearize::Spec;

/// No value may be pushed twice in one history.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Op {
    Push(u32),
    /// All of them at one moment.
    PushBatch(Vec<u32>),
    Pop(Option<u32>),
    Len(usize),
    IsEmpty(bool),
}

impl Op {
    fn pushed(&self) -> &[u32] {
        match self {
            Self::Push(value) => std::slice::from_ref(value),
            Self::PushBatch(values) => values,
            _ => &[],
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fifo(VecDeque<u32>);

impl Spec for Fifo {
    type Op = Op;

    fn apply(&mut self, op: &Op) -> bool {
        match *op {
            Op::Push(_) | Op::PushBatch(_) => {
                self.0.extend(op.pushed());
                true
            }
            Op::Pop(result) => self.0.pop_front() == result,
            Op::Len(len) => self.0.len() == len,
            Op::IsEmpty(empty) => self.0.is_empty() == empty,
        }
    }

    /// What left first came first. Without this, n overlapping pushes cost n! tries.
    fn forced_pairs(calls: &[Call<Op>]) -> Vec<(usize, usize)> {
        let pop_of = |value| calls.iter().position(|c| c.op == Op::Pop(Some(value)));
        let journeys: Vec<(usize, usize)> = (0..calls.len())
            .filter_map(|push| Some((push, pop_of(*calls[push].op.pushed().first()?)?)))
            .collect();
        let mut pairs = Vec::new();
        for &(push, pop) in &journeys {
            let later = journeys.iter().filter(|j| precedes(calls, pop, j.1));
            pairs.extend(later.map(|&(later_push, _)| (push, later_push)));
        }
        pairs
    }
}
