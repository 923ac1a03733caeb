//! The state of garbage collection: a value in the root's version, advanced by each root Refresh.
//!
//! The paper's GC phase reads `last[]`, helps every leaf, then splits. Here a phase takes one step
//! per leaf. Each step helps that leaf for this phase, and reads its entry of `last[]` for the
//! next. The cursor is shared, so a frozen thread cannot hold a phase up.

use crate::rank::{Deq, Index};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Phase {
    /// The root's blocks below this are finished: their elements are claimed, and their dequeues
    /// have answers.
    pub(super) floor: Index,
    /// The leaf that the next step helps.
    pub(super) cursor: usize,
    pub(super) sweep: Sweep,
    /// How many phases have finished.
    pub(super) count: u64,
    /// Becomes the floor once every leaf is helped.
    target: Index,
    /// The largest entry of `last[]` so far: the next phase's target.
    seen: Index,
    /// How many dequeues had come through the tree when this phase began.
    helping: Deq,
    /// The same for the last finished phase. All of those have answers.
    helped: Deq,
}

impl Phase {
    /// Whether this phase has a dequeue to help that the one before did not.
    pub(super) fn has_work(&self) -> bool {
        self.helping != self.helped
    }

    /// Whether all of the first `dequeues` have answers, so that no block is kept for their sake.
    pub(super) fn nobody_to_help(&self, dequeues: Deq) -> bool {
        dequeues == self.helped
    }

    /// The state once the cursor's leaf is helped. `last` is that leaf's entry of `last[]`, and
    /// `dequeues` is the root's count in the version that will hold the result.
    pub(super) fn step(self, last: Index, leaves: usize, dequeues: Deq) -> Self {
        let seen = self.seen.max(last);
        if self.cursor + 1 < leaves {
            return Self {
                cursor: self.cursor + 1,
                seen,
                ..self
            };
        }
        Self {
            floor: self.floor.max(self.target),
            cursor: 0,
            count: self.count + 1,
            target: seen,
            seen,
            helping: dequeues,
            helped: self.helping,
            ..self
        }
    }
}

/// The round of the leaves that trims the nodes of idle threads.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sweep {
    /// The leaf whose path is being swept. It moves on when that path is clean, or its owner has
    /// just used it: that operation will raise the floor, and so start another round.
    leaf: usize,
    /// The tree's floor when this round began,
    began_at: Index,
    /// and when the last finished round began.
    swept_to: Index,
}

impl Sweep {
    /// The leaf to sweep next, unless a whole round has passed since the tree's `floor` last rose.
    pub(super) fn due(&self, floor: Index) -> Option<usize> {
        (floor > self.swept_to).then_some(self.leaf)
    }

    /// The state once that leaf's path is swept.
    pub(super) fn next(self, floor: Index, leaves: usize) -> Self {
        if self.leaf + 1 < leaves {
            return Self {
                leaf: self.leaf + 1,
                ..self
            };
        }
        Self {
            leaf: 0,
            began_at: floor,
            swept_to: self.began_at,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_of_last_becomes_the_floor_only_after_a_whole_phase_of_help() {
        let mut phase = Phase::default();
        let floors = [0, 7, 0, 0, 0, 0].map(|last| {
            phase = phase.step(Index(last), 3, Deq(1));
            phase.floor.0
        });
        assert_eq!(floors, [0, 0, 0, 0, 0, 7]);
        assert_eq!(phase.count, 2);
    }

    #[test]
    fn a_dequeue_counts_as_helped_only_by_a_phase_that_began_after_it() {
        let mut phase = Phase::default();
        let settled = [(); 4].map(|()| {
            phase = phase.step(Index(0), 2, Deq(1));
            phase.nobody_to_help(Deq(1))
        });
        assert_eq!(settled, [false, false, false, true]);
    }

    #[test]
    fn sweeping_stops_only_after_a_whole_round_under_one_floor() {
        let mut sweep = Sweep::default().next(Index(0), 3);
        let swept = std::iter::from_fn(|| {
            let leaf = sweep.due(Index(5))?;
            sweep = sweep.next(Index(5), 3);
            Some(leaf)
        });
        assert_eq!(swept.take(9).collect::<Vec<_>>(), [1, 2, 0, 1, 2]);
    }
}
