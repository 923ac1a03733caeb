//! Blocking on several channels at once.

use std::cell::Cell;
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::ops::Deref;
use std::time::{Duration, Instant};

use super::blocking::{Arm, Call, block};
use super::buffer::Side;
pub use super::error::SelectError;
use super::error::{RecvError, SendError};
use super::receiver::Receiver;
use super::sender::Sender;
use super::shared::Shared;
use crate::sync::{TINY, local};

/// Waits until one of several sends and receives can be made, and makes only that one.
///
/// Each arm has a closure that turns its result into a `T`. A disconnected channel counts as ready.
/// The arms are tried in a random order, so one that is always ready starves no other. The messages
/// of the sends that are not chosen are dropped.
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
    arms: Vec<Choice<'a, T>>,
}

impl<'a, T> Selector<'a, T> {
    /// A selection with no arms yet.
    pub fn new() -> Self {
        Self { arms: Vec::new() }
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
        let call = Call::new(shared, side, Cell::new(slot));
        self.arms.push(Choice(Box::new((call, then))));
        self
    }

    /// Sleeps until an arm is ready, and returns what its closure does.
    ///
    /// # Panics
    /// If there is no arm, as it would sleep for ever.
    #[track_caller]
    pub fn wait(self) -> T {
        assert!(!self.arms.is_empty(), "a `Selector` with no arm never ends");
        self.wait_until(None).expect("there was no deadline")
    }

    /// Like [`wait`](Self::wait), but gives up after `timeout`. One too long for the clock never
    /// runs out.
    ///
    /// # Errors
    /// If no arm is ready by then.
    pub fn wait_timeout(self, timeout: Duration) -> Result<T, SelectError> {
        self.wait_until(Instant::now().checked_add(timeout))
    }

    /// Like [`wait`](Self::wait), but gives up at `deadline`. If an arm is ready it is chosen, even
    /// past the deadline.
    ///
    /// # Errors
    /// If no arm is ready by then.
    pub fn wait_deadline(self, deadline: Instant) -> Result<T, SelectError> {
        self.wait_until(Some(deadline))
    }

    fn wait_until(mut self, deadline: Option<Instant>) -> Result<T, SelectError> {
        shuffle(&mut self.arms);
        let chosen = block(&self.arms, deadline).ok_or(SelectError::Timeout)?;
        Ok(self.arms.swap_remove(chosen).0.finish())
    }
}

impl<T> Default for Selector<'_, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Selector<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Selector").finish_non_exhaustive()
    }
}

/// A call and the closure for its result.
trait Branch<'a, T> {
    fn arm(&self) -> &(dyn Arm + 'a);
    fn finish(self: Box<Self>) -> T;
}

impl<'a, T, U, F: FnOnce(Option<U>) -> T> Branch<'a, T> for (Call<'a, U, Cell<Option<U>>>, F) {
    fn arm(&self) -> &(dyn Arm + 'a) {
        &self.0
    }

    fn finish(self: Box<Self>) -> T {
        (self.1)(self.0.slot.into_inner())
    }
}

struct Choice<'a, T>(Box<dyn Branch<'a, T> + 'a>);

impl<'a, T> Deref for Choice<'a, T> {
    type Target = dyn Arm + 'a;

    fn deref(&self) -> &Self::Target {
        self.0.arm()
    }
}

/// A selection lives for one wait, so the generator is the thread's. Taking turns instead would
/// starve an arm of each of two selections that alternate.
fn shuffle<X>(items: &mut [X]) {
    local! {
        static STATE: Cell<u64> = Cell::new(0);
    }
    STATE.with(|state| {
        // The model checkers must be able to repeat a run.
        if state.get() == 0 && !TINY {
            state.set(RandomState::new().hash_one(()));
        }
        for last in (1..items.len()).rev() {
            // A linear congruential generator, of which only the high half is good.
            state.set(
                state
                    .get()
                    .wrapping_mul(0x5851_f42d_4c95_7f2d)
                    .wrapping_add(1),
            );
            items.swap(
                last,
                (((state.get() >> 32) * (last as u64 + 1)) >> 32) as usize,
            );
        }
    });
}
