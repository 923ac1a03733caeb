//! The specification of a first-in first-out queue, which may have a capacity and may be closed.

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
    IsFull(bool),
    /// A push found the queue open, with room for no more than this many elements.
    RoomAtMost(usize),
    /// The two steps of a forced push: it passes the capacity, and pops if the queue is over it.
    Force(u32),
    Displace(Option<u32>),
    /// Whether it was the first.
    Close(bool),
    IsClosed(bool),
}

impl Op {
    fn pushed(&self) -> &[u32] {
        match self {
            Self::Push(value) | Self::Force(value) => std::slice::from_ref(value),
            Self::PushBatch(values) => values,
            _ => &[],
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fifo {
    elements: VecDeque<u32>,
    capacity: usize,
    is_closed: bool,
}

impl Fifo {
    pub fn with_capacity(capacity: usize) -> Self {
        Self {
            elements: VecDeque::new(),
            capacity,
            is_closed: false,
        }
    }
}

impl Default for Fifo {
    fn default() -> Self {
        Self::with_capacity(usize::MAX)
    }
}

impl Spec for Fifo {
    type Op = Op;

    fn apply(&mut self, op: &Op) -> bool {
        let len = self.elements.len();
        let room = self.capacity.saturating_sub(len);
        self.elements.extend(op.pushed());
        match *op {
            Op::Push(_) | Op::PushBatch(_) => !self.is_closed && op.pushed().len() <= room,
            Op::Pop(result) => self.elements.pop_front() == result,
            Op::Len(result) => len.min(self.capacity) == result,
            Op::IsEmpty(result) => (len == 0) == result,
            Op::IsFull(result) => (room == 0) == result,
            Op::RoomAtMost(most) => !self.is_closed && room <= most,
            Op::Force(_) => !self.is_closed,
            Op::Displace(None) => len <= self.capacity,
            Op::Displace(oldest) => len > self.capacity && self.elements.pop_front() == oldest,
            Op::Close(is_first) => std::mem::replace(&mut self.is_closed, true) != is_first,
            Op::IsClosed(result) => self.is_closed == result,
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
