//! Channels on [`Queue`](crate::Queue), for any number of senders and receivers, blocking or async.
//!
//! The names, signatures and errors are those of `flume` and `std::sync::mpsc`. Each end can block,
//! poll or be awaited on any executor, whatever the other ends do.
//!
//! ```
//! let (jobs, inbox) = waitless::channel::bounded(16);
//! let worker = std::thread::spawn(move || inbox.iter().sum::<u32>());
//! for job in 1..=100 {
//!     jobs.send(job).unwrap();
//! }
//! drop(jobs);
//! assert_eq!(worker.join().unwrap(), 5050);
//! ```
//!
//! # Disconnection
//!
//! When the last [`Sender`] is dropped, or any end calls [`close`](Sender::close), receivers get
//! the backlog and then an error, and sends fail and hand their message back.
//!
//! When the last [`Receiver`] is dropped, so is the backlog. A send that races with that drop may
//! succeed, and then its message is dropped too, by the time that the drop and the racing sends
//! have returned. Such a send may itself run the destructor of a message that is not its own.
//!
//! # Fairness
//!
//! Blocked threads are served oldest first: whoever frees a place or sends a message makes the
//! thread's call for it, before waking it. Futures are woken oldest first, and a newcomer may get in
//! before one is polled.
//!
//! A waiter that is overtaken again and again gets the next turn. Younger callers that can wait then
//! yield to it once. If it is a future, `try_send` finds the last place taken, at most 1,024 times. A
//! message is never kept from `try_recv`, from `drain` or from a call whose time is up.
//!
//! A future that is kept but not polled can sit on one wake-up. That never holds up a thread or a
//! stream. Other futures wait until the next place or message comes, or the other side runs dry.
//!
//! # Where it can lock
//!
//! Waiters stand in lists behind one lock per channel. These calls wait for it: a call, future or
//! selection that has to wait, `close` and the drop of a side's last end if anyone waits, and any
//! send or receive on a rendezvous.
//!
//! No other does. A call that has someone to wake and finds the lock taken leaves that to the
//! holder, who delays it if it is stopped. So on a channel with capacity an end's `try_` calls are
//! wait-free, apart from the wakers that they run. A waker is never run, cloned or dropped under
//! the lock. Outside Linux and Android, waking a thread takes a mutex that is only held for that.
//!
//! # Panics in wakers
//!
//! If a waker panics, the other waiters are still woken and no message is lost. The panic goes on from
//! the call that ran the waker only if that is a disconnect, or a send that has sent all that it had.

mod ends;
mod flavor;
mod wait;

/// The futures, streams and sinks, under the path that `flume` gives them.
pub mod r#async {
    pub use super::ends::batch::{RecvManyFut, SendBatchFut};
    pub use super::ends::closed::ClosedFut;
    pub use super::ends::future::{RecvFut, SendFut};
    #[cfg(feature = "stream")]
    pub use super::ends::{sink::SendSink, stream::RecvStream};
}

/// [`Selector`] and its error, under the path that `flume` gives them.
pub mod select {
    pub use super::ends::error::SelectError;
    pub use super::ends::selector::Selector;
}

use std::sync::Arc;

pub use r#async::*;
pub use ends::error::{
    RecvError, RecvTimeoutError, SelectTimeoutError, SendError, SendTimeoutError, TryRecvError,
    TrySelectError, TrySendError,
};
pub use ends::iter::{Drain, IntoIter, Iter, TryIter};
pub use ends::receiver::Receiver;
pub use ends::select::{Select, SelectedOperation};
pub use ends::sender::Sender;
pub use ends::weak::WeakSender;
use flavor::Shared;
pub use select::Selector;

/// Creates a channel that holds any number of messages, so that a send never waits.
///
/// ```
/// let (sender, receiver) = waitless::channel::unbounded();
/// sender.send("job").unwrap();
/// assert_eq!(receiver.recv(), Ok("job"));
/// ```
#[must_use]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    with_capacity(None)
}

/// Creates a channel that never holds more than `capacity` messages.
///
/// The capacity is only a limit: memory grows and shrinks with the backlog.
///
/// With a capacity of 0 it is a rendezvous: a send waits until a receiver does. A pending
/// [`recv_async`](Receiver::recv_async) counts as one, and if it is then cancelled the message goes
/// to the next receiver. [`try_recv`](Receiver::try_recv) cannot take the message of a pending
/// [`send_async`](Sender::send_async), but lets that send finish, and the next call gets it.
///
/// ```
/// use waitless::channel::{TrySendError, bounded};
///
/// let (sender, _receiver) = bounded(1);
/// assert_eq!(sender.try_send('a'), Ok(()));
/// assert_eq!(sender.try_send('b'), Err(TrySendError::Full('b')));
/// ```
#[must_use]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    with_capacity(Some(capacity))
}

/// [`unbounded`], under its name in `std::sync::mpsc`.
///
/// ```
/// use waitless::channel as mpsc;
///
/// let (sender, _receiver) = mpsc::channel::<char>();
/// assert_eq!(sender.capacity(), None);
/// ```
#[must_use]
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    unbounded()
}

/// [`bounded`], under its name in `std::sync::mpsc`.
///
/// ```
/// use waitless::channel as mpsc;
///
/// let (sender, _receiver): (mpsc::SyncSender<char>, _) = mpsc::sync_channel(8);
/// assert_eq!(sender.capacity(), Some(8));
/// ```
#[must_use]
pub fn sync_channel<T>(capacity: usize) -> (SyncSender<T>, Receiver<T>) {
    bounded(capacity)
}

/// What `std::sync::mpsc` calls the sender of a bounded channel.
pub type SyncSender<T> = Sender<T>;

#[inline]
fn with_capacity<T>(capacity: Option<usize>) -> (Sender<T>, Receiver<T>) {
    let shared = Arc::new(Shared::new(capacity));
    let sender = Sender {
        shared: Arc::clone(&shared),
    };
    (sender, Receiver { shared })
}
