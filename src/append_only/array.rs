//! The paper's infinite array: it grows without moving, in a constant number of steps.
//!
//! Buckets that double in size would leave one unlucky call to clear as many entries as there have
//! ever been. Here no page has more than 1024 entries. After a short first page come three tiers,
//! each a trie of the same depth with wider pages than the one before. So a short array is small,
//! and a lookup in a long one takes no more loads.
//!
//! Whoever needs a missing page builds it and installs it by CAS. A loser frees its own.

use crate::sync::{OnceBox, TINY, const_fn};

const FIRST: usize = if TINY { 4 } else { 8 };
const NARROW: usize = if TINY { 2 } else { 4 };
const MEDIUM: usize = if TINY { 4 } else { 128 };
const WIDE: usize = if TINY { 16 } else { 1024 };

const NARROW_START: u64 = FIRST as u64;
const MEDIUM_START: u64 = NARROW_START + Tier::<(), NARROW>::LEN;
const WIDE_START: u64 = MEDIUM_START + Tier::<(), MEDIUM>::LEN;
/// Over 2⁴⁰: the blocks for that many entries would fill 64 TiB.
const END: u64 = WIDE_START + Tier::<(), WIDE>::LEN;

type Page<V, const N: usize> = OnceBox<[V; N]>;

#[inline]
fn get_or_build<V, const N: usize>(page: &Page<V, N>, vacant: fn() -> V) -> &[V; N] {
    // Out of line, so that only a call that builds a page has one on its stack.
    #[cold]
    #[inline(never)]
    fn build<V, const N: usize>(page: &Page<V, N>, vacant: fn() -> V) -> &[V; N] {
        page.get_or_init(|| std::array::from_fn(|_| vacant()))
    }
    page.get().unwrap_or_else(|| build(page, vacant))
}

type Directory<V, const N: usize> = Page<Page<V, N>, N>;

struct Tier<V, const N: usize>(Directory<Directory<V, N>, N>);

impl<V, const N: usize> Tier<V, N> {
    const LEN: u64 = (N as u64).pow(4);

    #[inline]
    fn digits(offset: u64) -> [usize; 4] {
        let digit = |place| (offset / (N as u64).pow(place) % N as u64) as usize;
        [digit(3), digit(2), digit(1), digit(0)]
    }

    #[inline]
    fn rest_of_page(&self, offset: u64) -> Option<&[V]> {
        let [a, b, c, d] = Self::digits(offset);
        Some(&self.0.get()?[a].get()?[b].get()?[c].get()?[d..])
    }

    #[inline]
    fn get_or_grow(&self, offset: u64, vacant: fn() -> V) -> &V {
        let [a, b, c, d] = Self::digits(offset);
        let page = &get_or_build(&self.0, OnceBox::new)[a];
        let page = &get_or_build(page, OnceBox::new)[b];
        let page = &get_or_build(page, OnceBox::new)[c];
        &get_or_build(page, vacant)[d]
    }
}

/// An entry `V` is one atomic word, which starts vacant.
pub(super) struct Array<V> {
    first: Page<V, FIRST>,
    narrow: Tier<V, NARROW>,
    medium: Tier<V, MEDIUM>,
    wide: Tier<V, WIDE>,
}

impl<V> Array<V> {
    const_fn! {
        pub(super) fn new() -> Self {
            Self {
                first: OnceBox::new(),
                narrow: Tier(OnceBox::new()),
                medium: Tier(OnceBox::new()),
                wide: Tier(OnceBox::new()),
            }
        }
    }

    /// `None` if the entry's page does not exist, which is to say that the entry is vacant.
    #[inline]
    pub(super) fn get(&self, index: u64) -> Option<&V> {
        self.rest_of_page(index)?.first()
    }

    /// The entry at `index` and those that follow it in its page.
    #[inline(always)]
    pub(super) fn rest_of_page(&self, index: u64) -> Option<&[V]> {
        match index {
            0..NARROW_START => Some(&self.first.get()?[index as usize..]),
            NARROW_START..MEDIUM_START => self.narrow.rest_of_page(index - NARROW_START),
            MEDIUM_START..WIDE_START => self.medium.rest_of_page(index - MEDIUM_START),
            WIDE_START..END => self.wide.rest_of_page(index - WIDE_START),
            END.. => None,
        }
    }

    /// Builds the entry's page out of `vacant` entries if it does not exist.
    #[inline]
    pub(super) fn get_or_grow(&self, index: u64, vacant: fn() -> V) -> &V {
        match index {
            0..NARROW_START => &get_or_build(&self.first, vacant)[index as usize],
            NARROW_START..MEDIUM_START => self.narrow.get_or_grow(index - NARROW_START, vacant),
            MEDIUM_START..WIDE_START => self.medium.get_or_grow(index - MEDIUM_START, vacant),
            WIDE_START..END => self.wide.get_or_grow(index - WIDE_START, vacant),
            END.. => panic!("capacity overflow: a history holds at most {END} blocks"),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn entries_on_both_sides_of_every_border_are_distinct() {
        let borders = [WIDE_START, WIDE_START + (1 << 20), WIDE_START + (1 << 30)];
        let indexes = (0..MEDIUM_START + 2000)
            .chain(borders.into_iter().flat_map(|at| at - 1100..at + 1100))
            .chain(END - 3..END);
        let array = Array::<Cell<Option<u64>>>::new();
        for index in indexes.clone() {
            let entry = array.get_or_grow(index, Cell::default);
            assert_eq!(entry.replace(Some(index)), None);
        }
        for index in indexes {
            assert_eq!(array.get(index).and_then(Cell::get), Some(index));
        }
        assert!(array.get(END).is_none() && array.get(u64::MAX).is_none());
    }

    #[test]
    fn no_call_builds_more_than_one_page_of_entries() {
        thread_local!(static BUILT: Cell<usize> = const { Cell::new(0) });
        let array = Array::new();
        for index in (0..40).map(|bit| 1 << bit) {
            array.get_or_grow(index, || BUILT.set(BUILT.get() + 1));
            assert!(BUILT.take() <= WIDE);
        }
    }
}
