//! The two words of a lane. Each is sealed by setting its top bit, and never changes afterwards.

use crate::rank::Enq;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::SeqCst;

const SEALED: u64 = 1 << 63;

/// The latest push in the lane's segment, or the latest run of them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Tail(u64);

impl Tail {
    /// Bits 0 to 15: its position, which is also how many pushes the segment has taken.
    const POSITION: u64 = 0xffff;
    /// Bits 16 to 31: its slot.
    const SLOT_SHIFT: u32 = 16;
    /// Bits 32 to 47: how many pushes before it were committed by the same CAS, in the slots
    /// just before its own.
    const COMPANIONS_SHIFT: u32 = 32;

    /// The tail of a segment with no pushes. It names the padding cell.
    pub(super) const START: Self = Self(0);

    /// The tail after `count` more pushes, from `first_slot` on.
    #[inline(always)]
    pub(super) fn then(self, first_slot: usize, count: usize) -> Self {
        let (position, slot) = (self.position() + count, first_slot + count - 1);
        let companions = (count as u64 - 1) << Self::COMPANIONS_SHIFT;
        Self(position as u64 | (slot as u64) << Self::SLOT_SHIFT | companions)
    }

    /// The first tail of the next lane in the same segment.
    pub(super) fn reopened(self) -> Self {
        Self(self.0 & ((1 << Self::COMPANIONS_SHIFT) - 1))
    }

    #[inline(always)]
    pub(super) fn position(self) -> usize {
        (self.0 & Self::POSITION) as usize
    }

    #[inline(always)]
    pub(super) fn slot(self) -> usize {
        usize::from((self.0 >> Self::SLOT_SHIFT) as u16)
    }

    #[inline(always)]
    pub(super) fn companions(self) -> usize {
        usize::from((self.0 >> Self::COMPANIONS_SHIFT) as u16)
    }

    #[inline(always)]
    pub(super) fn is_sealed(self) -> bool {
        self.0 & SEALED != 0
    }

    /// Whether it is open and names a single push, in the slot just before `slot`. One comparison.
    #[inline(always)]
    pub(super) fn is_just_before(self, slot: usize) -> bool {
        (self.0 >> Self::SLOT_SHIFT) + 1 == slot as u64
    }

    /// The tail after one more push, in the next slot, for a tail that names a single push.
    #[inline(always)]
    pub(super) fn then_next_slot(self) -> Self {
        Self(self.0 + (1 << Self::SLOT_SHIFT) + 1)
    }
}

/// The rank of the oldest element that no pop has claimed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Head(u64);

impl Head {
    #[inline(always)]
    pub(super) fn at(rank: Enq) -> Self {
        Self(rank.0)
    }

    #[inline(always)]
    pub(super) fn rank(self) -> Enq {
        Enq(self.0 & !SEALED)
    }

    /// The rank if the head is open. If it is sealed, a rank too high for any window to hold.
    #[inline(always)]
    pub(super) fn rank_if_open(self) -> Enq {
        Enq(self.0)
    }

    #[inline(always)]
    pub(super) fn is_sealed(self) -> bool {
        self.0 & SEALED != 0
    }
}

/// An atomic [`Tail`] or [`Head`].
///
/// Within one queue, `Acquire` loads of `Release` CASes would do, and that is what loom checks.
/// `SeqCst` makes it compose: if two threads each push to one queue and then pop from the other,
/// they cannot both find nothing. On x86 the instructions are the same.
macro_rules! atomic_word {
    ($name:ident of $word:ident) => {
        pub(super) struct $name(AtomicU64);

        impl $name {
            pub(super) fn new(word: $word) -> Self {
                Self(AtomicU64::new(word.0))
            }

            #[inline(always)]
            pub(super) fn load(&self) -> $word {
                $word(self.0.load(SeqCst))
            }

            #[inline(always)]
            pub(super) fn replace(&self, old: $word, new: $word) -> bool {
                self.0
                    .compare_exchange(old.0, new.0, SeqCst, SeqCst)
                    .is_ok()
            }

            /// Returns the final word.
            pub(super) fn seal(&self) -> $word {
                // The result is dropped on purpose: on x86, using it turns `lock or` into a CAS loop.
                self.0.fetch_or(SEALED, SeqCst);
                self.load()
            }
        }
    };
}

atomic_word!(AtomicTail of Tail);
atomic_word!(AtomicHead of Head);
