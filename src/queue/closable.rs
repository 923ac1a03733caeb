//! A queue whose order includes its capacity and its closing. It is under every channel,
//! `BoundedQueue` and `ConcurrentQueue`.

use std::mem::MaybeUninit;
use std::{ptr, slice};

use super::loan::{Batch, lend};
use super::raw::{DEFAULT_PATIENCE, Kind, Raw};
use crate::lane::{Hurried, Refusal, Room};
use crate::reclaim::Hazard;
use crate::sync::const_fn;

/// Every call but `force_push` is wait-free and linearizable.
pub(crate) struct Closable<T> {
    pub(super) raw: Raw<T, Hazard>,
    /// If not, its limit is a length that no queue reaches.
    is_bounded: bool,
}

/// Overwrites `place`, without dropping what is there, by the value in `element`.
///
/// # Safety
/// `element` holds a value, which it gives up.
#[inline]
unsafe fn fill<T>(place: &mut Option<T>, element: *const T) {
    // SAFETY: the caller's promise.
    unsafe { ptr::write(place, Some(element.read())) }
}

impl<T> Closable<T> {
    /// For a channel.
    ///
    /// # Panics
    /// If `capacity` is 0.
    #[inline]
    pub(crate) fn new(capacity: Option<usize>) -> Self {
        Self::of(Kind::Channel, capacity, DEFAULT_PATIENCE)
    }

    const_fn! {
        /// For a public queue. It panics as `new` does.
        #[track_caller]
        pub(crate) fn for_polling(capacity: Option<usize>) -> Self {
            Self::of(Kind::Closable, capacity, DEFAULT_PATIENCE)
        }
    }

    const_fn! {
        #[inline]
        #[track_caller]
        pub(super) fn of(kind: Kind, capacity: Option<usize>, patience: u32) -> Self {
            let limit = match capacity {
                Some(0) => panic!("capacity must be non-zero"),
                Some(capacity) => capacity as u64,
                None => u64::MAX,
            };
            Self { raw: Raw::new(kind, patience, limit), is_bounded: capacity.is_some() }
        }
    }

    #[inline]
    pub(crate) fn capacity(&self) -> Option<usize> {
        self.is_bounded.then_some(self.raw.capacity as usize)
    }

    /// Takes the value out of `value`, if it succeeds.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn push(&self, value: &mut Option<T>) -> Result<(), Refusal> {
        // SAFETY: a push keeps the value only if it succeeds, and runs no code of the user's.
        unsafe {
            lend(
                value,
                #[inline(always)]
                |value| self.raw.push(value, Room::WithinCapacity),
            )
        }
    }

    /// Moves values from the front of `values`, at one moment, as far as there is room. Returns how
    /// many: at least one, if there were any.
    pub(crate) fn push_batch(&self, values: &mut Batch<T>) -> Result<usize, Refusal> {
        if values.is_empty() {
            return Ok(0);
        }
        // Offering more than can fit would copy it in vain.
        let room = self.capacity().map(|capacity| capacity - self.len());
        let len = values.len().min(room.unwrap_or(usize::MAX).max(1));
        // SAFETY: at least one is offered, and the queue keeps as many as it says.
        unsafe {
            values.lend(|values| {
                (self.raw).push_slice(&values[..len], Room::WithinCapacity, Hurried::Untried)
            })
        }
    }

    /// Pushes even if the queue is full. Then it pops, if the queue is still over its capacity, and
    /// leaves that element in `value`. It is lock-free, and refused only if the queue is closed.
    #[inline]
    pub(crate) fn force_push(&self, value: &mut Option<T>) -> Result<(), Refusal> {
        match self.push(value) {
            Err(Refusal::Full) => self.displace(value),
            outcome => outcome,
        }
    }

    fn displace(&self, value: &mut Option<T>) -> Result<(), Refusal> {
        let capacity = self.raw.capacity;
        // SAFETY: as in `push`.
        unsafe {
            lend(value, |value| {
                (self.raw).push_slice(slice::from_ref(value), Room::OverCapacity, Hurried::Untried)
            })
        }?;
        let mut oldest = MaybeUninit::uninit();
        if self
            .raw
            .pop_slice(slice::from_mut(&mut oldest), capacity, Hurried::Untried)
            > 0
        {
            // SAFETY: the pop has filled it.
            unsafe { fill(value, oldest.as_ptr()) };
        }
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn pop(&self) -> Option<T> {
        self.raw.pop()
    }

    /// `pop` for a caller that has a place ready, which holds `None`. Returns whether it is filled.
    #[inline]
    pub(crate) fn pop_into(&self, out: &mut Option<T>) -> bool {
        debug_assert!(out.is_none());
        // SAFETY: it only moves the element.
        unsafe { (self.raw).pop_with(|element| element.map(|element| fill(out, element))) }
            .is_some()
    }

    pub(crate) fn pop_batch(&self, max: usize, out: &mut Vec<T>) -> usize {
        self.raw.pop_batch(max, out)
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.raw.len()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.raw.is_empty()
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.capacity()
            .is_some_and(|capacity| self.len() == capacity)
    }

    /// Refuses every later push. Returns whether it was the first such call.
    pub(crate) fn close(&self) -> bool {
        let among_few = self.raw.among_few(|few| few.close(self.raw.patience));
        among_few.unwrap_or_else(|| self.raw.visit(|visit, _| visit.close()))
    }

    /// Once this has returned `true`, no push succeeds any more.
    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        let Some(rooted) = self.raw.rooted.get_in_order() else {
            return self.raw.few.is_closed();
        };
        let is_closing = rooted.root.is_closing();
        if is_closing {
            self.raw.visit(|visit, _| visit.finish_closing());
        }
        is_closing
    }
}
