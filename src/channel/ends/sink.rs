//! A sender as a `Sink`.

use std::borrow::Cow;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_sink::Sink;

use super::error::SendError;
use super::future::SendFut;
use super::observers::{opaque_debug, views};
use super::sender::Sender;

impl<T> Sender<T> {
    /// A sink that sends what it is given. Needs the feature `stream`.
    ///
    /// ```
    /// use futures_util::SinkExt;
    ///
    /// let (sender, receiver) = waitless::channel::bounded(1);
    /// futures_lite::future::block_on(sender.sink().send(1)).unwrap();
    /// assert_eq!(receiver.recv(), Ok(1));
    /// ```
    pub fn sink(&self) -> SendSink<'_, T> {
        SendSink(SendFut::new(Cow::Borrowed(self), None))
    }

    /// Like [`sink`](Self::sink), but the sink owns this sender.
    pub fn into_sink<'a>(self) -> SendSink<'a, T> {
        SendSink(SendFut::new(Cow::Owned(self), None))
    }
}

/// The sink of [`Sender::sink`] and [`Sender::into_sink`].
///
/// It holds one message until it is flushed or asked for the next; dropping it drops that message.
/// Closing it only flushes, because the channel may have other senders. `start_send` panics if
/// `poll_ready` has not made room.
#[must_use = "it sends nothing until it is polled"]
pub struct SendSink<'a, T>(SendFut<'a, T>);

impl<T> SendSink<'_, T> {
    /// The sender that it sends with.
    pub fn sender(&self) -> &Sender<T> {
        &self.0.sender
    }
}

type Flushed<T> = Poll<Result<(), SendError<T>>>;

impl<T> Sink<T> for SendSink<'_, T> {
    type Error = SendError<T>;

    fn poll_ready(self: Pin<&mut Self>, context: &mut Context<'_>) -> Flushed<T> {
        self.poll_flush(context)
    }

    fn start_send(mut self: Pin<&mut Self>, message: T) -> Result<(), SendError<T>> {
        let unsent = &mut self.0.unsent;
        assert!(unsent.is_none(), "`start_send` came before `poll_ready`");
        *unsent = Some(message);
        Ok(())
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Flushed<T> {
        match self.0.unsent {
            Some(_) => Pin::new(&mut self.0).poll(context),
            None => Poll::Ready(Ok(())),
        }
    }

    fn poll_close(self: Pin<&mut Self>, context: &mut Context<'_>) -> Flushed<T> {
        self.poll_flush(context)
    }
}

/// The clone holds no message.
impl<T> Clone for SendSink<'_, T> {
    fn clone(&self) -> Self {
        Self(SendFut::new(self.0.sender.clone(), None))
    }
}

views!(SendSink of Sender at 0.sender);
opaque_debug!(SendSink<'_, T>);
