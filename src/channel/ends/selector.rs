//! A selection among sends and receives that is made for one wait.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use super::error::{RecvError, SelectError, SendError};
use super::observers::opaque_debug;
use super::receiver::Receiver;
use super::sender::Sender;
use crate::channel::flavor::Shared;
use crate::channel::wait::{Deadline, Selection, Side};
use crate::sync::TINY;

/// Waits until one of several sends and receives can be made, and makes only that one.
///
/// Each arm has a closure that turns its result into a `T`. A disconnected channel counts as ready.
/// The arms are tried in a random order, so one that is always ready starves no other. The messages
/// of the sends that are not chosen are dropped. To receive many times from the same channels,
/// [`Select`](crate::channel::Select) is much cheaper.
///
/// ```
/// use waitless::channel::{Selector, unbounded};
///
/// let ((_jobs, inbox), (stop, stopped)) = (unbounded::<u32>(), unbounded());
/// std::thread::spawn(move || stop.send(()));
/// let job = Selector::new().recv(&inbox, Result::ok).recv(&stopped, |_| None).wait();
/// assert_eq!(job, None);
/// ```
#[must_use = "it does nothing until it waits"]
pub struct Selector<'a, T: 'a> {
    selection: Selection<'a>,
    /// For each arm, what makes the result.
    endings: Vec<Box<dyn FnOnce() -> T + 'a>>,
}

impl<'a, T> Selector<'a, T> {
    /// A selection with no arms yet.
    pub fn new() -> Self {
        let (selection, endings) = Default::default();
        Self { selection, endings }
    }

    /// Adds an arm that sends `message`.
    pub fn send<U, F>(self, sender: &'a Sender<U>, message: U, then: F) -> Self
    where
        F: FnOnce(Result<(), SendError<U>>) -> T + 'a,
    {
        self.with(&sender.shared, Side::Send, Some(message), |unsent| {
            then(unsent.map(SendError).map_or(Ok(()), Err))
        })
    }

    /// Adds an arm that receives.
    pub fn recv<U, F>(self, receiver: &'a Receiver<U>, then: F) -> Self
    where
        F: FnOnce(Result<U, RecvError>) -> T + 'a,
    {
        self.with(&receiver.shared, Side::Recv, None, |received| {
            then(received.ok_or(RecvError::Disconnected))
        })
    }

    fn with<U>(
        mut self,
        shared: &'a Shared<U>,
        side: Side,
        slot: Option<U>,
        then: impl FnOnce(Option<U>) -> T + 'a,
    ) -> Self {
        let (_, call) = self.selection.add(shared, side, slot);
        self.endings.push(Box::new(move || then(call.slot.take())));
        self
    }

    /// Sleeps until an arm is ready, and returns what its closure does.
    ///
    /// # Panics
    /// If there is no arm, as it would sleep for ever.
    pub fn wait(self) -> T {
        (self.wait_until(|| Deadline::Never)).expect("there was no deadline")
    }

    /// Like [`wait`](Self::wait), but gives up after `timeout`. One too long for the clock never
    /// runs out.
    ///
    /// # Errors
    /// If no arm is ready by then.
    pub fn wait_timeout(self, timeout: Duration) -> Result<T, SelectError> {
        self.wait_until(|| Deadline::after(timeout))
    }

    /// Like [`wait`](Self::wait), but gives up at `deadline`. If an arm is ready it is chosen, even
    /// past the deadline.
    ///
    /// # Errors
    /// If no arm is ready by then.
    pub fn wait_deadline(self, deadline: Instant) -> Result<T, SelectError> {
        self.wait_until(|| Deadline::At(deadline))
    }

    fn wait_until(mut self, deadline: impl FnOnce() -> Deadline) -> Result<T, SelectError> {
        // Taking turns instead would starve an arm of each of two selections that alternate. The model
        // checkers must be able to repeat a run.
        let (arms, random) = (&mut self.selection.awake, RandomState::new());
        for last in (1..arms.len()).filter(|_| !TINY) {
            arms.swap(last, random.hash_one(last) as usize % (last + 1));
        }
        let (index, _) = self.selection.wait(deadline).ok_or(SelectError::Timeout)?;
        drop(self.selection); // The closure may take long.
        Ok(self.endings.swap_remove(index)())
    }
}

impl<T> Default for Selector<'_, T> {
    fn default() -> Self {
        Self::new()
    }
}

opaque_debug!(Selector<'_, T>);
