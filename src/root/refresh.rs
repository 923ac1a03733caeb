//! Refresh at the root, and the garbage collection that rides on each one.

use std::sync::Arc;

use super::operation::Operation;
use super::phase::{Asked, Sweep};
use super::record::Cache;
use super::version::{News, RootVersion, TOP};
use super::visit::Visit;
use crate::lane::Lane;
use crate::rank::{Enq, Index, Span};
use crate::reclaim::Scheme;
use crate::sync::atomic::Ordering::Acquire;
use crate::sync::reach;
use crate::tree::block::Floor;
use crate::tree::route::Route;

/// Why a Refresh is made.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cause {
    /// For an operation that has come up the tree, trimming the caller's path on the way.
    Tree,
    /// To open the next lane, or to collect garbage.
    Upkeep,
}

impl<T, S: Scheme> Visit<'_, T, S> {
    /// Returns `false` if there was something to take in, and another CAS won.
    pub(super) fn refresh(&self, cause: Cause) -> bool {
        let old = self.load();
        let news = News {
            top: self.root.tree.totals(&self.reader),
            // Ordered as the top is, by the fence in `totals`. The load is `SeqCst` too, so that
            // whoever finds the capacity zero is ordered after the close, even if its caller has stopped.
            capacity: if self.root.is_closing() {
                0
            } else {
                old.capacity
            },
        };
        let (last, sweep) = (self.help(&old), self.sweep(old.sweep, cause));
        // Acquire: the addition in `count_answered`, which follows that operation's Refresh. So if
        // the CAS below wins, each one that is counted here is in `old`.
        let answered = Asked(self.root.answered.load(Acquire));

        let has_news = old.is_behind(news.top)
            || news.capacity != old.capacity
            || old.lane.as_ref().is_some_and(Lane::is_sealed);
        let mut new = old.draft_with(|| match has_news {
            true => old.followed_by(news, &self.root.supply),
            false => old.trimmed(),
        });

        let (asked, front) = (self.root.asked(&new), new.waiting.start);
        new.phase = old.phase.step(last, self.records.len(), asked, front);
        if asked == answered || asked == new.phase.helped {
            // Nobody needs help. A pop in the lane holds its element's segment before it claims it.
            let block = new.block_of(front);
            new.phase.floor = new.phase.floor.max(Floor { block, enq: front });
        } else if old.lane.is_some() {
            // On behalf of the pops in the lane, which do not write in `last[]`.
            self.me.raise_last(old.block_of(old.waiting.start));
        }
        let floor = new.phase.floor;
        new.sweep = sweep;
        new.sweep.floor = sweep.floor.max(new.blocks.floor_of_child(TOP, floor));
        new.split(floor.block);
        // What is done with pays for the scan that frees it.
        let done = u16::try_from(old.done_by(&new)).unwrap_or(u16::MAX);
        new.count_as(1 + usize::from(done));
        let has_won = self.root.version.replace(&old, new);
        reach("a root Refresh has made its CAS");
        has_won || !has_news
    }

    /// One step of the GC phase: helps the cursor's leaf, and returns its entry of `last[]`.
    fn help(&self, version: &RootVersion<T>) -> Index {
        // A record that is not published yet has no operation, and nothing in `last[]`.
        let Some(record) = self.records.numbered(version.phase.cursor) else {
            return Index(0);
        };
        if version.phase.has_work() {
            self.help_leaf(version, Route::to_leaf(record.number));
        }
        record.last()
    }

    /// The paper's `Help`, for one leaf: answers its operation, if that is in `version` and pending.
    fn help_leaf(&self, version: &RootVersion<T>, leaf: Route) {
        let (root, reader) = (self.root, &self.reader);
        let (mut dequeue, mut enqueue) = (None, None);
        root.tree
            .latest(leaf, reader, |block, operation| match operation {
                Operation::Dequeue(response) if response.needs_help() => {
                    dequeue = Some((block.deqs.start, Arc::clone(response)));
                }
                Operation::Enqueue {
                    asks: Some((len, response)),
                    ..
                } if response.needs_help() => {
                    enqueue = Some((
                        Span::new(Enq(block.enqs.end.0 - len), *len),
                        Arc::clone(response),
                    ));
                }
                _ => {}
            });
        if let Some((rank, response)) = dequeue {
            let found = root.complete_dequeue(version, leaf, rank, reader);
            found
                .into_iter()
                .for_each(|(element, _)| response.give(element));
        }
        if let Some((ranks, response)) = enqueue {
            let found = root.complete_enqueue(version, leaf, ranks, reader);
            found
                .into_iter()
                .for_each(|admission| response.give(admission));
        }
    }

    /// Sweeps one leaf's path, if a round is under way.
    fn sweep(&self, sweep: Sweep, cause: Cause) -> Sweep {
        let is_clean = |leaf| {
            cause == Cause::Tree && leaf == self.me.number
                || self
                    .root
                    .tree
                    .sweep(Route::to_leaf(leaf), sweep.floor, &self.reader)
        };
        match sweep.due() {
            Some(leaf) if is_clean(leaf) => sweep.next(self.records.len()),
            _ => sweep,
        }
    }

    /// For the pop that has taken the last element of a closed window. A drain adds no blocks, so
    /// its pops have to drive the GC.
    pub(crate) fn collect_window(&self, cache: &Cache<T>) {
        if cache.source.is_some() || self.load().has_garbage() {
            self.refresh(Cause::Upkeep);
        }
        if let Some(leaf) = cache.source {
            let floor = self.load().sweep.floor;
            self.root
                .tree
                .sweep(Route::to_leaf(leaf), floor, &self.reader);
        }
    }

    /// For a thread that keeps finding the queue empty: takes a GC step if there is garbage, and
    /// nobody else has taken one since this thread last looked.
    pub(crate) fn collect_while_polling(&self, cache: &mut Cache<T>) {
        let step = |version: &RootVersion<T>| (version.phase.count, version.phase.cursor);
        let version = self.load();
        let is_alone = std::mem::replace(&mut cache.gc_step, step(&version)) == cache.gc_step;
        let has_work = version.sweep.due().is_some() || version.has_garbage();
        drop(version);
        if is_alone && has_work {
            self.refresh(Cause::Upkeep);
            cache.gc_step = step(&self.load());
        }
    }
}
