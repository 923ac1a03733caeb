//! The memory of a Slot-queue between threads.

use std::convert::Infallible;
use std::iter;
use std::mem::MaybeUninit;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

use crate::panics::drop_each;
use crate::slot::SizeError;
use crate::slot::memory::{Memory, Position, Slack, Stamp, Word};
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicU64, AtomicUsize};
use crate::sync::{Slot, UnsafeCell};

pub(super) struct Shared<T> {
    counter: CachePadded<AtomicU64>,
    /// Not padded: the consumer reads all of them at every pop, and a producer writes its own only
    /// when its ring was empty.
    slots: Box<[AtomicU64]>,
    rings: Box<[Ring<T>]>,
    capacity: usize,
    /// Only the checkers change it: between threads there are no round trips to save.
    pub(super) slack: Slack,
    /// How many handles of each kind are alive. No push or pop touches these.
    producers: AtomicUsize,
    consumers: AtomicUsize,
}

struct Ring<T> {
    len: CachePadded<AtomicU64>,
    popped: AtomicU64,
    stamps: Box<[UnsafeCell<Stamp>]>,
    values: Box<[Slot<T>]>,
    /// Where the consumer stopped, once it is gone.
    last_head: AtomicUsize,
}

// SAFETY: a ring only moves values between threads, and its words order every access to a cell.
unsafe impl<T: Send> Sync for Ring<T> {}

/// Whether the allocator grants `bytes` at once. Nothing is touched, so asking is cheap.
fn can_allocate(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let granted = probe.try_reserve_exact(bytes).is_ok();
    // An allocation that nobody sees may be optimised into a success.
    std::hint::black_box(probe);
    granted
}

/// The indexes of the cells from `start` on, round and round.
#[inline]
fn cells_from(start: usize, capacity: usize) -> impl Iterator<Item = usize> {
    iter::successors(Some(start), move |&cell| {
        Some(if cell + 1 == capacity { 0 } else { cell + 1 })
    })
}

impl<T> Shared<T> {
    pub(super) fn new(producers: usize, capacity: usize) -> Result<Self, SizeError> {
        SizeError::reject_zero(producers, capacity)?;
        let bytes = (size_of::<Stamp>() + size_of::<T>())
            .checked_mul(capacity)
            .and_then(|cells| cells.checked_add(size_of::<Ring<T>>()))
            .and_then(|ring| ring.checked_mul(producers));
        if !bytes.is_some_and(can_allocate) {
            return Err(SizeError::TooLarge);
        }

        let ring = |_| Ring {
            len: CachePadded::new(AtomicU64::new(0)),
            popped: AtomicU64::new(0),
            stamps: (0..capacity)
                .map(|_| UnsafeCell::new(Stamp::CONTINUED))
                .collect(),
            values: Slot::array(capacity),
            last_head: AtomicUsize::new(0),
        };
        Ok(Self {
            counter: CachePadded::new(AtomicU64::new(Stamp::FIRST.0)),
            slots: (0..producers)
                .map(|_| AtomicU64::new(Stamp::EMPTY.0))
                .collect(),
            rings: (0..producers).map(ring).collect(),
            capacity,
            slack: Slack::NONE,
            producers: AtomicUsize::new(producers),
            consumers: AtomicUsize::new(1),
        })
    }

    pub(super) fn rings(&self) -> usize {
        self.rings.len()
    }

    /// Records where the consumer stopped, so that the last handle can drop what is left.
    pub(super) fn consumer_leaves(&self, heads: impl Iterator<Item = Position>) {
        for head in heads {
            // Relaxed: dropping the consumer's `Arc` orders this before the ring's `drop`.
            self.rings[head.ring].last_head.store(head.cell, Relaxed);
        }
        self.consumers.store(0, Release);
    }

    pub(super) fn producer_leaves(&self) {
        self.producers.fetch_sub(1, Release);
    }

    pub(super) fn consumer_is_gone(&self) -> bool {
        // Acquire: pairs with `consumer_leaves`.
        self.consumers.load(Acquire) == 0
    }

    pub(super) fn producers_are_gone(&self) -> bool {
        // Acquire: pairs with every `producer_leaves`, since their subtractions form one release
        // sequence. So all pushes happen before a load that reads zero.
        self.producers.load(Acquire) == 0
    }

    #[inline]
    fn word(&self, word: Word) -> &AtomicU64 {
        match word {
            Word::Counter => &self.counter,
            Word::Len(ring) => &self.rings[ring].len,
            Word::Popped(ring) => &self.rings[ring].popped,
            Word::Slot(ring) => &self.slots[ring],
        }
    }
}

// SAFETY: each `Acquire` below pairs with the `AcqRel` in `fetch_add`, and cells are plain memory.
unsafe impl<T> Memory for Arc<Shared<T>> {
    type Value = T;
    type Error = Infallible;

    #[inline]
    fn capacity(&self) -> usize {
        self.capacity
    }

    #[inline]
    fn slack(&self) -> Slack {
        match cfg!(any(miri, waitless_loom, waitless_shuttle)) {
            true => self.slack,
            false => Slack::NONE,
        }
    }

    #[inline]
    fn read(&mut self, word: Word) -> Result<u64, Infallible> {
        Ok(self.word(word).load(Acquire))
    }

    #[inline]
    fn fetch_add(&mut self, word: Word, delta: u64) -> Result<u64, Infallible> {
        Ok(self.word(word).fetch_add(delta, AcqRel))
    }

    #[inline]
    fn write(&mut self, word: Word, _old: u64, new: u64) -> Result<(), Infallible> {
        // Relaxed: the word's next writer gets its turn from a later `fetch_add` of this thread.
        self.word(word).store(new, Relaxed);
        Ok(())
    }

    #[inline]
    fn read_slots(&mut self) -> Result<impl Iterator<Item = Stamp>, Infallible> {
        Ok(self.slots.iter().map(|slot| Stamp(slot.load(Acquire))))
    }

    #[inline]
    unsafe fn write_cells(
        &mut self,
        start: Position,
        stamps: impl Iterator<Item = Stamp>,
        values: &[T],
    ) -> Result<(), Infallible> {
        let ring = &self.rings[start.ring];
        let cells = cells_from(start.cell, self.capacity);
        for ((value, stamp), cell) in values.iter().zip(stamps).zip(cells) {
            // SAFETY: the caller's promise.
            unsafe {
                ring.stamps[cell].with_mut(|place| place.write(stamp));
                ring.values[cell].copy_from(value);
            }
        }
        Ok(())
    }

    #[inline]
    unsafe fn read_cells(
        &mut self,
        start: Position,
        stamps: &mut [Stamp],
        values: &mut [MaybeUninit<T>],
    ) -> Result<(), Infallible> {
        let ring = &self.rings[start.ring];
        let cells = || cells_from(start.cell, self.capacity);
        for (stamp, cell) in stamps.iter_mut().zip(cells()) {
            // SAFETY: the caller's promise.
            *stamp = ring.stamps[cell].with(|place| unsafe { place.read() });
        }
        for (value, cell) in values.iter_mut().zip(cells()) {
            // SAFETY: the caller's promise. Only bytes move, and the caller says which copy counts.
            unsafe { ring.values[cell].move_to(value) };
        }
        Ok(())
    }
}

impl<T> Drop for Ring<T> {
    fn drop(&mut self) {
        if !std::mem::needs_drop::<T>() {
            return;
        }
        let cells = cells_from(self.last_head.load(Relaxed), self.values.len());
        let left = cells.take(self.len.load(Relaxed) as usize);
        // SAFETY: every handle is gone, and these are the cells that were pushed and not popped.
        drop_each(left, |cell| unsafe { self.values[cell].drop_in_place() });
    }
}
