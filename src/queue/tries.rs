//! A call's patience: what it does between two tries in the lane, and when it gives up.

use std::ops::Range;

use super::cache::Cache;
use super::call::Call;
use super::lane::{Lane, Miss};
use crate::reclaim::Scheme;
use crate::sync::reach;

/// A call may reopen a sealed lane once for this many of its tries. A root Refresh costs a good
/// part of a trip through the tree, and a lane that keeps being sealed shows that others are there.
const TRIES_PER_REFRESH: u32 = 6;

pub(super) struct Tries<T> {
    numbers: Range<u32>,
    refreshes: u32,
    back_off: fn(&Lane<T>),
}

impl<T> Tries<T> {
    /// The tries that are left after the `first`. One that only found the cache cold is not counted.
    pub(super) fn after(first: Miss, patience: u32, back_off: fn(&Lane<T>)) -> Self {
        let numbers = u32::from(first == Miss::Lost)..patience;
        Self {
            numbers,
            refreshes: patience.div_ceil(TRIES_PER_REFRESH),
            back_off,
        }
    }

    /// Does what the last `miss` calls for, and caches the root's lane if the old one is sealed.
    /// Returns `false` when it is time for the tree.
    pub(super) fn prepare<S: Scheme>(
        &mut self,
        call: &Call<T, S>,
        cache: &mut Cache<T>,
        miss: Miss,
    ) -> bool {
        let Some(number) = self.numbers.next() else {
            return false;
        };
        match (miss, cache.lane()) {
            // Every other try follows a lost CAS at once, while its cache line is still here.
            (Miss::Lost, Some(lane)) if number % 2 == 1 => (self.back_off)(lane),
            (Miss::Full, Some(lane)) => _ = lane.seal(),
            _ => {}
        }
        if cache.lane().is_some_and(|lane| !lane.is_sealed()) || call.fetch_lane(cache) {
            return true;
        }
        reach("the root's lane was found sealed");
        let Some(left) = self.refreshes.checked_sub(1) else {
            return false;
        };
        self.refreshes = left;
        call.refresh_root();
        call.fetch_lane(cache);
        true
    }
}
