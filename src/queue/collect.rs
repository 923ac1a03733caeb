//! Refresh at the root, and the step of the GC phase that rides on each one.

use std::sync::Arc;

use super::call::Call;
use super::operation::Operation;
use super::phase::{Phase, Sweep};
use super::root::RootVersion;
use crate::rank::Index;
use crate::reclaim::Scheme;
use crate::tree::route::Route;

impl<T, S: Scheme> Call<'_, T, S> {
    /// A root Refresh for an operation in the lane: to open the next lane, or to collect garbage.
    pub(super) fn refresh_root(&self) {
        self.refresh(None);
    }

    /// A root Refresh for an operation that has come up the tree, trimming its own path. Returns
    /// `false` if the tree had something new and another CAS won.
    pub(super) fn refresh_root_from_tree(&self) -> bool {
        self.refresh(Some(self.me.number))
    }

    /// For the pop that has taken the last of a long batch. One block holds all of that memory, so
    /// it does not wait for the sweep to come round to `leaf`.
    pub(super) fn discard_batch(&self, leaf: usize) {
        self.refresh_root();
        let floor = self.root.version.load(&self.reader).floor_of_tree();
        self.root
            .tree
            .sweep(Route::to_leaf(leaf), floor, &self.reader);
        self.reader.hurry();
    }

    fn refresh(&self, trimmed: Option<usize>) -> bool {
        let old = self.root.version.load(&self.reader);
        let top = self.root.tree.totals(&self.reader);
        let behind = old.is_behind(top);
        let mut new = old.draft();
        if behind || old.lane.as_ref().is_some_and(|lane| lane.is_sealed()) {
            new.close_lane(top);
        }
        let phase = self.step(&old, &new);
        new.blocks.split(phase.floor);
        new.phase = phase;
        new.phase.sweep = self.sweep(&old, trimmed);
        self.root.version.replace(&old, new) || !behind
    }

    /// Helps the cursor's leaf, and returns the phase that `new` may carry in place of `old`'s.
    fn step(&self, old: &RootVersion<T>, new: &RootVersion<T>) -> Phase {
        // A record that is not published yet has no operation, and nothing in `last[]`.
        let last = self
            .records
            .numbered(old.phase.cursor)
            .map_or(Index(0), |record| {
                if old.phase.has_work() {
                    self.help(old, Route::to_leaf(record.number));
                }
                self.reader.adopt(&record.reclaim);
                record.last()
            });
        let dequeues = new.blocks.newest().deqs.end;
        let mut phase = old.phase.step(last, self.records.len(), dequeues);
        if phase.nobody_to_help(dequeues) {
            // A pop in the lane holds its element's segment before it claims it, so it needs no
            // block afterwards.
            phase.floor = phase.floor.max(new.block_at_head());
        }
        phase
    }

    /// The paper's `Help`, for one leaf: answers its dequeue, if that is in `version` and pending.
    fn help(&self, version: &RootVersion<T>, leaf: Route) {
        let pending =
            self.root
                .tree
                .latest(leaf, &self.reader, |block, operation| match operation {
                    Operation::Dequeue(response) if response.needs_help() => {
                        Some((block.deqs.start, Arc::clone(response)))
                    }
                    _ => None,
                });
        let Some((rank, response)) = pending else {
            return;
        };
        if let Some((answer, _)) = self
            .root
            .complete_dequeue(version, leaf, rank, &self.reader)
        {
            response.give(answer);
        }
    }

    /// Sweeps one leaf's path, unless it is the one that the caller has just `trimmed`.
    fn sweep(&self, version: &RootVersion<T>, trimmed: Option<usize>) -> Sweep {
        let (sweep, floor) = (version.phase.sweep, version.floor_of_tree());
        let clean = sweep.due(floor).is_some_and(|leaf| {
            trimmed == Some(leaf)
                || self
                    .root
                    .tree
                    .sweep(Route::to_leaf(leaf), floor, &self.reader)
        });
        if clean {
            sweep.next(floor, self.records.len())
        } else {
            sweep
        }
    }
}
