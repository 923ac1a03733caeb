//! Waiting for the disconnect.

use std::pin::Pin;
use std::task::{Context, Poll};

use super::observers::opaque_debug;
use super::sender::Sender;
use crate::channel::wait::{Caller, Kind, Side, task};

impl<T> Sender<T> {
    /// A future that is ready once no message can be sent any more: every receiver has been dropped,
    /// or the channel has been [closed](Self::close). It is safe to cancel.
    ///
    /// ```
    /// let (results, inbox) = waitless::channel::unbounded::<u32>();
    /// std::thread::spawn(move || drop(inbox));
    /// futures_lite::future::block_on(results.closed());
    /// assert!(results.send(1).is_err());
    /// ```
    pub fn closed(&self) -> ClosedFut<'_, T> {
        ClosedFut {
            sender: self,
            caller: Caller::new(Side::Send, Kind::Future),
            is_finished: false,
        }
    }
}

/// The future of [`Sender::closed`].
#[must_use = "it does nothing until it is awaited"]
pub struct ClosedFut<'a, T> {
    sender: &'a Sender<T>,
    caller: Caller,
    pub(super) is_finished: bool,
}

impl<T> Future for ClosedFut<'_, T> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let this = self.get_mut();
        let (shared, waker) = (&*this.sender.shared, context.waker());
        if !shared.is_disconnected() {
            task::watch(shared, &mut this.caller, Some(waker.clone()));
        }
        this.is_finished = shared.is_disconnected();
        (this.is_finished.then_some(())).map_or(Poll::Pending, Poll::Ready)
    }
}

impl<T> Drop for ClosedFut<'_, T> {
    fn drop(&mut self) {
        task::watch(&*self.sender.shared, &mut self.caller, None);
    }
}

opaque_debug!(ClosedFut<'_, T>);
