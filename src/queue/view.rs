//! The window in which a thread last found the head, laid out for the fewest loads per pop.

use super::window::Window;
use crate::rank::Enq;
use crate::sync::Slot;

pub(super) struct View<T> {
    window: Option<Window<T>>,
    /// The end of the window's ranks, or 0 if there is no window.
    end: Enq,
    /// A rank minus this, wrapping, is its position.
    origin: u64,
}

impl<T> View<T> {
    pub(super) const NONE: Self = Self {
        window: None,
        end: Enq(0),
        origin: 0,
    };

    pub(super) fn of(window: Window<T>) -> Self {
        assert!(window.start as u64 + window.ranks.len() <= window.segment.capacity() as u64 + 2);
        let origin = window.ranks.start.0.wrapping_sub(window.start as u64);
        Self {
            end: window.ranks.end,
            origin,
            window: Some(window),
        }
    }

    #[inline(always)]
    pub(super) fn window(&self) -> Option<&Window<T>> {
        self.window.as_ref()
    }

    /// The slot of `rank`, if the window holds it and its cell is saved.
    ///
    /// # Safety
    /// `rank` is not before the window's first.
    #[inline(always)]
    pub(super) unsafe fn slot(&self, rank: Enq) -> Option<&Slot<T>> {
        if rank >= self.end {
            return None;
        }
        // SAFETY: `end` is not 0, so there is a window. It holds `rank`, and `of` has checked that
        // each of its ranks has a cell.
        unsafe {
            let window = self.window().unwrap_unchecked();
            debug_assert!(rank >= window.ranks.start);
            window
                .segment
                .slot_at_unchecked(rank.0.wrapping_sub(self.origin) as usize)
        }
    }
}
