//! Iteration by reference.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::{Shortcut, Vector};

/// The elements that a [`Vector`] had when [`Vector::iter`] was called.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'a, T> {
    vector: &'a Vector<T>,
    indexes: Range<usize>,
    /// The shortcuts from `indexes.start` to the end of their page, or none.
    ahead: &'a [Shortcut<T>],
}

impl<'a, T> Iter<'a, T> {
    pub(super) fn new(vector: &'a Vector<T>) -> Self {
        Self {
            vector,
            indexes: 0..vector.len(),
            ahead: &[],
        }
    }
}

impl<'a, T> Iterator for Iter<'a, T> {
    type Item = &'a T;

    #[inline]
    fn next(&mut self) -> Option<&'a T> {
        let index = self.indexes.next()?;
        if self.ahead.is_empty() {
            let page = self.vector.shortcuts.rest_of_page(index as u64);
            self.ahead = page.unwrap_or_default();
        }
        let shortcut = self.ahead.first();
        self.ahead = self.ahead.get(1..).unwrap_or_default();
        let value = self.vector.get_by(shortcut, index);
        Some(value.expect("a vector has no holes"))
    }

    fn nth(&mut self, n: usize) -> Option<&'a T> {
        self.ahead = &[];
        self.indexes.nth(n).map(|index| &self.vector[index])
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indexes.size_hint()
    }

    fn count(self) -> usize {
        self.len()
    }

    fn last(mut self) -> Option<&'a T> {
        self.next_back()
    }
}

impl<'a, T> DoubleEndedIterator for Iter<'a, T> {
    #[inline]
    fn next_back(&mut self) -> Option<&'a T> {
        self.indexes.next_back().map(|index| &self.vector[index])
    }

    fn nth_back(&mut self, n: usize) -> Option<&'a T> {
        self.indexes.nth_back(n).map(|index| &self.vector[index])
    }
}

impl<T> ExactSizeIterator for Iter<'_, T> {}
impl<T> FusedIterator for Iter<'_, T> {}

impl<T> Clone for Iter<'_, T> {
    fn clone(&self) -> Self {
        Self {
            indexes: self.indexes.clone(),
            ..*self
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Iter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rest: Vec<_> = self.clone().collect();
        f.debug_tuple("Iter").field(&rest).finish()
    }
}
