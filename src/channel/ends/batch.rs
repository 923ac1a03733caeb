//! Sending and receiving many messages in one call.

use std::borrow::Cow;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::error::{RecvError, SendError, TryRecvError, TrySendError};
use super::future::{RecvFut, SendFut};
use super::observers::opaque_debug;
use super::receiver::Receiver;
use super::sender::Sender;
use crate::channel::wait::{Caller, Deadline, Kind, Outcome, Side, run_dry, task, thread};
use crate::queue::Batch;

impl<T> Sender<T> {
    /// Sends the messages in order, and sleeps whenever the channel is full. Those that fit at one
    /// moment are adjacent in the channel, so on an unbounded one all are. But if it is overtaken twice
    /// as it sleeps, its next message is sent alone, so that it cannot starve.
    ///
    /// It runs the iterator to its end before it sends anything.
    ///
    /// # Errors
    /// If the channel is disconnected. The error holds the messages that were not sent.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::bounded(2);
    /// std::thread::spawn(move || sender.send_batch(1..=5));
    /// assert_eq!(receiver.iter().collect::<Vec<_>>(), [1, 2, 3, 4, 5]);
    /// ```
    pub fn send_batch(
        &self,
        messages: impl IntoIterator<Item = T>,
    ) -> Result<(), SendError<Vec<T>>> {
        (self.send_all(messages, Kind::Thread)).map_err(|(_, unsent)| SendError(unsent))
    }

    /// Like [`send_batch`](Self::send_batch), but sends only as many as there is room for now.
    ///
    /// # Errors
    /// As for [`try_send`](Self::try_send). The error holds the messages that were not sent.
    ///
    /// ```
    /// use waitless::channel::{TrySendError, bounded};
    ///
    /// let (sender, _receiver) = bounded(2);
    /// assert_eq!(sender.try_send_batch(1..=4), Err(TrySendError::Full(vec![3, 4])));
    /// ```
    pub fn try_send_batch(
        &self,
        messages: impl IntoIterator<Item = T>,
    ) -> Result<(), TrySendError<Vec<T>>> {
        match self.send_all(messages, Kind::Try) {
            Ok(()) => Ok(()),
            Err((Outcome::Disconnected, unsent)) => Err(TrySendError::Disconnected(unsent)),
            Err((_, unsent)) => Err(TrySendError::Full(unsent)),
        }
    }

    /// Like [`send_batch`](Self::send_batch), but as a future.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::unbounded();
    /// futures_lite::future::block_on(sender.send_batch_async(1..=3)).unwrap();
    /// assert_eq!(receiver.len(), 3);
    /// ```
    pub fn send_batch_async(&self, messages: impl IntoIterator<Item = T>) -> SendBatchFut<'_, T> {
        SendBatchFut {
            next: SendFut::new(Cow::Borrowed(self), None),
            rest: Batch::from_iter(messages),
            is_finished: false,
        }
    }

    /// Goes on until all have gone, or a call of this `kind` fails.
    fn send_all(
        &self,
        messages: impl IntoIterator<Item = T>,
        kind: Kind,
    ) -> Result<(), (Outcome, Vec<T>)> {
        let (shared, slot, rest) = (&*self.shared, &mut None, &mut Batch::from_iter(messages));
        while !rest.is_empty() {
            let mut attempt = |slot: &mut _, who: &_| shared.send_some(slot, rest, who);
            let outcome = match kind {
                Kind::Try => attempt(slot, &Caller::new(Side::Send, kind)),
                _ => thread::block(shared, Side::Send, slot, || Deadline::Never, attempt),
            };
            if outcome != Outcome::Done {
                run_dry(shared, Side::Send, outcome);
                return Err((outcome, unsent(slot, rest)));
            }
        }
        Ok(())
    }
}

// These are apart so that their copies of a message take up no stack while a call runs.

fn unsent<T>(slot: &mut Option<T>, rest: &mut Batch<T>) -> Vec<T> {
    let mut unsent = Vec::with_capacity(rest.len() + 1);
    unload(slot, &mut unsent);
    rest.move_to(&mut unsent);
    unsent
}

fn unload<T>(slot: &mut Option<T>, messages: &mut Vec<T>) -> bool {
    slot.take().map(|message| messages.push(message)).is_some()
}

impl<T> Receiver<T> {
    /// Waits for a message, then appends it and those behind it to `buffer`, up to `limit` in all.
    /// Returns how many, which is 0 only if `limit` is. Other receivers may get messages in
    /// between.
    ///
    /// # Errors
    /// If the channel is empty and disconnected.
    ///
    /// ```
    /// let (sender, receiver) = waitless::channel::unbounded();
    /// sender.send_batch(1..=5).unwrap();
    /// let mut jobs = Vec::new();
    /// assert_eq!(receiver.recv_many(&mut jobs, 3), Ok(3));
    /// assert_eq!(receiver.recv_many(&mut jobs, 3), Ok(2));
    /// assert_eq!(jobs, [1, 2, 3, 4, 5]);
    /// ```
    pub fn recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> Result<usize, RecvError> {
        let mut first = None;
        if limit != 0 {
            self.shared
                .block(Side::Recv, &mut first, || Deadline::Never);
        }
        self.append_from(&mut first, buffer, limit)
    }

    /// Like [`recv_many`](Self::recv_many), but it does not wait.
    ///
    /// # Errors
    /// As for [`try_recv`](Self::try_recv).
    ///
    /// ```
    /// use waitless::channel::{TryRecvError, unbounded};
    ///
    /// let ((sender, receiver), mut jobs) = (unbounded(), Vec::new());
    /// sender.send_batch(1..=2).unwrap();
    /// assert_eq!(receiver.try_recv_many(&mut jobs, 8), Ok(2));
    /// assert_eq!(receiver.try_recv_many(&mut jobs, 8), Err(TryRecvError::Empty));
    /// ```
    pub fn try_recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> Result<usize, TryRecvError> {
        let mut first = None;
        if limit != 0 && !self.shared.try_call(Side::Recv, &mut first).is_final() {
            return Err(TryRecvError::Empty);
        }
        Ok(self.append_from(&mut first, buffer, limit)?)
    }

    /// Like [`recv_many`](Self::recv_many), but as a future. It is safe to cancel.
    ///
    /// ```
    /// let ((sender, receiver), mut jobs) = (waitless::channel::unbounded(), Vec::new());
    /// sender.send_batch(1..=5).unwrap();
    /// assert_eq!(futures_lite::future::block_on(receiver.recv_many_async(&mut jobs, 8)), Ok(5));
    /// ```
    pub fn recv_many_async<'a>(
        &'a self,
        buffer: &'a mut Vec<T>,
        limit: usize,
    ) -> RecvManyFut<'a, T> {
        RecvManyFut {
            first: self.recv_async(),
            buffer,
            limit,
        }
    }

    /// `first` is empty after a disconnect, or if `limit` is 0.
    fn append_from(
        &self,
        first: &mut Option<T>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, RecvError> {
        let before = buffer.len();
        if unload(first, buffer) {
            self.shared.recv_what_is_there(limit - 1, buffer);
        } else if limit != 0 {
            return Err(RecvError::Disconnected);
        }
        Ok(buffer.len() - before)
    }
}

/// The future of [`Sender::send_batch_async`].
///
/// Each poll sends as many as fit. If it is dropped before it is ready, the rest are dropped with
/// it; use [`into_inner`](Self::into_inner) to keep them.
#[must_use = "it sends nothing until it is awaited"]
pub struct SendBatchFut<'a, T> {
    next: SendFut<'a, T>,
    rest: Batch<T>,
    pub(super) is_finished: bool,
}

impl<T> SendBatchFut<'_, T> {
    /// Cancels the send, and returns the messages that have not been sent.
    pub fn into_inner(mut self) -> Vec<T> {
        unsent(&mut self.next.unsent, &mut self.rest)
    }
}

/// The messages are moved, never pinned.
impl<T> Unpin for SendBatchFut<'_, T> {}

impl<T> Future for SendBatchFut<'_, T> {
    type Output = Result<(), SendError<Vec<T>>>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        let (next, rest) = (&mut this.next, &mut this.rest);
        assert!(!this.is_finished, "a send was polled after it finished");
        let (shared, slot) = (&*next.sender.shared, &mut next.unsent);
        let mut outcome = Outcome::Done;
        while outcome == Outcome::Done && (slot.is_some() || !rest.is_empty()) {
            let attempt = |caller: &_| shared.send_some(slot, rest, caller);
            outcome = ready!(task::poll(shared, &mut next.caller, context, attempt));
        }
        this.is_finished = true;
        Poll::Ready(match outcome {
            Outcome::Done => Ok(()),
            _ => Err(SendError(unsent(slot, rest))),
        })
    }
}

/// The future of [`Receiver::recv_many_async`]. It takes messages only in the poll that is ready.
#[must_use = "it receives nothing until it is awaited"]
pub struct RecvManyFut<'a, T> {
    pub(super) first: RecvFut<'a, T>,
    buffer: &'a mut Vec<T>,
    limit: usize,
}

impl<T> Future for RecvManyFut<'_, T> {
    type Output = Result<usize, RecvError>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        let mut first = None;
        if this.limit != 0 {
            ready!(this.first.poll_into(&mut first, context));
        }
        this.first.is_finished = true;
        Poll::Ready((this.first.receiver).append_from(&mut first, this.buffer, this.limit))
    }
}

opaque_debug!(SendBatchFut<'_, T>);
opaque_debug!(RecvManyFut<'_, T>);
