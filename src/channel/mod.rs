//! Channels on [`Queue`](crate::Queue), for any number of senders and receivers, blocking or async.
//!
//! The names and errors are those of `flume` and `std::sync::mpsc`. Each end can block, poll or be
//! awaited on any executor, whatever the other ends do.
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
//! When the last [`Sender`] is dropped, receivers get the backlog and then an error. When the last
//! [`Receiver`] is dropped, so is the backlog, and sends fail and hand their message back. A send
//! that races with that drop may succeed, and then its message is dropped too, by the time that
//! the drop and the racing sends have returned. Such a send may itself run the destructor of one
//! message, not always its own.
//!
//! # Fairness
//!
//! Sleepers are woken oldest first, but a caller that has not slept can get in before them. One
//! that is beaten goes to the back of the line, so under constant overload it can starve.
//!
//! # Where it can lock
//!
//! Messages never pass through a lock. Sleepers do: a thread or future that has to wait joins a
//! list of the `event-listener` crate, which a mutex guards. It counts as a sleeper from just
//! before it joins until it is woken or gives up. These, and nothing else, take such a mutex:
//!
//! | Call | Takes it |
//! | --- | --- |
//! | Any send | If a receiver sleeps, to wake it. If it lost a race for the last place, or raced with the last receiver's drop, while another sender sleeps, to wake that one. |
//! | Any receive | If a sender sleeps, to wake it. |
//! | A blocking call, future or stream that has to wait | To join the list, to be polled, and to leave the list. |
//! | Dropping the last sender or receiver | If the other side has sleepers, to wake them all. |
//!
//! So [`try_send`](Sender::try_send) and [`try_recv`](Receiver::try_recv) are as wait-free as the
//! queue while nobody sleeps. Wakers are run, cloned and dropped with no lock held.

mod error;
// The model checkers cannot see inside `event-listener`, so they get it behind a lock of their own.
#[cfg_attr(any(waitless_loom, waitless_shuttle), path = "event/model.rs")]
#[cfg_attr(not(any(waitless_loom, waitless_shuttle)), path = "event/native.rs")]
mod event;
mod future;
mod iter;
mod observers;
mod receiver;
mod room;
mod sender;
mod shared;
mod sleepers;
#[cfg(feature = "stream")]
mod stream;

use std::sync::Arc;

pub use error::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
pub use future::{RecvFut, SendFut};
pub use iter::{IntoIter, Iter, TryIter};
pub use receiver::Receiver;
use room::Room;
pub use sender::Sender;
use shared::Shared;
#[cfg(feature = "stream")]
pub use stream::RecvStream;

/// Creates a channel that holds any number of messages, so that a send never waits.
///
/// ```
/// let (sender, receiver) = waitless::channel::unbounded();
/// sender.send("job").unwrap();
/// assert_eq!(receiver.recv(), Ok("job"));
/// ```
#[must_use]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    with_room(None)
}

/// Creates a channel that never holds more than `capacity` messages.
///
/// The capacity is only a limit: memory grows and shrinks with the backlog.
///
/// # Panics
/// If `capacity` is 0: there is no rendezvous channel.
///
/// ```
/// use waitless::channel::{TrySendError, bounded};
///
/// let (sender, _receiver) = bounded(1);
/// assert_eq!(sender.try_send('a'), Ok(()));
/// assert_eq!(sender.try_send('b'), Err(TrySendError::Full('b')));
/// ```
#[must_use]
#[track_caller]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    assert!(
        capacity > 0,
        "bounded(0): rendezvous channels are not supported; use a capacity of at least 1"
    );
    with_room(Some(Room::new(capacity)))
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
/// # Panics
/// If `capacity` is 0: there is no rendezvous channel.
///
/// ```
/// use waitless::channel as mpsc;
///
/// let (sender, _receiver): (mpsc::SyncSender<char>, _) = mpsc::sync_channel(8);
/// assert_eq!(sender.capacity(), Some(8));
/// ```
#[must_use]
#[track_caller]
pub fn sync_channel<T>(capacity: usize) -> (SyncSender<T>, Receiver<T>) {
    bounded(capacity)
}

/// What `std::sync::mpsc` calls the sender of a bounded channel.
pub type SyncSender<T> = Sender<T>;

fn with_room<T>(room: Option<Room>) -> (Sender<T>, Receiver<T>) {
    let shared = Arc::new(Shared::new(room));
    let sender = Sender {
        shared: Arc::clone(&shared),
    };
    (sender, Receiver { shared })
}
