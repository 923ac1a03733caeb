//! The two words of a lane. Once sealed, a word's value never changes.

use crate::sync::TINY;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::SeqCst;

/// The bits from this one up count the threads that have sealed a word; the rest are its value.
///
/// A seal is an addition, which x86-64 has as one instruction; an "or" that returns the old word
/// is a CAS loop there. Each thread adds at most once, and 22 bits hold Linux's most threads.
const SEALER: u64 = 1 << 42;

const SLOT_BITS: u32 = 14;

/// The most slots that a segment can have.
pub(super) const MOST_SLOTS: usize = 1 << SLOT_BITS;

/// The most pushes that a segment can take in all its laps. A tail's position never gets further.
pub(super) const MOST_PUSHES: usize = if TINY {
    22
} else {
    (SEALER >> SLOT_BITS) as usize - 1
};

/// How many pushes the lane's segment has taken, over the slot of the latest.
#[derive(Clone, Copy)]
pub(super) struct Tail(u64);

impl Tail {
    /// The tail of a segment with no pushes. Its slot means nothing.
    pub(super) const START: Self = Self(0);

    /// The tail after `count` more pushes, the last of them in `slot`.
    #[inline(always)]
    pub(super) fn then(self, count: usize, slot: usize) -> Self {
        debug_assert!(self.position() + count <= MOST_PUSHES, "a position wrapped");
        Self(((self.0 >> SLOT_BITS) + count as u64) << SLOT_BITS | slot as u64)
    }

    /// The same push, in an open word.
    #[inline(always)]
    pub(super) fn reopened(self) -> Self {
        Self(self.0 % SEALER)
    }

    /// The position of the next push. The word is open.
    #[inline(always)]
    pub(super) fn position(self) -> usize {
        debug_assert!(!self.is_sealed());
        (self.0 >> SLOT_BITS) as usize
    }

    #[inline(always)]
    pub(super) fn slot(self) -> usize {
        self.0 as usize % MOST_SLOTS
    }
}

/// How many elements have been popped since the lane opened: at most the queue's length then, and
/// `MOST_PUSHES`. 2⁴² elements would not fit in memory, as even an empty one takes four bytes.
#[derive(Clone, Copy)]
pub(super) struct Head(u64);

impl Head {
    #[inline(always)]
    pub(super) fn after(pops: u64) -> Self {
        Self(pops)
    }

    #[inline(always)]
    pub(super) fn pops(self) -> u64 {
        self.0 % SEALER
    }

    /// The pops if the head is open. If it is sealed, more than any lane can have.
    #[inline(always)]
    pub(super) fn pops_if_open(self) -> u64 {
        self.0
    }
}

/// An atomic [`Tail`] or [`Head`].
///
/// Within one queue, `Acquire` loads of `Release` CASes would do. `SeqCst` makes it compose: if two
/// threads each push to one queue and then pop from the other, they cannot both find nothing. On
/// x86 the instructions are the same.
macro_rules! atomic_word {
    ($name:ident of $word:ident) => {
        impl $word {
            #[inline(always)]
            pub(super) fn is_sealed(self) -> bool {
                self.0 >= SEALER
            }
        }

        pub(super) struct $name(AtomicU64);

        impl $name {
            pub(super) fn new(word: $word) -> Self {
                Self(AtomicU64::new(word.0))
            }

            #[inline(always)]
            pub(super) fn load(&self) -> $word {
                $word(self.0.load(SeqCst))
            }

            /// `old` is open. On failure, returns the word that it found.
            #[inline(always)]
            pub(super) fn replace(&self, old: $word, new: $word) -> Result<(), $word> {
                match self.0.compare_exchange(old.0, new.0, SeqCst, SeqCst) {
                    Ok(_) => Ok(()),
                    Err(found) => Err($word(found)),
                }
            }

            /// Returns the word as it was just before: open for exactly one caller.
            pub(super) fn seal(&self) -> $word {
                let seen = self.load();
                if seen.is_sealed() {
                    return seen;
                }
                $word(self.0.fetch_add(SEALER, SeqCst))
            }
        }
    };
}

atomic_word!(AtomicTail of Tail);
atomic_word!(AtomicHead of Head);
