//! The memory of a Slot-queue between ranks: where each word and cell is in the window.
//!
//! The consumer's part holds the counter, the slots, then each ring's count of pops. A producer's
//! part holds its ring: the length, the stamps, then the values.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;

use bytemuck::Pod;
use mpi::Rank;
use mpi::ffi::MPI_Win;

use super::error::Error;
use super::group::Group;
use super::window::{self, MAX_BYTES, WORD, Window};
use crate::slot::SizeError;
use crate::slot::memory::{Memory, Position, Slack, Stamp, Word};

/// Each part is a multiple of this, so that parts in one shared segment share no cache line.
const LINE: usize = 128;

/// Where the slots or the stamps start. The counter or the length is at 0.
const ARRAY: usize = LINE;

/// The most bytes that the consumer reads ahead in one ring, stamps included.
const READ_AHEAD: usize = 16 << 10;

/// A smaller ring goes from half empty to full so often that its producer would spend as many round
/// trips on `PROMPT` as deferring saves.
const LEAST_TO_DEFER: usize = 32;

/// What all ranks have agreed on.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) consumer: Rank,
    pub(super) rings: usize,
    pub(super) capacity: usize,
}

impl Shape {
    /// Every rank but the consumer has a ring, in order.
    pub(super) fn ring_of(self, rank: Rank) -> Option<usize> {
        (rank != self.consumer).then(|| (rank - Rank::from(rank > self.consumer)) as usize)
    }

    fn owner_of(self, ring: usize) -> Rank {
        ring as Rank + Rank::from(ring as Rank >= self.consumer)
    }

    /// The rank that holds a word, and its offset there.
    fn place_of(self, word: Word) -> (Rank, usize) {
        match word {
            Word::Counter => (self.consumer, 0),
            Word::Slot(ring) => (self.consumer, ARRAY + ring * WORD),
            Word::Popped(ring) => (self.consumer, ARRAY + (self.rings + ring) * WORD),
            Word::Len(ring) => (self.owner_of(ring), 0),
        }
    }

    /// The bytes of `count` cells from `first` on, in a ring's array at `base` of `size`-byte
    /// items. The second range is empty unless they wrap.
    fn ranges(self, base: usize, size: usize, first: usize, count: usize) -> [Range<usize>; 2] {
        let before_end = count.min(self.capacity - first);
        [first..first + before_end, 0..count - before_end]
            .map(|cells| base + cells.start * size..base + cells.end * size)
    }
}

/// The size of a part whose array has `count` items of `size` bytes.
fn part_size(count: usize, size: usize) -> Result<usize, SizeError> {
    count
        .checked_mul(size)
        .and_then(|array| array.checked_add(ARRAY)?.checked_next_multiple_of(LINE))
        .filter(|&bytes| bytes <= MAX_BYTES)
        .ok_or(SizeError::TooLarge)
}

pub(super) struct Remote<T> {
    window: Window,
    shape: Shape,
    values: PhantomData<fn(T) -> T>,
}

impl<T> Remote<T> {
    /// Collectively allocates the window of an empty queue.
    pub(super) fn allocate(group: &Group, shape: Shape) -> Result<MPI_Win, Error> {
        // Every rank checks both sizes, so that all or none go on.
        let producers_size = part_size(shape.capacity, WORD + size_of::<T>())?;
        let consumers_size = part_size(shape.rings, 2 * WORD)?;
        if group.rank() == shape.consumer {
            let mut words = vec![Stamp::EMPTY.0; ARRAY / WORD + shape.rings];
            words[0] = Stamp::FIRST.0;
            words.resize(words.len() + shape.rings, 0);
            window::allocate(group, consumers_size, &words)
        } else {
            window::allocate(group, producers_size, &[0])
        }
    }

    pub(super) fn new(window: MPI_Win, shape: Shape) -> Self {
        Self {
            window: Window::new(window),
            shape,
            values: PhantomData,
        }
    }

    fn stamps_at(&self, start: Position, count: usize) -> [Range<usize>; 2] {
        self.shape.ranges(ARRAY, WORD, start.cell, count)
    }

    fn values_at(&self, start: Position, count: usize) -> [Range<usize>; 2] {
        let base = ARRAY + self.shape.capacity * WORD;
        self.shape.ranges(base, size_of::<T>(), start.cell, count)
    }
}

// SAFETY: `Window` keeps words atomic, and completes each call at its target before the next
// begins, which orders them more strongly than release and acquire.
unsafe impl<T: Pod> Memory for Remote<T> {
    type Value = T;
    type Error = Error;

    fn capacity(&self) -> usize {
        self.shape.capacity
    }

    fn slack(&self) -> Slack {
        Slack {
            read_ahead: (READ_AHEAD / (WORD + size_of::<T>())).min(self.capacity()),
            defers: self.capacity() >= LEAST_TO_DEFER,
        }
    }

    fn read(&mut self, word: Word) -> Result<u64, Error> {
        self.fetch_add(word, 0)
    }

    fn fetch_add(&mut self, word: Word, delta: u64) -> Result<u64, Error> {
        let (rank, offset) = self.shape.place_of(word);
        let [old] = self.window.fetch_add(rank, [(offset, delta)])?;
        Ok(old)
    }

    fn fetch_add_both(&mut self, additions: [(Word, u64); 2]) -> Result<[u64; 2], Error> {
        let additions = additions.map(|(word, delta)| {
            let (rank, offset) = self.shape.place_of(word);
            assert_eq!(rank, self.shape.consumer);
            (offset, delta)
        });
        self.window.fetch_add(self.shape.consumer, additions)
    }

    fn read_slots(&mut self) -> Result<impl Iterator<Item = Stamp>, Error> {
        let Shape {
            consumer, rings, ..
        } = self.shape;
        let slots = self.window.read_words(consumer, ARRAY, rings)?;
        Ok(slots.iter().copied().map(Stamp))
    }

    unsafe fn write_cells(
        &mut self,
        start: Position,
        stamps: impl Iterator<Item = Stamp>,
        values: &[T],
    ) -> Result<(), Error> {
        let count = values.len();
        let ([a, b], [c, d]) = (self.stamps_at(start, count), self.values_at(start, count));
        let owner = self.shape.owner_of(start.ring);
        self.window.put(owner, &[a, b, c, d], |bytes| {
            let (stamp_bytes, value_bytes) = bytes.split_at_mut(count * WORD);
            for (place, stamp) in stamp_bytes.chunks_exact_mut(WORD).zip(stamps) {
                place.copy_from_slice(&stamp.0.to_ne_bytes());
            }
            value_bytes.copy_from_slice(bytemuck::cast_slice(values));
        })
    }

    unsafe fn read_cells(
        &mut self,
        start: Position,
        stamps: &mut [Stamp],
        values: &mut [MaybeUninit<T>],
    ) -> Result<(), Error> {
        let [a, b] = self.stamps_at(start, stamps.len());
        let [c, d] = self.values_at(start, values.len());
        let owner = self.shape.owner_of(start.ring);
        let bytes = self.window.get(owner, &[a, b, c, d])?;
        let (stamp_bytes, value_bytes) = bytes.split_at(stamps.len() * WORD);
        for (stamp, bytes) in stamps.iter_mut().zip(stamp_bytes.chunks_exact(WORD)) {
            *stamp = Stamp(bytemuck::pod_read_unaligned(bytes));
        }
        let to = values.as_mut_ptr().cast::<u8>();
        // SAFETY: the last two ranges cover `values.len()` values, and any bytes make a `Pod`.
        unsafe { to.copy_from_nonoverlapping(value_bytes.as_ptr(), value_bytes.len()) };
        Ok(())
    }
}
