//! The rest of an operation whose first try missed: more tries in the lane, then the tree.

use std::mem::ManuallyDrop;
use std::sync::Arc;

use super::cache::Cache;
use super::lane::{Lane, Miss};
use super::operation::{Operation, Response};
use super::record::{Record, Records};
use super::root::Root;
use super::tries::Tries;
use super::window::Element;
use crate::reclaim::{Reader, Scheme};

use crate::tree::block::Block;
use crate::tree::double_refresh;
use crate::tree::route::Route;

/// One call that holds its thread's record, and so may read and replace versions.
pub(super) struct Call<'a, T, S: Scheme> {
    pub(super) root: &'a Root<T>,
    pub(super) records: &'a Records<T, S>,
    pub(super) me: &'a Record<T, S>,
    pub(super) reader: Reader<'a, S>,
    pub(super) patience: u32,
}

impl<T, S: Scheme> Call<'_, T, S> {
    /// The bytes of `values`, of which there is at least one, become the queue's.
    pub(super) fn push(&self, cache: &mut Cache<T>, values: &[ManuallyDrop<T>], mut miss: Miss) {
        if values.len() <= Lane::<T>::MAX_RUN {
            let mut tries = Tries::after(miss, self.patience, Lane::stand_aside_at_tail);
            while tries.prepare(self, cache, miss) {
                match cache.push(values) {
                    Ok(()) => return,
                    Err(next) => miss = next,
                }
            }
        }
        self.append(
            values.len() as u64,
            0,
            Operation::enqueue(values, self.me.number),
        );
    }

    pub(super) fn pop(&self, cache: &mut Cache<T>, mut miss: Miss) -> Option<T> {
        let mut collect = false;
        let mut tries = Tries::after(miss, self.patience, Lane::stand_aside_at_head);
        while tries.prepare(self, cache, miss) {
            collect |= self.find_head(cache);
            match cache.pop() {
                Ok(slot) => {
                    // A drain adds no blocks, so the consumers have to drive the GC.
                    if let Some(leaf) = cache.ends_batch_of() {
                        self.discard_batch(leaf);
                    } else if collect {
                        self.refresh_root();
                    }
                    // SAFETY: `Cache::pop` claimed it, and the cache keeps its segment.
                    return slot.map(|slot| unsafe { slot.take() });
                }
                Err(next) => miss = next,
            }
        }
        let response = Arc::new(Response::new());
        let block = self.append(0, 1, Operation::Dequeue(Arc::clone(&response)));
        self.finish_dequeue(&block, &response)
    }

    /// Caches the root's lane, and returns whether it is open.
    pub(super) fn fetch_lane(&self, cache: &mut Cache<T>) -> bool {
        self.root
            .version
            .load(&self.reader)
            .lane
            .as_ref()
            .is_some_and(|lane| {
                cache.set_lane(lane);
                !lane.is_sealed()
            })
    }

    /// Moves the cache's window to the head. Returns whether it is time to collect what lies before.
    fn find_head(&self, cache: &mut Cache<T>) -> bool {
        let Some(lane) = cache.lane() else {
            return false;
        };
        let rank = lane.head().rank();
        if cache.sees(rank) {
            return false;
        }
        let version = self.root.version.load(&self.reader);
        let (window, index) = if rank >= lane.first {
            (None, lane.index)
        } else if let Some((window, index)) = self.root.get_enqueue(&version, rank, &self.reader) {
            (Some(window), index)
        } else {
            // Other pops have taken the whole block. The next try will miss.
            return false;
        };
        let is_first = rank
            == window
                .as_ref()
                .map_or(lane.first, |window| window.ranks.start);
        // SAFETY: either window holds the rank that the head has just had.
        unsafe { cache.look_at(window) };
        self.me.raise_last(index);
        // One Refresh for each block, however many poppers wake up in it.
        is_first && version.is_worth_trimming(index, rank)
    }

    /// The paper's `Append` and `Propagate`. The operation has taken effect when this returns.
    pub(super) fn append(&self, enqs: u64, deqs: u64, operation: Operation<T>) -> Block {
        let floor = self.root.version.load(&self.reader).floor_of_tree();
        let make = |previous: &Block| (previous.then(enqs, deqs), operation);
        let block =
            self.root
                .tree
                .append(Route::to_leaf(self.me.number), floor, make, &self.reader);
        double_refresh(|| self.refresh_root_from_tree());
        block
    }

    /// The second half of the paper's `Dequeue`, for this record's `block`, which is in the root.
    pub(super) fn finish_dequeue(&self, block: &Block, response: &Response<T>) -> Option<T> {
        // SAFETY: the root gives each element to one dequeue, and helpers never take it. The
        // versions that led to it, or the response, have made it visible.
        let take = |element: &Element<T>| unsafe { element.slot().take() };
        let (version, leaf) = (
            self.root.version.load(&self.reader),
            Route::to_leaf(self.me.number),
        );
        match self
            .root
            .complete_dequeue(&version, leaf, block.deqs.start, &self.reader)
        {
            Some((answer, index)) => {
                response.finish();
                self.me.raise_last(index);
                answer.as_ref().map(take)
            }
            None => response.given().map(take),
        }
    }

    pub(super) fn len(&self, cache: &mut Cache<T>) -> u64 {
        let version = self.root.version.load(&self.reader);
        let steady = version.lane.as_ref().and_then(|lane| {
            cache.set_lane(lane);
            lane.len()
        });
        steady.map_or_else(|| version.waiting().len(), |(len, _)| len)
    }

    pub(super) fn is_empty(&self, cache: &mut Cache<T>) -> bool {
        let version = self.root.version.load(&self.reader);
        let Some(lane) = &version.lane else {
            return version.waiting().is_empty();
        };
        cache.set_lane(lane);
        lane.is_empty().0
    }
}
