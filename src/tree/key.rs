//! Lets one red-black tree be searched by any of a block's ranges.
//!
//! All of them grow with the block's index, so a tree sorted by index is sorted by each. `rpds`
//! searches by any type that its key can `Borrow` as; here is one such type per range.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::ptr;

use super::block::Block;
use super::route::Side;
use crate::rank::{Deq, Enq, Index, Rank, Span};
use crate::sync::count_visit;

/// Orders a type by `$compare`. Every comparison is one visit to a node of a red-black tree.
macro_rules! order {
    ([$($generics:tt)*] $type:ty, |$a:ident, $b:ident| $compare:expr) => {
        impl<$($generics)*> Ord for $type {
            #[inline]
            fn cmp(&self, other: &Self) -> Ordering {
                count_visit();
                let ($a, $b) = (self, other);
                $compare
            }
        }

        impl<$($generics)*> PartialOrd for $type {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl<$($generics)*> PartialEq for $type {
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }

        impl<$($generics)*> Eq for $type {}
    };
}

#[derive(Clone, Copy)]
pub(super) struct Key(pub(super) Block);

order!([] Key, |a, b| a.0.index.cmp(&b.0.index));

#[repr(transparent)]
pub(super) struct ByIndex(pub(super) Index);

order!([] ByIndex, |a, b| a.0.cmp(&b.0));

impl Borrow<ByIndex> for Key {
    #[inline]
    fn borrow(&self) -> &ByIndex {
        // SAFETY: `ByIndex` is a transparent wrapper.
        unsafe { &*ptr::from_ref(&self.0.index).cast() }
    }
}

/// One range of a block, or the probe for one rank in it. `FIELD` tells the ranges apart.
///
/// The blocks' ranges do not overlap, so a probe equals at most one of them.
#[repr(transparent)]
pub(super) struct BySpan<R, const FIELD: u8>(Span<R>);

order!([R: Rank, const FIELD: u8] BySpan<R, FIELD>, |a, b| {
    if a.0.end <= b.0.start {
        Ordering::Less
    } else if b.0.end <= a.0.start {
        Ordering::Greater
    } else {
        Ordering::Equal
    }
});

impl<R: Rank, const FIELD: u8> BySpan<R, FIELD> {
    pub(super) fn holding(rank: R) -> Self {
        Self(Span::new(rank, 1))
    }

    fn wrap(span: &Span<R>) -> &Self {
        // SAFETY: `BySpan` is a transparent wrapper.
        unsafe { &*ptr::from_ref(span).cast() }
    }
}

pub(super) type ByEnqueue = BySpan<Enq, 0>;
pub(super) type ByLeftDequeue = BySpan<Deq, 1>;
pub(super) type ByRightDequeue = BySpan<Deq, 2>;

impl Borrow<ByEnqueue> for Key {
    #[inline]
    fn borrow(&self) -> &ByEnqueue {
        BySpan::wrap(&self.0.enqs)
    }
}

impl Borrow<ByLeftDequeue> for Key {
    #[inline]
    fn borrow(&self) -> &ByLeftDequeue {
        BySpan::wrap(&self.0.share(Side::Left).deqs)
    }
}

impl Borrow<ByRightDequeue> for Key {
    #[inline]
    fn borrow(&self) -> &ByRightDequeue {
        BySpan::wrap(&self.0.share(Side::Right).deqs)
    }
}
