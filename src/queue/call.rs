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

use crate::sync::Slot;
use crate::tree::block::Block;
use crate::tree::double_refresh;
use crate::tree::route::Route;

/// Moves the element in `slot`, if there is one, to `out`.
///
/// # Safety
/// As for [`Slot::take`].
#[inline]
pub(super) unsafe fn deliver<T>(slot: Option<&Slot<T>>, out: &mut Option<T>) {
    if let Some(slot) = slot {
        // SAFETY: the caller's promise. Writing over `out` runs no destructor.
        unsafe { std::ptr::from_mut(out).write(Some(slot.take())) };
    }
}

/// One call that holds its thread's record, and so may read and replace versions.
pub(super) struct Call<'a, T, S: Scheme> {
    pub(super) root: &'a Root<T>,
    pub(super) records: &'a Records<T, S>,
    pub(super) me: &'a Record<T, S>,
    pub(super) reader: Reader<'a, S>,
    pub(super) patience: u32,
}

impl<T, S: Scheme> Call<'_, T, S> {
    /// # Safety
    /// There is at least one value. The caller owns them, and gives them up.
    pub(super) unsafe fn push(
        &self,
        cache: &mut Cache<T>,
        values: &[ManuallyDrop<T>],
        mut miss: Miss,
    ) {
        if values.len() <= Lane::<T>::MAX_RUN {
            let mut tries = Tries::after(miss, self.patience, Lane::stand_aside_at_tail);
            while tries.prepare(self, cache, miss) {
                // SAFETY: the caller's promise. A try that misses leaves them ours.
                match unsafe { cache.push(values) } {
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

    /// Puts the element in `out`, which holds none. Returning it instead would copy a large one
    /// through every frame, and leak it if the reclaimer then unwound.
    pub(super) fn pop(&self, cache: &mut Cache<T>, mut miss: Miss, out: &mut Option<T>) {
        let mut collect = false;
        let mut tries = Tries::after(miss, self.patience, Lane::stand_aside_at_head);
        while tries.prepare(self, cache, miss) {
            collect |= self.find_head(cache);
            match cache.pop() {
                Ok(slot) => {
                    // SAFETY: `Cache::pop` claimed it.
                    unsafe { deliver(slot, out) };
                    // A drain adds no blocks, so the consumers have to drive the GC.
                    if let Some(leaf) = cache.ends_batch_of() {
                        self.discard_batch(leaf);
                    } else if collect {
                        self.refresh_root();
                    }
                    return;
                }
                Err(next) => miss = next,
            }
        }
        let response = Arc::new(Response::new());
        let block = self.append(0, 1, Operation::Dequeue(Arc::clone(&response)));
        self.finish_dequeue(&block, &response, out);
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
        // SAFETY: either window is the root's, and holds the rank that the head has just had.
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
    pub(super) fn finish_dequeue(
        &self,
        block: &Block,
        response: &Response<T>,
        out: &mut Option<T>,
    ) {
        let version = self.root.version.load(&self.reader);
        let leaf = Route::to_leaf(self.me.number);
        let found = self
            .root
            .complete_dequeue(&version, leaf, block.deqs.start, &self.reader);
        let answer = match &found {
            Some((answer, index)) => {
                response.finish();
                self.me.raise_last(*index);
                answer.as_ref()
            }
            None => response.given(),
        };
        // SAFETY: the root gives each element to one dequeue, and helpers never take it. The
        // versions that led to it, or the response, have made it visible.
        unsafe { deliver(answer.map(Element::slot), out) };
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
