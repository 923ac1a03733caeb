//! A receiver as an iterator.

use std::iter::FusedIterator;
use std::marker::PhantomData;

use super::observers::opaque_debug;
use super::receiver::Receiver;
use crate::channel::wait::{Outcome, Side, run_dry};

impl<T> Receiver<T> {
    /// An iterator that waits for each message, and ends when the channel is empty and
    /// disconnected.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::bounded(1);
    /// std::thread::spawn(move || (1..=3).try_for_each(|job| sender.send(job)));
    /// assert_eq!(receiver.iter().collect::<Vec<_>>(), [1, 2, 3]);
    /// ```
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self)
    }

    /// An iterator that never waits, and ends when it finds the channel empty.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::unbounded();
    /// sender.send(1).unwrap();
    /// sender.send(2).unwrap();
    /// assert_eq!(receiver.try_iter().collect::<Vec<_>>(), [1, 2]);
    /// ```
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
    }

    /// Takes the messages that the channel holds now, all of them before it returns. Those that
    /// the iterator does not yield are dropped with it. A rendezvous holds no blocked sender's message.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::unbounded();
    /// sender.send_batch([1, 2]).unwrap();
    /// let backlog = receiver.drain();
    /// sender.send(3).unwrap();
    /// assert_eq!(backlog.collect::<Vec<_>>(), [1, 2]);
    /// ```
    pub fn drain(&self) -> Drain<'_, T> {
        let (shared, mut messages) = (&*self.shared, Vec::new());
        shared.recv_what_is_there(shared.queue.len(), &mut messages);
        if messages.is_empty() {
            run_dry(shared, Side::Recv, Outcome::Blocked);
        }
        Drain(messages.into_iter(), PhantomData)
    }
}

/// The iterator of [`Receiver::iter`].
#[must_use = "it receives nothing until it is iterated"]
pub struct Iter<'a, T>(&'a Receiver<T>);

/// The iterator of [`Receiver::try_iter`]. After a `None` it yields more if more is sent.
#[must_use = "it receives nothing until it is iterated"]
pub struct TryIter<'a, T>(&'a Receiver<T>);

/// Like [`Iter`], but it owns the receiver.
#[must_use = "it receives nothing until it is iterated"]
pub struct IntoIter<T>(Receiver<T>);

/// The iterator of [`Receiver::drain`].
pub struct Drain<'a, T>(std::vec::IntoIter<T>, PhantomData<&'a ()>);

impl<T> Iterator for Drain<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

macro_rules! receiving {
    ($($Type:ty: $method:ident),+) => {$(
        impl<T> Iterator for $Type {
            type Item = T;

            #[inline]
            fn next(&mut self) -> Option<T> {
                self.0.$method().ok()
            }
        }
    )+};
}

receiving!(Iter<'_, T>: recv, TryIter<'_, T>: try_recv, IntoIter<T>: recv);

impl<T> ExactSizeIterator for Drain<'_, T> {}
impl<T> FusedIterator for Drain<'_, T> {}
impl<T> FusedIterator for Iter<'_, T> {}
impl<T> FusedIterator for IntoIter<T> {}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}

opaque_debug!(Drain<'_, T>);
opaque_debug!(Iter<'_, T>);
opaque_debug!(TryIter<'_, T>);
opaque_debug!(IntoIter<T>);
