//! What a thread remembers of a queue between calls, and the single tries that need nothing more.
//!
//! A cache holds one lane and one window, so at most two segments, and never a version: an idle
//! thread keeps no backlog alive. The tries allocate nothing, free nothing and run no user code.

use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::Range;
use std::sync::Arc;

use super::lane::{Lane, Miss};
use super::view::View;
use super::window::Window;
use crate::rank::Enq;
use crate::sync::{Slot, TINY};

/// The most slots that single pushes reserve at a time.
const MAX_RESERVATION: usize = if TINY { 2 } else { 128 };

/// One empty pop in this many takes a step of the GC phase.
const POLLS_PER_STEP: u32 = if TINY { 2 } else { 512 };

pub(super) struct Cache<T> {
    lane: Option<Arc<Lane<T>>>,
    /// Slots of the lane's segment that this record has reserved and not committed.
    run: Range<usize>,
    /// The end of `run` once it has had a slot committed, and until then 0.
    started_run_end: usize,
    /// How many to reserve next. It doubles while runs are used up, and starts again from 1 when
    /// one is not, so a thread never wastes more slots than it has just filled, plus one.
    reservation: usize,
    /// Where the head was last found.
    view: View<T>,
    /// Whether that is the window of `lane`, whose later ranks may never be pushed.
    window_is_open: bool,
    polls_left: u32,
}

impl<T> Cache<T> {
    pub(super) fn new() -> Self {
        Self {
            lane: None,
            run: 0..0,
            started_run_end: 0,
            reservation: 1,
            view: View::NONE,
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
            self.view = View::NONE;
        }
        self.lane = Some(Arc::clone(new));
    }

    fn drop_run(&mut self) {
        if !self.run.is_empty() {
            self.reservation = 1;
        }
        (self.run, self.started_run_end) = (0..0, 0);
    }

    pub(super) fn ends_batch_of(&self) -> Option<usize> {
        self.view.window()?.ends_batch_of
    }

    pub(super) fn sees(&self, rank: Enq) -> bool {
        self.view
            .window()
            .is_some_and(|window| window.position(rank).is_some())
    }

    /// Looks at `window`, or at the lane's own if there is none.
    ///
    /// # Safety
    /// It is of a closed block of this queue, or the lane, and the head has reached its first rank.
    pub(super) unsafe fn look_at(&mut self, window: Option<Window<T>>) {
        self.window_is_open = window.is_none();
        self.view = window
            .or_else(|| self.lane().map(Lane::window))
            .map_or(View::NONE, View::of);
    }

    /// One try at pushing up to `Lane::MAX_RUN` values.
    ///
    /// # Safety
    /// The caller owns the values, and gives them up if the try succeeds.
    #[inline(always)]
    pub(super) unsafe fn push(&mut self, values: &[ManuallyDrop<T>]) -> Result<(), Miss> {
        assert!((1..=Lane::<T>::MAX_RUN).contains(&values.len()));
        if self.run.end - self.run.start < values.len() {
            self.reserve(values.len())?;
        }
        let lane = self.lane().ok_or(Miss::Stale)?;
        // SAFETY: `run` is reserved in this lane's segment, since `set_lane` drops it when the
        // segment changes, and committed slots leave it just below.
        unsafe { lane.push(self.run.start, values) }?;
        self.run.start += values.len();
        self.started_run_end = self.run.end;
        Ok(())
    }

    /// The usual case of `push`, short enough to inline: this record made the latest push too.
    ///
    /// # Safety
    /// As for `push`.
    #[inline(always)]
    pub(super) unsafe fn push_again(&mut self, value: &ManuallyDrop<T>) -> Result<(), Miss> {
        let slot = self.run.start;
        if slot >= self.started_run_end {
            return Err(Miss::Stale);
        }
        // SAFETY: a run implies a lane, and is reserved as in `push`. It has been started, so the
        // slot before this one was committed from it.
        unsafe { self.lane().unwrap_unchecked().push_again(slot, value) }?;
        self.run.start = slot + 1;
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

    /// The usual case of `pop`, short enough to inline: the head's cell is saved.
    #[inline(always)]
    pub(super) fn pop_saved(&self) -> Result<&Slot<T>, Miss> {
        let lane = self.lane().ok_or(Miss::Stale)?;
        let rank = lane.head().rank_if_open();
        // SAFETY: the head had reached the window by `look_at`, and it only moves on.
        let slot = unsafe { self.view.slot(rank) }.ok_or(Miss::Stale)?;
        lane.claim(rank, 1)?;
        Ok(slot)
    }

    /// One try at popping. `None` if the queue was empty; else a slot whose element is now the
    /// caller's to take.
    #[inline]
    pub(super) fn pop(&self) -> Result<Option<&Slot<T>>, Miss> {
        let (lane, window) = self.lane().zip(self.view.window()).ok_or(Miss::Stale)?;
        let rank = lane.head().rank_if_open();
        if window
            .segment
            .slot_at(window.position(rank).ok_or(Miss::Stale)?)
            .is_none()
        {
            if lane.saved_end(rank) <= rank {
                // The tail only grows, so the queue was empty when the head was read, open.
                return Ok(None);
            }
            // A push was in flight. Following a busy pusher this closely would slow both down.
            lane.stand_aside_at_tail();
        }
        let slot = window.slot(rank).ok_or(Miss::Stale)?;
        lane.claim(rank, 1)?;
        Ok(Some(slot))
    }

    /// One try at popping into `out` with a single CAS. Returns how many it filled.
    #[inline]
    pub(super) fn pop_into(&self, out: &mut [MaybeUninit<T>]) -> Option<usize> {
        let (lane, window) = self.lane().zip(self.view.window())?;
        let rank = lane.head().rank_if_open();
        let position = window.position(rank)?;
        let wanted = (out.len() as u64).min(window.ranks.end - rank) as usize;
        let count = match window.segment.slot_at(position + wanted.checked_sub(1)?) {
            Some(_) => wanted,
            None => {
                let available = lane.saved_end(rank).0.saturating_sub(rank.0);
                if available >= wanted as u64 {
                    // As in `pop`: a push was in flight.
                    lane.stand_aside_at_tail();
                }
                available.min(wanted as u64) as usize
            }
        };
        window.segment.slot_at(position + count.checked_sub(1)?)?;
        lane.claim(rank, count as u64).ok()?;
        // SAFETY: the CAS claimed them, and the last one's cell was saved just before.
        unsafe { window.segment.take_into(position, &mut out[..count]) };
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
