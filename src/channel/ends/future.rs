//! Sending and receiving as futures.

use std::borrow::Cow;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::error::{RecvError, SendError};
use super::observers::{opaque_debug, views};
use super::receiver::Receiver;
use super::sender::{Sender, refuse};
use crate::channel::wait::{Caller, Kind, Side, task};

impl<T> Sender<T> {
    /// Like [`send`](Self::send), but as a future, for any executor.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::bounded(1);
    /// futures_lite::future::block_on(async { sender.send_async(1).await.unwrap() });
    /// assert_eq!(receiver.recv(), Ok(1));
    /// ```
    pub fn send_async(&self, message: T) -> SendFut<'_, T> {
        SendFut::new(Cow::Borrowed(self), Some(message))
    }

    /// Like [`send_async`](Self::send_async), but the future owns this sender.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::bounded(1);
    /// futures_lite::future::block_on(sender.into_send_async(1)).unwrap();
    /// assert_eq!(receiver.iter().collect::<Vec<_>>(), [1]);
    /// ```
    pub fn into_send_async<'a>(self, message: T) -> SendFut<'a, T> {
        SendFut::new(Cow::Owned(self), Some(message))
    }
}

impl<T> Receiver<T> {
    /// Like [`recv`](Self::recv), but as a future, for any executor. It is safe to cancel.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::unbounded();
    /// std::thread::spawn(move || sender.send(1));
    /// futures_lite::future::block_on(async { assert_eq!(receiver.recv_async().await, Ok(1)) });
    /// ```
    pub fn recv_async(&self) -> RecvFut<'_, T> {
        RecvFut::new(Cow::Borrowed(self), Kind::Future)
    }

    /// Like [`recv_async`](Self::recv_async), but the future owns this receiver.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::unbounded();
    /// sender.send(1).unwrap();
    /// assert_eq!(futures_lite::future::block_on(receiver.into_recv_async()), Ok(1));
    /// assert!(sender.is_disconnected());
    /// ```
    pub fn into_recv_async<'a>(self) -> RecvFut<'a, T> {
        RecvFut::new(Cow::Owned(self), Kind::Future)
    }
}

/// The future of [`Sender::send_async`].
///
/// If it is dropped before it is ready, the message has not been sent and is dropped with it; use
/// [`into_inner`](Self::into_inner) to keep it. A wake-up that the future has not used goes to the
/// next sender. It panics if it is polled again after it was ready.
#[must_use = "it sends nothing until it is awaited"]
pub struct SendFut<'a, T> {
    pub(super) sender: Cow<'a, Sender<T>>,
    pub(super) unsent: Option<T>,
    pub(super) caller: Caller,
}

impl<'a, T> SendFut<'a, T> {
    #[inline]
    pub(super) fn new(sender: Cow<'a, Sender<T>>, unsent: Option<T>) -> Self {
        Self {
            sender,
            unsent,
            caller: Caller::new(Side::Send, Kind::Future),
        }
    }

    /// Cancels the send and returns its message, or `None` if the future has been ready.
    ///
    /// ```
    /// use futures_lite::future::{block_on, poll_once};
    ///
    /// let (sender, _receiver) = waitless::channel::bounded(1);
    /// sender.send(1).unwrap();
    /// let mut send = sender.send_async(2);
    /// assert_eq!(block_on(poll_once(&mut send)), None);
    /// assert_eq!(send.into_inner(), Some(2));
    /// ```
    pub fn into_inner(mut self) -> Option<T> {
        self.unsent.take()
    }
}

/// The message is moved, never pinned.
impl<T> Unpin for SendFut<'_, T> {}

impl<T> Future for SendFut<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        assert!(this.unsent.is_some(), "a send was polled after it finished");
        let (shared, slot) = (&*this.sender.shared, &mut this.unsent);
        let attempt = |who: &_| shared.call(Side::Send, slot, who);
        ready!(task::poll(shared, &mut this.caller, context, attempt));
        match this.unsent {
            None => Poll::Ready(Ok(())),
            Some(_) => Poll::Ready(refuse(&mut this.unsent, SendError)),
        }
    }
}

impl<T> Drop for SendFut<'_, T> {
    #[inline]
    fn drop(&mut self) {
        task::cancel(&*self.sender.shared, &mut self.caller);
    }
}

/// The future of [`Receiver::recv_async`].
///
/// If it is dropped before it is ready, it has taken no message, and a wake-up that it has not
/// used goes to the next receiver. While it is kept but not polled, it may hold that wake-up back
/// from other futures, though never from a thread.
#[must_use = "it receives nothing until it is awaited"]
pub struct RecvFut<'a, T> {
    pub(super) receiver: Cow<'a, Receiver<T>>,
    caller: Caller,
    /// Whether its latest poll was ready.
    pub(super) is_finished: bool,
}

impl<'a, T> RecvFut<'a, T> {
    #[inline]
    pub(super) fn new(receiver: Cow<'a, Receiver<T>>, kind: Kind) -> Self {
        Self {
            receiver,
            caller: Caller::new(Side::Recv, kind),
            is_finished: false,
        }
    }

    /// When it is ready, an empty `slot` means a disconnect.
    #[inline(always)]
    pub(super) fn poll_into(&mut self, slot: &mut Option<T>, context: &mut Context) -> Poll<()> {
        let shared = &*self.receiver.shared;
        let attempt = |who: &_| shared.call(Side::Recv, slot, who);
        let progress = task::poll(shared, &mut self.caller, context, attempt);
        self.is_finished = progress.is_ready();
        progress.map(drop)
    }
}

impl<T> Future for RecvFut<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let mut slot = None;
        ready!(self.get_mut().poll_into(&mut slot, context));
        match slot {
            Some(message) => Poll::Ready(Ok(message)),
            None => Poll::Ready(Err(RecvError::Disconnected)),
        }
    }
}

impl<T> Drop for RecvFut<'_, T> {
    #[inline]
    fn drop(&mut self) {
        task::cancel(&*self.receiver.shared, &mut self.caller);
    }
}

views!(SendFut of Sender at sender);
views!(RecvFut of Receiver at receiver);
opaque_debug!(SendFut<'_, T>);
opaque_debug!(RecvFut<'_, T>);
