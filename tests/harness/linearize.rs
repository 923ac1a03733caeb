//! The search for a legal order: depth first, never visiting the same point twice.

use std::collections::HashSet;
use std::hash::Hash;

use super::history::{Call, precedes};

/// A sequential specification: the state of an object that one thread uses at a time.
pub trait Spec: Clone + Eq + Hash {
    /// An operation, with its arguments and the result that it returned.
    type Op;

    /// Performs `op`, and returns whether its result is legal. If not, the state is thrown away.
    fn apply(&mut self, op: &Self::Op) -> bool;

    /// Pairs of calls, by index, that every legal order has this way round. They only shorten the
    /// search: a wrong pair can reject a good history, but cannot let a bad one pass.
    fn forced_pairs(_calls: &[Call<Self::Op>]) -> Vec<(usize, usize)> {
        Vec::new()
    }
}

/// One bit per call.
type Set = u128;

/// The indexes of `calls` in an order that is legal from `initial` and respects their times.
pub fn linearize<S: Spec>(initial: S, calls: &[Call<S::Op>]) -> Option<Vec<usize>> {
    let count = calls.len();
    assert!(count <= Set::BITS as usize, "{count} calls are too many");
    let mut earlier: Vec<Set> = vec![0; count];
    let pairs = (0..count).flat_map(|a| (0..count).map(move |b| (a, b)));
    let timed = pairs.filter(|&(a, b)| precedes(calls, a, b));
    for (a, b) in timed.chain(S::forced_pairs(calls)) {
        earlier[b] |= 1 << a;
    }
    let mut search = Search {
        calls,
        earlier,
        dead_ends: HashSet::new(),
        order: Vec::new(),
    };
    search.extend(0, initial).then_some(search.order)
}

struct Search<'a, S: Spec> {
    calls: &'a [Call<S::Op>],
    /// For each call, those that must come before it.
    earlier: Vec<Set>,
    dead_ends: HashSet<(Set, S)>,
    order: Vec<usize>,
}

impl<S: Spec> Search<'_, S> {
    /// Tries to complete `order`, which holds the calls `done` and leads to `state`.
    fn extend(&mut self, done: Set, state: S) -> bool {
        if self.order.len() == self.calls.len() {
            return true;
        }
        let point = (done, state);
        if self.dead_ends.contains(&point) {
            return false;
        }
        for next in 0..self.calls.len() {
            if done & 1 << next != 0 || self.earlier[next] & !done != 0 {
                continue;
            }
            let mut state = point.1.clone();
            if state.apply(&self.calls[next].op) {
                self.order.push(next);
                if self.extend(done | 1 << next, state) {
                    return true;
                }
                self.order.pop();
            }
        }
        self.dead_ends.insert(point);
        false
    }
}
