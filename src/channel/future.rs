//! Sending and receiving as futures.
//!
//! A message moves only inside the poll that returns `Ready`, so a future that is dropped has had
//! no effect on the channel.

use std::borrow::Cow;
use std::pin::Pin;
use std::task::{Context, Poll};

use super::error::{RecvError, SendError};
use super::observers::opaque_debug;
use super::receiver::Receiver;
use super::sender::Sender;
use super::sleepers::Waiter;

/// The future of [`Sender::send_async`].
///
/// If it is dropped before it is ready, the message has not been sent and is dropped with it; use
/// [`into_inner`](Self::into_inner) to keep it. A wake-up that the future has not used goes to the
/// next sender. It panics if it is polled again after it was ready.
#[must_use = "it sends nothing until it is awaited"]
pub struct SendFut<'a, T> {
    sender: Cow<'a, Sender<T>>,
    pub(super) unsent: Option<T>,
    waiter: Waiter,
}

impl<'a, T> SendFut<'a, T> {
    pub(super) fn new(sender: Cow<'a, Sender<T>>, message: T) -> Self {
        Self {
            sender,
            unsent: Some(message),
            waiter: Waiter::default(),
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
        let shared = &this.sender.shared;
        let mut attempt = || shared.attempt_send(&mut this.unsent);
        match &shared.room {
            Some(room) => this.waiter.poll(&room.sleepers.tasks, context, attempt),
            None => attempt(),
        }
    }
}

impl<T> Drop for SendFut<'_, T> {
    fn drop(&mut self) {
        if let Some(room) = &self.sender.shared.room {
            self.waiter.cancel(&room.sleepers.tasks);
        }
    }
}

/// The future of [`Receiver::recv_async`].
///
/// If it is dropped before it is ready, it has taken no message, and a wake-up that it has not
/// used goes to the next receiver. While it is kept but not polled, it may hold that wake-up back
/// from other futures, though never from a thread.
#[must_use = "it receives nothing until it is awaited"]
pub struct RecvFut<'a, T> {
    receiver: Cow<'a, Receiver<T>>,
    waiter: Waiter,
    /// Whether its latest poll was ready.
    pub(super) is_finished: bool,
}

impl<'a, T> RecvFut<'a, T> {
    pub(super) fn new(receiver: Cow<'a, Receiver<T>>) -> Self {
        Self {
            receiver,
            waiter: Waiter::default(),
            is_finished: false,
        }
    }
}

impl<T> Future for RecvFut<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        let shared = &this.receiver.shared;
        let outcome = shared.poll_recv(&mut this.waiter, &shared.sleepers.tasks, context);
        this.is_finished = outcome.is_ready();
        outcome
    }
}

impl<T> Drop for RecvFut<'_, T> {
    fn drop(&mut self) {
        self.waiter.cancel(&self.receiver.shared.sleepers.tasks);
    }
}

opaque_debug!(SendFut<'_, T>);
opaque_debug!(RecvFut<'_, T>);
