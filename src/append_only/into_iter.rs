//! The owning iterator of the vector and the queue.

use std::iter::FusedIterator;

/// An iterator that moves the elements out of a [`Vector`](crate::Vector) or an
/// [`AppendOnlyQueue`](crate::AppendOnlyQueue), in their order.
///
/// ```
/// let vector: waitless::Vector<_> = "abc".chars().collect();
/// assert_eq!(vector.into_iter().rev().collect::<String>(), "cba");
/// ```
#[derive(Debug)]
pub struct IntoIter<T>(pub(super) std::vec::IntoIter<T>);

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T> DoubleEndedIterator for IntoIter<T> {
    fn next_back(&mut self) -> Option<T> {
        self.0.next_back()
    }
}

impl<T> ExactSizeIterator for IntoIter<T> {}
impl<T> FusedIterator for IntoIter<T> {}
