//! Iteration by reference.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::Vector;

/// The elements that a [`Vector`] had when [`Vector::iter`] was called.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'a, T> {
    vector: &'a Vector<T>,
    indexes: Range<usize>,
}

impl<'a, T> Iter<'a, T> {
    pub(super) fn new(vector: &'a Vector<T>) -> Self {
        let indexes = 0..vector.len();
        Self { vector, indexes }
    }
}

impl<'a, T> Iterator for Iter<'a, T> {
    type Item = &'a T;

    #[inline]
    fn next(&mut self) -> Option<&'a T> {
        self.indexes.next().map(|index| &self.vector[index])
    }

    fn nth(&mut self, n: usize) -> Option<&'a T> {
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
            vector: self.vector,
            indexes: self.indexes.clone(),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Iter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rest: Vec<_> = self.clone().collect();
        f.debug_tuple("Iter").field(&rest).finish()
    }
}
