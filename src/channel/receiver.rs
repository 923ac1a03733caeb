//! The receiving end.

use std::borrow::Cow;
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use super::error::{RecvError, RecvTimeoutError, TryRecvError};
use super::future::RecvFut;
use super::observers::observers;
use super::shared::Shared;

/// The receiving end of a channel. Clone it, or share it by reference, to receive on many threads:
/// each message goes to one of them.
///
/// Dropping the last receiver drops every message that is still in the channel.
pub struct Receiver<T> {
    pub(super) shared: Arc<Shared<T>>,
}

impl<T> Receiver<T> {
    /// Takes the oldest message if there is one now. It is wait-free while nobody sleeps on the
    /// channel.
    ///
    /// # Errors
    /// If the channel was empty at some moment of the call: `Disconnected` if every sender was
    /// gone by then, or else `Empty`.
    ///
    /// ```
    /// use waitless::channel::{TryRecvError, unbounded};
    ///
    /// let (sender, receiver) = unbounded();
    /// assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
    /// sender.send(1).unwrap();
    /// drop(sender);
    /// assert_eq!(receiver.try_recv(), Ok(1));
    /// assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
    /// ```
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.shared
            .try_recv()
            .inspect_err(|_| _ = self.shared.nudge_senders())
    }

    /// Takes the oldest message, and sleeps first for as long as there is none.
    ///
    /// # Errors
    /// If the channel is empty and every sender is gone.
    ///
    /// ```
    /// use waitless::channel::{RecvError, unbounded};
    ///
    /// let (sender, receiver) = unbounded();
    /// std::thread::spawn(move || sender.send(1));
    /// assert_eq!(receiver.recv(), Ok(1));
    /// assert_eq!(receiver.recv(), Err(RecvError::Disconnected));
    /// ```
    #[inline]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.recv_by(|| None).map_err(|_| RecvError::Disconnected)
    }

    /// Like [`recv`](Self::recv), but gives up after `timeout`. One too long for the clock, such
    /// as `Duration::MAX`, never runs out.
    ///
    /// # Errors
    /// If the channel is still empty, or is empty and every sender is gone.
    ///
    /// ```
    /// use std::time::Duration;
    /// use waitless::channel::{RecvTimeoutError, unbounded};
    ///
    /// let (sender, receiver) = unbounded();
    /// assert_eq!(receiver.recv_timeout(Duration::from_millis(1)), Err(RecvTimeoutError::Timeout));
    /// sender.send(1).unwrap();
    /// assert_eq!(receiver.recv_timeout(Duration::MAX), Ok(1));
    /// ```
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_by(|| Instant::now().checked_add(timeout))
    }

    /// Like [`recv`](Self::recv), but gives up at `deadline`. If there is a message it takes it,
    /// even past the deadline.
    ///
    /// # Errors
    /// If the channel is still empty, or is empty and every sender is gone.
    ///
    /// ```
    /// use std::time::Instant;
    /// use waitless::channel::{RecvTimeoutError, unbounded};
    ///
    /// let (sender, receiver) = unbounded();
    /// let deadline = Instant::now();
    /// sender.send(1).unwrap();
    /// assert_eq!(receiver.recv_deadline(deadline), Ok(1));
    /// assert_eq!(receiver.recv_deadline(deadline), Err(RecvTimeoutError::Timeout));
    /// ```
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_by(|| Some(deadline))
    }

    /// Like [`recv`](Self::recv), but as a future, for any executor. It is safe to cancel.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::unbounded();
    /// std::thread::spawn(move || sender.send(1));
    /// futures_lite::future::block_on(async { assert_eq!(receiver.recv_async().await, Ok(1)) });
    /// ```
    pub fn recv_async(&self) -> RecvFut<'_, T> {
        RecvFut::new(Cow::Borrowed(self))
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
        RecvFut::new(Cow::Owned(self))
    }

    /// Reads the clock only if it has to wait.
    #[inline]
    fn recv_by(&self, deadline: impl FnOnce() -> Option<Instant>) -> Result<T, RecvTimeoutError> {
        match self.try_recv() {
            Ok(message) => Ok(message),
            Err(TryRecvError::Empty) => self.wait_to_recv(deadline()),
            Err(TryRecvError::Disconnected) => Err(RecvTimeoutError::Disconnected),
        }
    }

    #[cold]
    fn wait_to_recv(&self, deadline: Option<Instant>) -> Result<T, RecvTimeoutError> {
        let attempt = || self.shared.attempt_recv();
        let stay_awake = || self.shared.nudge_senders();
        match self
            .shared
            .sleepers
            .threads
            .block(deadline, stay_awake, attempt)
        {
            Poll::Ready(result) => Ok(result?),
            Poll::Pending => Err(RecvTimeoutError::Timeout),
        }
    }
}

observers!(Receiver, receiver in receivers, sender in senders);

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        self.shared.remove_receiver();
    }
}
