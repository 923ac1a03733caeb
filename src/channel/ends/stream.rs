//! All that needs `futures-core`: a receiver as a `Stream`, and the traits for `futures::select!`.

use std::borrow::Cow;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_core::{FusedFuture, FusedStream, Stream};

use super::batch::{RecvManyFut, SendBatchFut};
use super::closed::ClosedFut;
use super::future::{RecvFut, SendFut};
use super::observers::{opaque_debug, views};
use super::receiver::Receiver;
use crate::channel::wait::Kind;

impl<T> Receiver<T> {
    /// A stream of the messages, which ends when the channel is empty and disconnected.
    /// Needs the feature `stream`.
    ///
    /// ```
    /// use futures_lite::{StreamExt, future::block_on};
    ///
    /// let (sender, receiver) = waitless::channel::unbounded();
    /// sender.send(1).unwrap();
    /// assert_eq!(block_on(receiver.stream().next()), Some(1));
    /// ```
    pub fn stream(&self) -> RecvStream<'_, T> {
        RecvStream::new(Cow::Borrowed(self))
    }

    /// Like [`stream`](Self::stream), but the stream owns this receiver.
    ///
    /// ```
    /// use futures_lite::{StreamExt, future::block_on};
    ///
    /// let (sender, receiver) = waitless::channel::bounded(1);
    /// std::thread::spawn(move || (1..=3).try_for_each(|job| sender.send(job)));
    /// assert_eq!(block_on(receiver.into_stream().collect::<Vec<_>>()), [1, 2, 3]);
    /// ```
    pub fn into_stream<'a>(self) -> RecvStream<'a, T> {
        RecvStream::new(Cow::Owned(self))
    }
}

/// The stream of [`Receiver::stream`] and [`Receiver::into_stream`].
///
/// A stream that is no longer polled holds up no other receiver, because a message wakes every
/// stream that waits. For a large pool of tasks, [`Receiver::recv_async`] is cheaper: it wakes one.
#[must_use = "it receives nothing until it is polled"]
pub struct RecvStream<'a, T> {
    next: RecvFut<'a, T>,
    has_ended: bool,
}

impl<'a, T> RecvStream<'a, T> {
    fn new(receiver: Cow<'a, Receiver<T>>) -> Self {
        Self {
            next: RecvFut::new(receiver, Kind::Stream),
            has_ended: false,
        }
    }
}

impl<T> Stream for RecvStream<'_, T> {
    type Item = T;

    #[inline]
    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<T>> {
        let this = self.get_mut();
        let mut slot = None;
        ready!(this.next.poll_into(&mut slot, context));
        this.has_ended = slot.is_none();
        Poll::Ready(slot)
    }
}

impl<T> Clone for RecvStream<'_, T> {
    fn clone(&self) -> Self {
        Self::new(self.next.receiver.clone())
    }
}

views!(RecvStream of Receiver at next.receiver);
opaque_debug!(RecvStream<'_, T>);

macro_rules! fused {
    ($($Trait:ident for $Type:ident: |$it:ident| $has_ended:expr;)+) => {$(
        impl<T> $Trait for $Type<'_, T> {
            fn is_terminated(&self) -> bool {
                let $it = self;
                $has_ended
            }
        }
    )+};
}

fused! {
    FusedStream for RecvStream: |it| it.has_ended;
    FusedFuture for RecvFut: |it| it.is_finished;
    FusedFuture for SendFut: |it| it.unsent.is_none();
    FusedFuture for RecvManyFut: |it| it.first.is_finished;
    FusedFuture for SendBatchFut: |it| it.is_finished;
    FusedFuture for ClosedFut: |it| it.is_finished;
}
