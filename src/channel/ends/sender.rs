//! The sending end.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::error::{SendError, SendTimeoutError, TrySendError};
use super::observers::end;
use crate::channel::flavor::Shared;
use crate::channel::wait::{Deadline, Outcome, Side};

/// The sending end of a channel. Clone it, or share it by reference, to send from many threads.
///
/// Only a channel of `Send` messages can cross threads:
///
/// ```compile_fail,E0277
/// let (sender, _receiver) = waitless::channel::unbounded();
/// std::thread::spawn(move || sender.send(std::rc::Rc::new(1)).is_ok());
/// ```
pub struct Sender<T> {
    pub(in crate::channel) shared: Arc<Shared<T>>,
}

impl<T> Sender<T> {
    /// Sends `message` if there is room now. On a channel with capacity it is wait-free.
    ///
    /// # Errors
    /// `Disconnected` if the channel is. Otherwise `Full` if it was at its capacity at some moment
    /// of the call, or its last place was [kept for a future](crate::channel#fairness).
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
        let mut slot = Some(message);
        match self.shared.try_call(Side::Send, &mut slot) {
            Outcome::Done => Ok(()),
            Outcome::Disconnected => refuse(&mut slot, TrySendError::Disconnected),
            Outcome::Blocked | Outcome::Deferred => refuse(&mut slot, TrySendError::Full),
        }
    }

    /// Sends `message`, and sleeps first for as long as the channel is full.
    ///
    /// # Errors
    /// If the channel is disconnected.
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
        let mut slot = Some(message);
        match self.shared.block(Side::Send, &mut slot, || Deadline::Never) {
            Outcome::Done => Ok(()),
            _ => refuse(&mut slot, SendError),
        }
    }

    /// Like [`send`](Self::send), but gives up after `timeout`. One too long for the clock, such
    /// as `Duration::MAX`, never runs out.
    ///
    /// # Errors
    /// If the channel is disconnected, or still full.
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
        self.send_by(&mut Some(message), || Deadline::after(timeout))
    }

    /// Like [`send`](Self::send), but gives up at `deadline`. If there is room it sends, even past
    /// the deadline.
    ///
    /// # Errors
    /// If the channel is disconnected, or still full.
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
        self.send_by(&mut Some(message), || Deadline::At(deadline))
    }

    /// Sends `message` without waiting. If the channel is full it makes room by taking out the
    /// oldest message, and returns that. It is lock-free. It takes even a place that a waiting sender is
    /// due, so a loop of these can starve one.
    ///
    /// A rendezvous has no older message, so `message` itself comes back if no receiver waits.
    ///
    /// # Errors
    /// If the channel is disconnected.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::bounded(1);
    /// assert_eq!(sender.force_send("stale"), Ok(None));
    /// assert_eq!(sender.force_send("fresh"), Ok(Some("stale")));
    /// assert_eq!(receiver.recv(), Ok("fresh"));
    /// ```
    pub fn force_send(&self, message: T) -> Result<Option<T>, SendError<T>> {
        let mut slot = Some(message);
        match self.shared.force_send(&mut slot) {
            true => Ok(slot),
            false => refuse(&mut slot, SendError),
        }
    }

    #[inline(always)]
    fn send_by(
        &self,
        slot: &mut Option<T>,
        deadline: impl Fn() -> Deadline,
    ) -> Result<(), SendTimeoutError<T>> {
        match self.shared.block(Side::Send, slot, deadline) {
            Outcome::Done => Ok(()),
            Outcome::Disconnected => refuse(slot, SendTimeoutError::Disconnected),
            Outcome::Blocked | Outcome::Deferred => refuse(slot, SendTimeoutError::Timeout),
        }
    }
}

/// Hands back the message in `slot`. It is apart so that its copies of the message take up no
/// stack while a send runs, even in a debug build.
#[inline]
pub(super) fn refuse<T, X, E>(slot: &mut Option<T>, error: fn(T) -> E) -> Result<X, E> {
    match slot.take() {
        Some(message) => Err(error(message)),
        None => unreachable!("a send that fails keeps its message"),
    }
}

end!(Sender, sender on Send, receiver);
