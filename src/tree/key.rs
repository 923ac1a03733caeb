//! Lets one red-black tree be searched by any of a block's ranges.
//!
//! All of them grow with the block's index, so a tree sorted by index is sorted by each. `rpds`
//! searches by any type that its key can `Borrow` as; here is one such type per range.
//!
//! `Borrow` asks that such a type order the keys just as they order themselves, and ranges do not:
//! two empty ones have no order. The searches rest on less, that a lookup only compares its probe
//! with stored keys, on one path down. A test below holds `rpds` to that.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::ptr;

use super::block::{Block, Kind};
use super::route::Side;
use crate::rank::{Enq, Index, Rank, Span};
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
pub(super) type ByLeft<R> = BySpan<R, 1>;
pub(super) type ByRight<R> = BySpan<R, 2>;

impl Borrow<ByEnqueue> for Key {
    #[inline]
    fn borrow(&self) -> &ByEnqueue {
        BySpan::wrap(&self.0.enqs)
    }
}

impl<R: Kind> Borrow<ByLeft<R>> for Key {
    #[inline]
    fn borrow(&self) -> &ByLeft<R> {
        BySpan::wrap(self.0.taken_from(Side::Left))
    }
}

impl<R: Kind> Borrow<ByRight<R>> for Key {
    #[inline]
    fn borrow(&self) -> &ByRight<R> {
        BySpan::wrap(self.0.taken_from(Side::Right))
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    /// A key as a lookup sees it, or a probe. Only a probe and a key can be compared.
    struct Seen {
        number: u32,
        is_probe: bool,
    }

    struct Stored(Seen);

    thread_local!(static COMPARISONS: Cell<u32> = const { Cell::new(0) });

    order!([] Stored, |a, b| a.0.number.cmp(&b.0.number));
    order!([] Seen, |a, b| {
        assert_ne!(a.is_probe, b.is_probe, "rpds compared two keys in their borrowed form");
        COMPARISONS.set(COMPARISONS.get() + 1);
        a.number.cmp(&b.number)
    });

    impl Borrow<Seen> for Stored {
        fn borrow(&self) -> &Seen {
            &self.0
        }
    }

    #[test]
    fn rpds_looks_a_key_up_by_comparing_the_probe_along_one_path() {
        let mut map = rpds::RedBlackTreeMapSync::new_sync();
        for len in 1..=200_u32 {
            let is_probe = false;
            map.insert_mut(
                Stored(Seen {
                    number: 2 * len,
                    is_probe,
                }),
                (),
            );
            for number in 1..=2 * len + 1 {
                COMPARISONS.set(0);
                let found = map.get_key_value(&Seen {
                    number,
                    is_probe: true,
                });
                let found = found.map(|(key, ())| key.0.number);
                assert_eq!(found, (number % 2 == 0).then_some(number));
                assert!((1..=2 * len.ilog2() + 2).contains(&COMPARISONS.get()));
            }
        }
    }
}
