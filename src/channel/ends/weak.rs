//! A sender that does not keep its channel connected.

use std::sync::{Arc, Weak};

use super::observers::opaque_debug;
use super::sender::Sender;
use crate::channel::flavor::Shared;
use crate::channel::wait::Side;
use crate::sync::atomic::Ordering::Relaxed;

/// A handle that can become a [`Sender`] while the channel still has one.
pub struct WeakSender<T>(Weak<Shared<T>>);

impl<T> Sender<T> {
    /// A handle that does not count as a sender, for an actor that sends to itself and should
    /// still stop when its clients have gone.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::unbounded();
    /// let weak = sender.downgrade();
    /// weak.upgrade().unwrap().send(1).unwrap();
    /// drop(sender);
    /// assert!(weak.upgrade().is_none());
    /// assert_eq!(receiver.iter().collect::<Vec<_>>(), [1]);
    /// ```
    #[must_use]
    pub fn downgrade(&self) -> WeakSender<T> {
        WeakSender(Arc::downgrade(&self.shared))
    }
}

impl<T> WeakSender<T> {
    /// A new sender, or `None` once every sender has been dropped. It is lock-free.
    #[must_use]
    pub fn upgrade(&self) -> Option<Sender<T>> {
        let shared = self.0.upgrade()?;
        let more = |count| (count != 0).then(|| count + 1);
        let counted = shared.ends[Side::Send as usize].fetch_update(Relaxed, Relaxed, more);
        counted.is_ok().then(|| Sender { shared })
    }
}

impl<T> Clone for WeakSender<T> {
    fn clone(&self) -> Self {
        Self(Weak::clone(&self.0))
    }
}

opaque_debug!(WeakSender<T>);
