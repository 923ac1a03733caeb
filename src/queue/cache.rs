//! What a thread remembers of a queue between calls, and the single tries that need nothing more.
//!
//! A cache holds one lane and one window, so at most two segments, and never a version: an idle
//! thread keeps no backlog alive. The tries allocate nothing, free nothing and run no user code.

use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::Range;
use std::sync::Arc;

use super::lane::{Lane, Miss};
use super::segment::Window;
use crate::sync::{Slot, TINY};
use crate::tree::rank::Enq;

/// The most slots that single pushes reserve at a time.
const MAX_RESERVATION: usize = if TINY { 2 } else { 64 };

/// One empty pop in this many takes a step of the GC phase.
const POLLS_PER_STEP: u32 = if TINY { 2 } else { 512 };

pub(super) struct Cache<T> {
    lane: Option<Arc<Lane<T>>>,
    /// Slots of the lane's segment that this record has reserved and not committed.
    run: Range<usize>,
    /// How many to reserve next. It doubles while runs are used up, and starts again from 1 when
    /// one is not, so a thread never wastes more slots than it has just filled, plus one.
    reservation: usize,
    /// Where the head was last found.
    window: Option<Window<T>>,
    /// Whether that is the window of `lane`, whose later ranks may never be pushed.
    window_is_open: bool,
    polls_left: u32,
}

impl<T> Cache<T> {
    pub(super) fn new() -> Self {
        Self {
            lane: None,
            run: 0..0,
            reservation: 1,
            window: None,
            window_is_open: false,
            polls_left: POLLS_PER_STEP,
        }
    }

    #[inline(always)]
    pub(super) fn lane(&self) -> Option<&Lane<T>> {
        self.lane.as_deref()
    }

    pub(super) fn set_lane(&mut self, new: &Arc<Lane<T>>) {
        if let Some(old) = &self.lane {
            if Arc::ptr_eq(old, new) {
                return;
            }
            if !old.segment.is(&new.segment) {
                self.drop_run();
            }
        }
        if self.window_is_open {
            self.window = None;
        }
        self.lane = Some(Arc::clone(new));
    }

    fn drop_run(&mut self) {
        if !self.run.is_empty() {
            self.reservation = 1;
        }
        self.run = 0..0;
    }

    pub(super) fn sees(&self, rank: Enq) -> bool {
        self.window
            .as_ref()
            .is_some_and(|window| window.position(rank).is_some())
    }

    /// `window` is of a closed block.
    pub(super) fn look_at(&mut self, window: Window<T>) {
        (self.window, self.window_is_open) = (Some(window), false);
    }

    pub(super) fn look_at_lane(&mut self) {
        (self.window, self.window_is_open) = (self.lane().map(Lane::window), true);
    }

    /// One try at pushing up to `Lane::MAX_RUN` values, which are the queue's if it succeeds.
    #[inline(always)]
    pub(super) fn push(&mut self, values: &[ManuallyDrop<T>]) -> Result<(), Miss> {
        assert!((1..=Lane::<T>::MAX_RUN).contains(&values.len()));
        if self.run.end - self.run.start < values.len() {
            self.reserve(values.len())?;
        }
        let lane = self.lane().ok_or(Miss::Stale)?;
        // SAFETY: `run` is reserved in this lane's segment, since `set_lane` drops it when the
        // segment changes, and committed slots leave it just below.
        unsafe { lane.push(self.run.start, values) }?;
        self.run.start += values.len();
        Ok(())
    }

    #[cold]
    fn reserve(&mut self, count: usize) -> Result<(), Miss> {
        self.drop_run();
        let wanted = if count == 1 { self.reservation } else { count };
        self.run = self.lane().ok_or(Miss::Stale)?.reserve(wanted);
        if self.run.len() < count {
            return Err(Miss::Full);
        }
        if count == 1 {
            let fair_share = self
                .lane()
                .map_or(1, |lane| lane.segment.capacity().div_ceil(2));
            self.reservation = (2 * wanted).min(MAX_RESERVATION).min(fair_share);
        }
        Ok(())
    }

    /// One try at popping. `None` if the queue was empty; else a slot whose element is now the
    /// caller's to take.
    #[inline(always)]
    pub(super) fn pop(&self) -> Result<Option<&Slot<T>>, Miss> {
        let (lane, window) = self.lane().zip(self.window.as_ref()).ok_or(Miss::Stale)?;
        let rank = lane.head().rank_if_open();
        let position = window.position(rank).ok_or(Miss::Stale)?;
        let slot = match window.segment.slot_at(position) {
            Some(slot) => slot,
            // The tail only grows, so the queue was empty when the head was read, open.
            None if lane.saved_end(rank) <= rank => return Ok(None),
            None => window.segment.slot_at(position).ok_or(Miss::Stale)?,
        };
        lane.claim(rank, 1)?;
        Ok(Some(slot))
    }

    /// One try at popping into `out` with a single CAS. Returns how many it filled.
    #[inline]
    pub(super) fn pop_into(&self, out: &mut [MaybeUninit<T>]) -> Option<usize> {
        let (lane, window) = self.lane().zip(self.window.as_ref())?;
        let rank = lane.head().rank_if_open();
        let position = window.position(rank)?;
        let wanted = (out.len() as u64).min(window.ranks.end - rank) as usize;
        // Cells are saved in order, so a saved one vouches for all before it.
        let count = match window.segment.slot_at(position + wanted.checked_sub(1)?) {
            Some(_) => wanted,
            None => wanted.min(lane.saved_end(rank).0.saturating_sub(rank.0) as usize),
        };
        if count == 0 {
            return None;
        }
        lane.claim(rank, count as u64).ok()?;
        for (offset, place) in out[..count].iter_mut().enumerate() {
            let slot = window
                .segment
                .slot_at(position + offset)
                .expect("claimed cells are saved");
            // SAFETY: the CAS claimed it, and its order cell has made it visible.
            place.write(unsafe { slot.take() });
        }
        Some(count)
    }

    /// Counts an empty pop. Returns whether it is this one's turn to take a GC step.
    #[inline(always)]
    pub(super) fn count_poll(&mut self) -> bool {
        self.polls_left -= 1;
        let due = self.polls_left == 0;
        if due {
            self.polls_left = POLLS_PER_STEP;
        }
        due
    }
}
