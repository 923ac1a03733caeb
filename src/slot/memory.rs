//! What the algorithm needs of the memory that producers and consumer share.

use std::mem::MaybeUninit;

/// An element's place in the order: the smallest stamp comes out first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stamp(pub(super) u64);

impl Stamp {
    /// On each element of a batch but the first. It beats every other stamp, so once a batch has
    /// begun to come out, nothing gets between its elements.
    pub(super) const CONTINUED: Self = Self(0);
    /// The counter's initial value. At a push per nanosecond it reaches `EMPTY` in 584 years.
    pub(super) const FIRST: Self = Self(1);
    /// In the slot of a ring with nothing on show.
    pub(super) const EMPTY: Self = Self(u64::MAX);
}

/// The atomic words of a queue.
#[derive(Clone, Copy)]
pub(super) enum Word {
    /// The next stamp.
    Counter,
    /// How many elements this ring holds, plus its deferred pops.
    Len(usize),
    /// How many elements had left this ring at the last pop that tried to defer, and `PROMPT`.
    Popped(usize),
    /// The stamp at the front of this ring.
    Slot(usize),
}

/// The bit of `Word::Popped` by which a producer forbids pops to defer. At a pop per nanosecond the
/// count reaches it in 292 years.
pub(super) const PROMPT: u64 = 1 << 63;

/// How the consumer may save accesses to the rings.
#[derive(Clone, Copy)]
pub(super) struct Slack {
    /// The most cells of one ring that it keeps a copy of: see `cursor`.
    pub(super) read_ahead: usize,
    /// Whether a pop may put off lowering its ring's length: see `room`.
    pub(super) defers: bool,
}

impl Slack {
    pub(super) const NONE: Self = Self {
        read_ahead: 0,
        defers: false,
    };
}

/// A cell of a ring.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) ring: usize,
    pub(super) cell: usize,
}

impl Position {
    pub(super) fn start_of(ring: usize) -> Self {
        Self { ring, cell: 0 }
    }

    /// Moves on by `count` cells, at most one lap.
    #[inline]
    pub(super) fn advance(&mut self, count: usize, capacity: usize) {
        self.cell += count;
        if self.cell >= capacity {
            self.cell -= capacity;
        }
    }
}

/// One handle's access to a queue's words and cells.
///
/// A run of cells wraps at the end of its ring, and is never longer than the ring.
///
/// # Safety
/// Operations on words are atomic, `fetch_add` releases, and all that read a word acquire. A cell
/// gives back the bytes that were last written to it. Every handle of a queue always gets the same
/// `capacity` and `slack`.
pub(super) unsafe trait Memory {
    type Value;
    /// After an error, the algorithm's state is lost, and its owner makes no more calls.
    type Error;

    /// How many cells each ring has.
    fn capacity(&self) -> usize;

    fn slack(&self) -> Slack;

    fn read(&mut self, word: Word) -> Result<u64, Self::Error>;

    /// Adds with wrap-around, and returns the value from before.
    fn fetch_add(&mut self, word: Word, delta: u64) -> Result<u64, Self::Error>;

    /// Two `fetch_add`s on words beside the consumer, in one round trip and in no promised order.
    fn fetch_add_both(&mut self, additions: [(Word, u64); 2]) -> Result<[u64; 2], Self::Error> {
        let [(a, to_a), (b, to_b)] = additions;
        Ok([self.fetch_add(a, to_a)?, self.fetch_add(b, to_b)?])
    }

    /// Changes a word that holds `old` and that nobody else is writing.
    fn write(&mut self, word: Word, old: u64, new: u64) -> Result<(), Self::Error> {
        self.fetch_add(word, new.wrapping_sub(old)).map(drop)
    }

    /// Yields every slot, by ring. Each is read atomically, but in no particular order in time.
    fn read_slots(&mut self) -> Result<impl Iterator<Item = Stamp>, Self::Error>;

    /// Copies the bytes of `values` into cells, each with the next of `stamps`.
    ///
    /// # Safety
    /// Every other access to these cells happens before this call or after it.
    unsafe fn write_cells(
        &mut self,
        start: Position,
        stamps: impl Iterator<Item = Stamp>,
        values: &[Self::Value],
    ) -> Result<(), Self::Error>;

    /// Fills each slice with the bytes of the cells from `start` on. Their lengths may differ.
    ///
    /// # Safety
    /// The cells were written before this call, and are not written during it.
    unsafe fn read_cells(
        &mut self,
        start: Position,
        stamps: &mut [Stamp],
        values: &mut [MaybeUninit<Self::Value>],
    ) -> Result<(), Self::Error>;
}
