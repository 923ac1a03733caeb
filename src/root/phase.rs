//! The state of garbage collection: a value in the root's version, advanced by each root Refresh.
//!
//! The paper's GC phase reads `last[]`, helps every leaf, then splits. Here a phase takes one step
//! per leaf. Each step helps that leaf for this phase, and reads its entry of `last[]` for the
//! next. The cursor is shared, so a frozen thread cannot hold a phase up.

use crate::rank::{Enq, Index};
use crate::tree::block::Floor;

/// How many operations have come through the tree that need an answer from it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Asked(pub(super) u64);

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Phase {
    /// Below this, the root's elements are claimed and its operations have answers.
    pub(super) floor: Floor,
    /// The leaf that the next step helps.
    pub(super) cursor: usize,
    /// How many phases have finished.
    pub(super) count: u64,
    /// Becomes the floor once every leaf is helped.
    target: Floor,
    /// The largest entry of `last[]` so far: the next phase's target.
    seen: Index,
    /// Where the root stood when this phase began.
    helping: Asked,
    /// The same for the last finished phase. All of those have answers.
    pub(super) helped: Asked,
}

impl Phase {
    /// Whether this phase has an operation to help that the one before did not.
    pub(super) fn has_work(&self) -> bool {
        self.helping != self.helped
    }

    /// The state once the cursor's leaf is helped. `last` is that leaf's entry of `last[]`; `asked`
    /// and `front` are from the version that will hold the result.
    pub(super) fn step(self, last: Index, leaves: usize, asked: Asked, front: Enq) -> Self {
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
            target: Floor {
                block: seen,
                enq: front,
            },
            seen,
            helping: asked,
            helped: self.helping,
        }
    }
}

/// The round of the leaves that trims the nodes of idle threads.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sweep {
    /// What is finished in the top of the tree.
    pub(super) floor: Floor,
    /// The leaf whose path is being swept. It moves on when that path is clean, or its owner has
    /// just used it: that operation will raise the floor, and so start another round.
    leaf: usize,
    /// The floor when this round began,
    began_at: Floor,
    /// and when the last finished round began.
    swept_to: Floor,
}

impl Sweep {
    /// The leaf to sweep next, unless a whole round has passed since the floor last rose.
    pub(super) fn due(&self) -> Option<usize> {
        (self.floor != self.swept_to).then_some(self.leaf)
    }

    /// The state once that leaf's path is swept.
    pub(super) fn next(self, leaves: usize) -> Self {
        if self.leaf + 1 < leaves {
            return Self {
                leaf: self.leaf + 1,
                ..self
            };
        }
        Self {
            leaf: 0,
            began_at: self.floor,
            swept_to: self.began_at,
            ..self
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
            phase = phase.step(Index(last), 3, Asked(1), Enq(0));
            phase.floor.block.0
        });
        assert_eq!(floors, [0, 0, 0, 0, 0, 7]);
        assert_eq!(phase.count, 2);
    }

    #[test]
    fn a_dequeue_counts_as_helped_only_by_a_phase_that_began_after_it() {
        let mut phase = Phase::default();
        let settled = [(); 4].map(|()| {
            phase = phase.step(Index(0), 2, Asked(1), Enq(0));
            phase.helped == Asked(1)
        });
        assert_eq!(settled, [false, false, false, true]);
    }

    #[test]
    fn sweeping_stops_only_after_a_whole_round_under_one_floor() {
        let mut sweep = Sweep::default().next(3);
        sweep.floor.block = Index(5);
        let swept = std::iter::from_fn(|| {
            let leaf = sweep.due()?;
            sweep = sweep.next(3);
            Some(leaf)
        });
        assert_eq!(swept.take(9).collect::<Vec<_>>(), [1, 2, 0, 1, 2]);
    }
}
