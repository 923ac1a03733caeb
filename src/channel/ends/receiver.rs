//! The receiving end.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::error::{RecvError, RecvTimeoutError, TryRecvError};
use super::observers::end;
use crate::channel::flavor::Shared;
use crate::channel::wait::{Deadline, Outcome, Side};

/// The receiving end of a channel. Clone it, or share it by reference, to receive on many threads:
/// each message goes to one of them.
///
/// Dropping the last receiver drops every message that is still in the channel.
pub struct Receiver<T> {
    pub(in crate::channel) shared: Arc<Shared<T>>,
}

impl<T> Receiver<T> {
    /// Takes the oldest message if there is one now. On a channel with capacity it is wait-free.
    ///
    /// # Errors
    /// If the channel was empty at some moment of the call: `Disconnected` if it was that by then,
    /// or else `Empty`.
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
        let mut slot = None;
        let error = match self.shared.try_call(Side::Recv, &mut slot) {
            Outcome::Disconnected => TryRecvError::Disconnected,
            _ => TryRecvError::Empty,
        };
        slot.ok_or(error)
    }

    /// Takes the oldest message, and sleeps first for as long as there is none.
    ///
    /// # Errors
    /// If the channel is empty and disconnected.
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
        let mut slot = None;
        self.shared.block(Side::Recv, &mut slot, || Deadline::Never);
        slot.ok_or(RecvError::Disconnected)
    }

    /// Like [`recv`](Self::recv), but gives up after `timeout`. One too long for the clock, such
    /// as `Duration::MAX`, never runs out.
    ///
    /// # Errors
    /// If the channel is still empty, or is empty and disconnected.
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
        self.recv_by(|| Deadline::after(timeout))
    }

    /// Like [`recv`](Self::recv), but gives up at `deadline`. If there is a message it takes it,
    /// even past the deadline.
    ///
    /// # Errors
    /// If the channel is still empty, or is empty and disconnected.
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
        self.recv_by(|| Deadline::At(deadline))
    }

    #[inline(always)]
    fn recv_by(&self, deadline: impl Fn() -> Deadline) -> Result<T, RecvTimeoutError> {
        let mut slot = None;
        let error = match self.shared.block(Side::Recv, &mut slot, deadline) {
            Outcome::Disconnected => RecvTimeoutError::Disconnected,
            _ => RecvTimeoutError::Timeout,
        };
        slot.ok_or(error)
    }
}

end!(Receiver, receiver on Recv, sender);
