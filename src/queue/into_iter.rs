//! A queue as an iterator that owns it.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::raw::{Elements, Raw};
use crate::reclaim::{Hazard, Reclaim};

/// An iterator that moves the elements out of a [`Queue`](crate::Queue) or a
/// [`BoundedQueue`](crate::BoundedQueue), oldest first.
///
/// ```
/// let queue: waitless::Queue<_> = (1..=3).collect();
/// assert_eq!(queue.into_iter().collect::<Vec<_>>(), [1, 2, 3]);
/// ```
pub struct IntoIter<T, R: Reclaim = Hazard> {
    elements: Elements<T>,
    reclaimer: PhantomData<R>,
}

// SAFETY: it owns its elements, and nothing else in it belongs to a thread.
unsafe impl<T: Send, R: Reclaim> Send for IntoIter<T, R> {}
// SAFETY: `&self` reaches nothing but the count.
unsafe impl<T: Send, R: Reclaim> Sync for IntoIter<T, R> {}
impl<T, R: Reclaim> UnwindSafe for IntoIter<T, R> {}
impl<T, R: Reclaim> RefUnwindSafe for IntoIter<T, R> {}

impl<T, R: Reclaim> IntoIter<T, R> {
    pub(super) fn of(mut queue: Raw<T, R>) -> Self {
        Self {
            elements: queue.take_elements(),
            reclaimer: PhantomData,
        }
    }
}

impl<T, R: Reclaim> Iterator for IntoIter<T, R> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        let mut element = MaybeUninit::uninit();
        if !self.elements.take(&mut element) {
            return None;
        }
        // SAFETY: `take` has filled it.
        Some(unsafe { element.as_ptr().read() })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = usize::try_from(self.elements.len()).ok();
        (len.unwrap_or(usize::MAX), len)
    }
}

impl<T, R: Reclaim> ExactSizeIterator for IntoIter<T, R> {}
impl<T, R: Reclaim> FusedIterator for IntoIter<T, R> {}

impl<T, R: Reclaim> fmt::Debug for IntoIter<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter")
            .field("len", &self.elements.len())
            .finish_non_exhaustive()
    }
}
