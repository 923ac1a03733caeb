//! What the ends of a channel share, and the attempts that every send and receive is made of.
//!
//! **The last receiver** zeroes its count, fences, and drops messages until the queue is empty.
//! **A sender** pushes, fences, and reads that count again. So either the receiver finds the
//! message, or the sender finds the zero and drops one message itself. One is enough: each push
//! that the receiver missed is followed by a pop of its own, and that keeps a send wait-free.

use std::task::{Context, Poll};

use super::error::{RecvError, SendError, TryRecvError, TrySendError};
use super::room::Room;
use super::sleepers::{Fenced, Side, Sleepers, Waiter};
use crate::Queue;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

pub(super) struct Shared<T> {
    pub(super) queue: Queue<T>,
    /// `None` if the channel is unbounded.
    pub(super) room: Option<Room>,
    /// Receivers that wait for a message.
    pub(super) sleepers: Side,
    /// Streams that wait for a message. A stream is not told when its `next()` is cancelled, so it
    /// could not pass a wake-up on. Each message wakes them all, and one of `sleepers` besides.
    pub(super) streams: Sleepers,
    pub(super) senders: Ends,
    pub(super) receivers: Ends,
}

/// How many senders, or receivers, there are. Once it is zero it stays so. It cannot overflow,
/// because each end also holds the channel's `Arc`.
pub(super) struct Ends(AtomicUsize);

impl Ends {
    #[inline]
    pub(super) fn count(&self) -> usize {
        // Acquire: `remove`. Whoever sees no sender sees every message.
        self.0.load(Acquire)
    }

    pub(super) fn add(&self) {
        self.0.fetch_add(1, Relaxed);
    }

    /// Returns whether that was the last.
    fn remove(&self) -> bool {
        self.0.fetch_sub(1, AcqRel) == 1
    }
}

impl<T> Shared<T> {
    /// For one sender and one receiver.
    pub(super) fn new(room: Option<Room>) -> Self {
        Self {
            queue: Queue::new(),
            room,
            sleepers: Side::new(),
            streams: Sleepers::new(),
            senders: Ends(AtomicUsize::new(1)),
            receivers: Ends(AtomicUsize::new(1)),
        }
    }

    #[inline]
    pub(super) fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        if self.receivers.count() == 0 {
            return Err(TrySendError::Disconnected(message));
        }
        if self.room.as_ref().is_some_and(|room| !room.take()) {
            return Err(TrySendError::Full(message));
        }
        self.queue.push(message);
        let fenced = Fenced::now();
        self.sleepers.wake_one(fenced);
        self.streams.wake_all(fenced);
        if self.receivers.count() == 0 {
            self.drop_one_message();
        }
        Ok(())
    }

    #[cold]
    fn drop_one_message(&self) {
        drop(self.pop());
    }

    #[inline]
    pub(super) fn try_recv(&self) -> Result<T, TryRecvError> {
        match self.pop() {
            Some(message) => Ok(message),
            None if self.senders.count() > 0 => Err(TryRecvError::Empty),
            // The last sender may have sent since the first look.
            None => self.pop().ok_or(TryRecvError::Disconnected),
        }
    }

    #[inline]
    fn pop(&self) -> Option<T> {
        let message = self.queue.pop()?;
        if let Some(room) = &self.room {
            room.free();
        }
        Some(message)
    }

    /// `try_send` for a caller that will wait. The message stays in `unsent` while it is `Pending`.
    #[inline]
    pub(super) fn attempt_send(&self, unsent: &mut Option<T>) -> Poll<Result<(), SendError<T>>> {
        let message = unsent.take().expect("a send was polled after it finished");
        match self.try_send(message) {
            Ok(()) => Poll::Ready(Ok(())),
            Err(TrySendError::Disconnected(message)) => Poll::Ready(Err(SendError(message))),
            Err(TrySendError::Full(message)) => {
                *unsent = Some(message);
                Poll::Pending
            }
        }
    }

    /// `try_recv` for a caller that will wait.
    #[inline]
    pub(super) fn attempt_recv(&self) -> Poll<Result<T, RecvError>> {
        match self.try_recv() {
            Ok(message) => Poll::Ready(Ok(message)),
            Err(TryRecvError::Disconnected) => Poll::Ready(Err(RecvError::Disconnected)),
            Err(TryRecvError::Empty) => Poll::Pending,
        }
    }

    /// See [`Room::nudge`].
    #[inline]
    pub(super) fn nudge_senders(&self) -> bool {
        self.room.as_ref().is_some_and(Room::nudge)
    }

    /// One poll of a future or stream that waits among `sleepers`.
    #[inline]
    pub(super) fn poll_recv(
        &self,
        waiter: &mut Waiter,
        sleepers: &Sleepers,
        context: &mut Context<'_>,
    ) -> Poll<Result<T, RecvError>> {
        let outcome = waiter.poll(sleepers, context, || self.attempt_recv());
        if outcome.is_pending() && self.nudge_senders() {
            context.waker().wake_by_ref();
        }
        outcome
    }

    pub(super) fn remove_sender(&self) {
        if self.senders.remove() {
            let fenced = Fenced::now();
            self.sleepers.wake_all(fenced);
            self.streams.wake_all(fenced);
        }
    }

    /// If a message's destructor panics, the others are still dropped, as in a `Vec`.
    pub(super) fn remove_receiver(&self) {
        struct Backlog<'a, T>(&'a Shared<T>);

        impl<T> Backlog<'_, T> {
            fn clear(&self) {
                while self.0.pop().is_some() {}
            }
        }

        impl<T> Drop for Backlog<'_, T> {
            fn drop(&mut self) {
                self.clear();
            }
        }

        if self.receivers.remove() {
            let fenced = Fenced::now();
            let backlog = Backlog(self);
            // First, because a destructor may take long, or wait for one of these senders.
            if let Some(room) = &self.room {
                room.sleepers.wake_all(fenced);
            }
            backlog.clear();
        }
    }
}
