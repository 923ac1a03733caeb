//! Why a send or a receive failed. The types, variants and traits are `flume`'s.

use std::error::Error;
use std::fmt::{self, Debug, Display, Formatter};

const NO_RECEIVER: &str = "sending on a closed channel";
const NO_SENDER: &str = "receiving on an empty and closed channel";
const NO_ARM_IN_TIME: &str = "timed out waiting for a channel";

/// The channel is closed, or every receiver is gone. Holds the message that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T>(pub T);

/// Why [`try_send`](crate::channel::Sender::try_send) failed. Holds the message that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// The channel has no room.
    Full(T),
    /// The channel is closed, or every receiver is gone.
    Disconnected(T),
}

/// Why a send with a timeout or deadline failed. Holds the message that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SendTimeoutError<T> {
    /// The channel still had no room when the time was up.
    Timeout(T),
    /// The channel is closed, or every receiver is gone.
    Disconnected(T),
}

/// Why [`recv`](crate::channel::Receiver::recv) failed.
///
/// Its one value can be written as in `flume` or as in `std::sync::mpsc`:
///
/// ```
/// use waitless::channel::{RecvError, unbounded};
///
/// let (_, receiver) = unbounded::<char>();
/// assert_eq!(receiver.recv(), Err(RecvError::Disconnected));
/// assert_eq!(receiver.recv(), Err(RecvError));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvError {
    /// The channel is empty, and is closed or has no sender.
    Disconnected,
}

/// Gives the variant the enum's name as a value. Only a glob import may share a name in that way,
/// and a constant would draw a lint wherever it is matched.
mod std_spelling {
    #[doc(hidden)]
    pub use super::RecvError::Disconnected as RecvError;
}
pub use std_spelling::*;

/// Why [`try_recv`](crate::channel::Receiver::try_recv) failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// The channel is empty, but more may be sent.
    Empty,
    /// The channel is empty, and is closed or has no sender.
    Disconnected,
}

/// Why a receive with a timeout or deadline failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvTimeoutError {
    /// The channel was still empty when the time was up.
    Timeout,
    /// The channel is empty, and is closed or has no sender.
    Disconnected,
}

/// Why a [`Selector`](crate::channel::Selector) gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SelectError {
    /// No arm was ready when the time was up.
    Timeout,
}

/// No arm of a [`Select`](crate::channel::Select) was ready.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrySelectError;

/// No arm of a [`Select`](crate::channel::Select) was ready when the time was up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SelectTimeoutError;

impl<T> SendError<T> {
    /// The message that was not sent.
    ///
    /// ```
    /// let (sender, _) = waitless::channel::unbounded();
    /// assert_eq!(sender.send('a').unwrap_err().into_inner(), 'a');
    /// ```
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> TrySendError<T> {
    /// The message that was not sent.
    ///
    /// ```
    /// let (sender, _) = waitless::channel::unbounded();
    /// assert_eq!(sender.try_send('a').unwrap_err().into_inner(), 'a');
    /// ```
    pub fn into_inner(self) -> T {
        let (Self::Full(message) | Self::Disconnected(message)) = self;
        message
    }
}

impl<T> SendTimeoutError<T> {
    /// The message that was not sent.
    ///
    /// ```
    /// let (sender, _) = waitless::channel::unbounded();
    /// let error = sender.send_timeout('a', std::time::Duration::ZERO).unwrap_err();
    /// assert_eq!(error.into_inner(), 'a');
    /// ```
    pub fn into_inner(self) -> T {
        let (Self::Timeout(message) | Self::Disconnected(message)) = self;
        message
    }
}

/// Implements a formatting trait with a fixed text per variant, so that `T` needs no bound.
macro_rules! texts {
    (Error for $Type:ident$(<$T:ident>)? { $($texts:tt)+ }) => {
        texts!(Display for $Type$(<$T>)? { $($texts)+ });
        impl$(<$T>)? Error for $Type$(<$T>)? {}
    };
    ($Trait:ident for $Type:ident$(<$T:ident>)? { $($variant:pat => $text:expr),+ $(,)? }) => {
        impl$(<$T>)? $Trait for $Type$(<$T>)? {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                f.pad(match self { $($variant => $text),+ })
            }
        }
    };
}

texts!(Debug for SendError<T> { _ => "SendError(..)" });
texts!(Debug for TrySendError<T> {
    Self::Full(_) => "Full(..)",
    Self::Disconnected(_) => "Disconnected(..)",
});
texts!(Debug for SendTimeoutError<T> {
    Self::Timeout(_) => "Timeout(..)",
    Self::Disconnected(_) => "Disconnected(..)",
});

texts!(Error for SendError<T> { _ => NO_RECEIVER });
texts!(Error for TrySendError<T> {
    Self::Full(_) => "sending on a full channel",
    Self::Disconnected(_) => NO_RECEIVER,
});
texts!(Error for SendTimeoutError<T> {
    Self::Timeout(_) => "timed out sending on a full channel",
    Self::Disconnected(_) => NO_RECEIVER,
});
texts!(Error for RecvError { Self::Disconnected => NO_SENDER });
texts!(Error for TryRecvError {
    Self::Empty => "receiving on an empty channel",
    Self::Disconnected => NO_SENDER,
});
texts!(Error for RecvTimeoutError {
    Self::Timeout => "timed out receiving on an empty channel",
    Self::Disconnected => NO_SENDER,
});
texts!(Error for SelectError { Self::Timeout => NO_ARM_IN_TIME });
texts!(Error for SelectTimeoutError { _ => NO_ARM_IN_TIME });
texts!(Error for TrySelectError { _ => "no channel is ready" });

macro_rules! from_disconnect {
    ($($Send:ident, $Recv:ident;)+) => {$(
        impl<T> From<SendError<T>> for $Send<T> {
            fn from(SendError(message): SendError<T>) -> Self {
                Self::Disconnected(message)
            }
        }

        impl From<RecvError> for $Recv {
            fn from(_: RecvError) -> Self {
                Self::Disconnected
            }
        }
    )+};
}

from_disconnect!(TrySendError, TryRecvError; SendTimeoutError, RecvTimeoutError;);
