//! Bringing a cursor up to date: to the root's open lane, and to the window at the head.

use super::record::Cache;
use super::refresh::Cause;
use super::visit::Visit;
use crate::lane::{Cursor, Lane, Refusal};
use crate::reclaim::Scheme;
use crate::sync::reach;

impl<T, S: Scheme> Visit<'_, T, S> {
    /// For a call whose cursor has asked for another segment.
    pub(crate) fn change_segment(&self, cursor: &mut Cursor<T>) {
        if cursor.lane().is_some_and(Lane::seal) {
            self.reopen(cursor, Lane::is_sealed);
        } else {
            self.find_tail(cursor);
        }
    }

    /// For a pusher whose lane is sealed. The one that it gets may be sealed again by now.
    pub(crate) fn find_tail(&self, cursor: &mut Cursor<T>) {
        self.renew(cursor, Lane::is_sealed);
    }

    /// For a popper whose cursor does not show the head's element. That may have moved on again.
    pub(crate) fn find_head(&self, cache: &mut Cache<T>) {
        let Cache { cursor, source, .. } = cache;
        if cursor.lane().is_none_or(Lane::is_closed) {
            self.renew(cursor, Lane::is_closed);
        }
        let find = |rank| {
            let place = self.root.get_enqueue(&self.load(), rank, &self.reader);
            if place.as_ref().is_none_or(|place| place.leaf.is_some()) {
                self.count_detour();
            }
            let place = place?;
            *source = place.leaf;
            Some(place.window)
        };
        // SAFETY: the window is from this queue's root.
        unsafe { cursor.look(find) };
    }

    /// Enters the root's lane. If it `is_shut`, gives its sealer time to replace it, and then does so.
    fn renew(&self, cursor: &mut Cursor<T>, is_shut: fn(&Lane<T>) -> bool) {
        if self.enter(cursor, is_shut) {
            return;
        }
        reach("the root's lane was found sealed");
        let is_open = || self.load().lane.as_ref().is_some_and(|lane| !is_shut(lane));
        if cursor.backoff.wait_for_sealer(is_open) {
            self.enter(cursor, is_shut);
        } else {
            self.reopen(cursor, is_shut);
        }
    }

    /// Replaces a sealed lane. The first Refresh can lose to one that began before the seal.
    fn reopen(&self, cursor: &mut Cursor<T>, is_shut: fn(&Lane<T>) -> bool) {
        self.count_detour();
        for _ in 0..2 {
            let has_won = self.refresh(Cause::Upkeep);
            if self.enter(cursor, is_shut) || has_won {
                return;
            }
        }
    }

    fn count_detour(&self) {
        self.detours.set(self.detours.get().saturating_add(1));
    }

    /// Enters the root's lane, unless it `is_shut`.
    fn enter(&self, cursor: &mut Cursor<T>, is_shut: fn(&Lane<T>) -> bool) -> bool {
        let version = self.load();
        let lane = version.lane.as_ref().filter(|lane| !is_shut(lane));
        // SAFETY: the cursor's lane is from an earlier load of the same root.
        lane.inspect(|lane| unsafe { cursor.enter(lane) }).is_some()
    }

    pub(crate) fn len(&self, cursor: &mut Cursor<T>) -> u64 {
        self.enter(cursor, Lane::is_closed);
        let version = self.load();
        let Some(lane) = &version.lane else {
            return version.waiting.len();
        };
        if let Some(len) = lane.len() {
            return len;
        }
        let (is_sealer, len) = (lane.seal(), version.freeze().len());
        drop(version);
        if is_sealer {
            self.reopen(cursor, Lane::is_sealed);
        }
        len
    }

    pub(crate) fn is_empty(&self, cursor: &mut Cursor<T>) -> bool {
        self.enter(cursor, Lane::is_closed);
        let version = self.load();
        version
            .lane
            .as_ref()
            .map_or(version.waiting.is_empty(), Lane::is_empty)
    }

    /// Why a push would be refused, if it would. Unlike a push, this can read a sealed lane.
    pub(crate) fn refusal(&self) -> Option<Refusal> {
        let version = self.load();
        match &version.lane {
            Some(lane) => lane.refusal(),
            None => Refusal::of(version.waiting.len(), version.capacity),
        }
    }
}
