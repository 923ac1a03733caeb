//! A selection that is built once and waited on many times.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::error::{RecvError, SelectTimeoutError, TrySelectError};
use super::observers::opaque_debug;
use super::receiver::Receiver;
use crate::channel::wait::{Arm, Deadline, Selection, Side};

type Timed<'a> = Result<SelectedOperation<'a>, SelectTimeoutError>;

/// Receives from whichever of several channels has a message, with `crossbeam-channel`'s names.
///
/// It stays registered with its channels between waits, so an idle arm adds nothing to the cost of a
/// message. Only a call that fails looks at every arm. Arms that are ready take turns, and a
/// disconnected one is always ready. It stays on the thread that has made it.
///
/// ```
/// use waitless::channel::{Select, unbounded};
///
/// let (senders, receivers): (Vec<_>, Vec<_>) = (0..3).map(|_| unbounded()).unzip();
/// std::thread::spawn(move || (1..=9).try_for_each(|job| senders[job % 3].send(job)));
///
/// let mut select = Select::new();
/// receivers.iter().for_each(|receiver| _ = select.recv(receiver));
/// let (mut open, mut sum) = (3, 0);
/// while open > 0 {
///     let ready = select.select();
///     let index = ready.index();
///     match ready.recv(&receivers[index]) {
///         Ok(job) => sum += job,
///         Err(_) => (select.remove(index), open -= 1).0,
///     }
/// }
/// assert_eq!(sum, 45);
/// ```
#[derive(Default)]
pub struct Select<'a>(Selection<'a>);

impl<'a> Select<'a> {
    /// A selection with no arms yet.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an arm, and returns its index. They count up from 0, and none is used twice.
    pub fn recv<T>(&mut self, receiver: &'a Receiver<T>) -> usize {
        self.0.add(&*receiver.shared, Side::Recv, None).0
    }

    /// Takes the arm with this index out.
    ///
    /// # Panics
    /// If it has no such arm.
    #[track_caller]
    pub fn remove(&mut self, index: usize) {
        let arm = self.0.take(index, false);
        assert!(arm.is_some(), "this `Select` has no arm {index}");
    }

    /// Sleeps until an arm is ready, and takes its message.
    ///
    /// # Panics
    /// If there is no arm, as it would sleep for ever.
    pub fn select(&mut self) -> SelectedOperation<'a> {
        (self.select_by(|| Deadline::Never)).expect("there was no deadline")
    }

    /// Like [`select`](Self::select), but it does not sleep. It may wait for a channel's lock.
    ///
    /// # Errors
    /// If no arm is ready.
    pub fn try_select(&mut self) -> Result<SelectedOperation<'a>, TrySelectError> {
        (self.select_by(|| Deadline::Passed)).map_err(|_| TrySelectError)
    }

    /// Like [`select`](Self::select), but gives up after `timeout`. One too long for the clock never
    /// runs out.
    ///
    /// # Errors
    /// If no arm is ready by then.
    pub fn select_timeout(&mut self, timeout: Duration) -> Timed<'a> {
        self.select_by(|| Deadline::after(timeout))
    }

    /// Like [`select`](Self::select), but gives up at `deadline`. If an arm is ready it is chosen, even
    /// past the deadline.
    ///
    /// # Errors
    /// If no arm is ready by then.
    pub fn select_deadline(&mut self, deadline: Instant) -> Timed<'a> {
        self.select_by(|| Deadline::At(deadline))
    }

    fn select_by(&mut self, deadline: impl FnOnce() -> Deadline) -> Timed<'a> {
        let (index, arm) = self.0.wait(deadline).ok_or(SelectTimeoutError)?;
        Ok(SelectedOperation(index, Some(arm)))
    }
}

/// The arm that a [`Select`] has chosen. Complete it with [`recv`](Self::recv) before the next wait.
///
/// # Panics
/// If it is dropped instead. Its message then stays in the selection, which chooses it again.
#[must_use = "it holds a message, and panics if it is dropped"]
pub struct SelectedOperation<'a>(usize, Option<Rc<dyn Arm + 'a>>);

impl SelectedOperation<'_> {
    /// What [`Select::recv`] returned for this arm.
    pub fn index(&self) -> usize {
        self.0
    }

    /// The message.
    ///
    /// # Errors
    /// If the channel is empty and disconnected.
    ///
    /// # Panics
    /// If `receiver` is not of this arm's channel.
    #[track_caller]
    pub fn recv<T>(mut self, receiver: &Receiver<T>) -> Result<T, RecvError> {
        let arm = self.1.take().expect("it is complete only after this");
        let (channel, slot) = arm.addresses();
        let is_its_own = channel == std::ptr::from_ref(&*receiver.shared).cast();
        assert!(is_its_own, "that is not the receiver that was selected");
        // SAFETY: the arm borrows its channel, so this is the same one, and `Receiver` is invariant in
        // `T`. So that is the slot's type.
        let slot = unsafe { &*slot.cast::<RefCell<Option<T>>>() };
        slot.take().map_or_else(|| receiver.recv(), Ok)
    }
}

impl Drop for SelectedOperation<'_> {
    fn drop(&mut self) {
        let is_fine = self.1.is_none() || std::thread::panicking();
        assert!(is_fine, "a selected operation was dropped without `recv`");
    }
}

opaque_debug!(Select<'_>);
opaque_debug!(SelectedOperation<'_>);
