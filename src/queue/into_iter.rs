//! The elements of a queue that nobody else can reach any more, for `into_iter` and for `drop`.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::Queue;
use super::record::Records;
use super::root::{Root, RootVersion};
use super::window::Window;
use crate::rank::{Enq, Span};
use crate::reclaim::{Hazard, Reader, Reclaim};

/// An iterator that moves the elements out of a [`Queue`], oldest first.
///
/// ```
/// let queue: waitless::Queue<_> = (1..=3).collect();
/// assert_eq!(queue.into_iter().collect::<Vec<_>>(), [1, 2, 3]);
/// ```
pub struct IntoIter<T, R: Reclaim = Hazard> {
    root: Option<Box<Root<T>>>,
    /// The elements that this iterator still owns.
    ranks: Span<Enq>,
    window: Option<Window<T>>,
    reclaimer: PhantomData<R>,
}

// SAFETY: it owns its elements, and nothing else in it belongs to a thread.
unsafe impl<T: Send, R: Reclaim> Send for IntoIter<T, R> {}
// SAFETY: `&self` reaches nothing but the count.
unsafe impl<T: Send, R: Reclaim> Sync for IntoIter<T, R> {}
impl<T, R: Reclaim> UnwindSafe for IntoIter<T, R> {}
impl<T, R: Reclaim> RefUnwindSafe for IntoIter<T, R> {}

/// Reads the current version of a root that no other thread can reach.
fn read_alone<T, X>(
    root: &mut Root<T>,
    read: impl FnOnce(&Root<T>, &RootVersion<T>, &Reader<Hazard>) -> X,
) -> X {
    let (local, nobody) = (Default::default(), Records::<T, Hazard>::new());
    // SAFETY: `&mut` shows that there is no other reader.
    let reader = unsafe { Reader::new(&local, &nobody) };
    read(root, &root.version.load(&reader), &reader)
}

impl<T, R: Reclaim> IntoIter<T, R> {
    /// Takes the queue's elements. The queue may only be dropped afterwards.
    pub(super) fn take_from(queue: &mut Queue<T, R>) -> Self {
        let mut root = queue.root.take();
        let ranks = root
            .as_mut()
            .map(|root| read_alone(root, |_, version, _| version.waiting()));
        Self {
            root,
            ranks: ranks.unwrap_or_default(),
            window: None,
            reclaimer: PhantomData,
        }
    }

    fn window_of(&mut self, rank: Enq) -> Option<Window<T>> {
        read_alone(
            self.root.as_mut()?,
            |root, version, reader| match &version.lane {
                Some(lane) if rank >= lane.first => Some(lane.window()),
                _ => Some(root.get_enqueue(version, rank, reader)?.0),
            },
        )
    }
}

impl<T, R: Reclaim> Iterator for IntoIter<T, R> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        let rank = self.ranks.nth(0)?;
        if self
            .window
            .as_ref()
            .is_none_or(|window| window.position(rank).is_none())
        {
            self.window = self.window_of(rank);
        }
        let slot = self.window.as_ref().and_then(|window| window.slot(rank));
        self.ranks.start = rank + 1;
        // SAFETY: no pop claimed this rank, and it has just left `ranks`.
        Some(unsafe {
            slot.expect("an unclaimed element is never discarded")
                .take()
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = usize::try_from(self.ranks.len()).ok();
        (len.unwrap_or(usize::MAX), len)
    }
}

impl<T, R: Reclaim> ExactSizeIterator for IntoIter<T, R> {}
impl<T, R: Reclaim> FusedIterator for IntoIter<T, R> {}

impl<T, R: Reclaim> Drop for IntoIter<T, R> {
    /// If a destructor panics, the other elements are still dropped, as in a `Vec`.
    fn drop(&mut self) {
        struct Rest<'a, I: Iterator>(&'a mut I);

        impl<I: Iterator> Drop for Rest<'_, I> {
            fn drop(&mut self) {
                self.0.for_each(drop);
            }
        }

        if std::mem::needs_drop::<T>() {
            let rest = Rest(self);
            rest.0.for_each(drop);
        }
    }
}

impl<T, R: Reclaim> fmt::Debug for IntoIter<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter")
            .field("len", &self.ranks.len())
            .finish_non_exhaustive()
    }
}

impl<T, R: Reclaim> IntoIterator for Queue<T, R> {
    type Item = T;
    type IntoIter = IntoIter<T, R>;

    fn into_iter(mut self) -> IntoIter<T, R> {
        IntoIter::take_from(&mut self)
    }
}

impl<T, R: Reclaim> Drop for Queue<T, R> {
    fn drop(&mut self) {
        drop(IntoIter::take_from(self));
    }
}
