//! The sending end.

use std::borrow::Cow;
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use super::error::{SendError, SendTimeoutError, TrySendError};
use super::future::SendFut;
use super::observers::observers;
use super::shared::Shared;

/// The sending end of a channel. Clone it, or share it by reference, to send from many threads.
///
/// Only a channel of `Send` messages can cross threads:
///
/// ```compile_fail,E0277
/// let (sender, _receiver) = waitless::channel::unbounded();
/// std::thread::spawn(move || sender.send(std::rc::Rc::new(1)).is_ok());
/// ```
pub struct Sender<T> {
    pub(super) shared: Arc<Shared<T>>,
}

impl<T> Sender<T> {
    /// Sends `message` if there is room now. It is wait-free while nobody sleeps on the channel.
    ///
    /// # Errors
    /// `Disconnected` if every receiver is gone. Otherwise `Full` if the channel is at its
    /// capacity, counting the places of other calls that are in flight.
    ///
    /// ```
    /// use waitless::channel::{TrySendError, bounded};
    ///
    /// let (sender, receiver) = bounded(1);
    /// assert_eq!(sender.try_send(1), Ok(()));
    /// assert_eq!(sender.try_send(2), Err(TrySendError::Full(2)));
    /// drop(receiver);
    /// assert_eq!(sender.try_send(3), Err(TrySendError::Disconnected(3)));
    /// ```
    #[inline]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        self.shared.try_send(message)
    }

    /// Sends `message`, and sleeps first for as long as the channel is full.
    ///
    /// # Errors
    /// If every receiver is gone.
    ///
    /// ```
    /// use waitless::channel::{SendError, unbounded};
    ///
    /// let (sender, receiver) = unbounded();
    /// assert_eq!(sender.send(1), Ok(()));
    /// drop(receiver);
    /// assert_eq!(sender.send(2), Err(SendError(2)));
    /// ```
    #[inline]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        self.send_by(message, || None)
            .map_err(|error| SendError(error.into_inner()))
    }

    /// Like [`send`](Self::send), but gives up after `timeout`. One too long for the clock, such
    /// as `Duration::MAX`, never runs out.
    ///
    /// # Errors
    /// If every receiver is gone, or the channel is still full.
    ///
    /// ```
    /// use std::time::Duration;
    /// use waitless::channel::{SendTimeoutError, bounded};
    ///
    /// let (sender, _receiver) = bounded(1);
    /// let timeout = Duration::from_millis(1);
    /// assert_eq!(sender.send_timeout(1, timeout), Ok(()));
    /// assert_eq!(sender.send_timeout(2, timeout), Err(SendTimeoutError::Timeout(2)));
    /// ```
    pub fn send_timeout(&self, message: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.send_by(message, || Instant::now().checked_add(timeout))
    }

    /// Like [`send`](Self::send), but gives up at `deadline`. If there is room it sends, even past
    /// the deadline.
    ///
    /// # Errors
    /// If every receiver is gone, or the channel is still full.
    ///
    /// ```
    /// use std::time::Instant;
    /// use waitless::channel::{SendTimeoutError, bounded};
    ///
    /// let (sender, _receiver) = bounded(1);
    /// let deadline = Instant::now();
    /// assert_eq!(sender.send_deadline(1, deadline), Ok(()));
    /// assert_eq!(sender.send_deadline(2, deadline), Err(SendTimeoutError::Timeout(2)));
    /// ```
    pub fn send_deadline(&self, message: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        self.send_by(message, || Some(deadline))
    }

    /// Like [`send`](Self::send), but as a future, for any executor.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::bounded(1);
    /// futures_lite::future::block_on(async { sender.send_async(1).await.unwrap() });
    /// assert_eq!(receiver.recv(), Ok(1));
    /// ```
    pub fn send_async(&self, message: T) -> SendFut<'_, T> {
        SendFut::new(Cow::Borrowed(self), message)
    }

    /// Like [`send_async`](Self::send_async), but the future owns this sender.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::bounded(1);
    /// futures_lite::future::block_on(sender.into_send_async(1)).unwrap();
    /// assert_eq!(receiver.iter().collect::<Vec<_>>(), [1]);
    /// ```
    pub fn into_send_async<'a>(self, message: T) -> SendFut<'a, T> {
        SendFut::new(Cow::Owned(self), message)
    }

    /// Reads the clock only if it has to wait.
    #[inline]
    fn send_by(
        &self,
        message: T,
        deadline: impl FnOnce() -> Option<Instant>,
    ) -> Result<(), SendTimeoutError<T>> {
        match self.try_send(message) {
            Ok(()) => Ok(()),
            Err(TrySendError::Full(message)) => self.wait_to_send(message, deadline()),
            Err(TrySendError::Disconnected(message)) => Err(SendError(message).into()),
        }
    }

    #[cold]
    fn wait_to_send(
        &self,
        message: T,
        deadline: Option<Instant>,
    ) -> Result<(), SendTimeoutError<T>> {
        let room = self.shared.room.as_ref().expect("it was full");
        let mut unsent = Some(message);
        let attempt = || self.shared.attempt_send(&mut unsent);
        match room.sleepers.threads.block(deadline, || false, attempt) {
            Poll::Ready(result) => Ok(result?),
            Poll::Pending => Err(SendTimeoutError::Timeout(unsent.expect("it is pending"))),
        }
    }
}

observers!(Sender, sender in senders, receiver in receivers);

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.shared.remove_sender();
    }
}
