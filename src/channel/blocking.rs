//! How a thread waits until one of its calls can be made. A plain send or receive has one call,
//! and a selection has several.

use std::borrow::Borrow;
use std::cell::Cell;
use std::ops::Deref;
use std::ptr::NonNull;
use std::time::{Duration, Instant};

use crossbeam_utils::Backoff;

use super::buffer::{Outcome, Side};
use super::line::Ticket;
use super::shared::Shared;
use super::signal::Signal;
use super::waiters::Sleeper;
use crate::sync::TINY;

/// The sleep of a thread that has to stay awake: long enough for most executors to poll a future.
/// The model checkers end a sleep when they like, and the real clock must not.
const NAP: Duration = Duration::from_micros(if TINY { 3_600_000_000 } else { 50 });

/// What a thread that has joined a line should do next, from the most patient to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Next {
    Sleep,
    Nap,
    Retry,
}

/// A call that a thread may block on, with the type of its message erased.
pub(super) trait Arm {
    fn attempt(&self) -> Outcome;

    /// Whether nothing can come of it until someone waits, so that spinning outside is no use.
    fn needs_partner(&self) -> bool;

    /// # Safety
    /// `leave` must be the next method called, before the arm or `signal` is moved or dropped.
    unsafe fn join(&self, signal: &Signal) -> Next;

    /// Does nothing unless it has joined.
    fn leave(&self);

    /// Whether the call was made for it while it was in line. If so, this finishes it.
    fn was_served(&self) -> bool;

    /// For every arm but the one that ends the wait.
    fn give_up(&self);

    /// For every arm, when the time is up. A timeout may be too short to get in line at all, and must
    /// still do for the other side what a `try_` call does.
    fn time_out(&self);
}

/// One send or receive. `S` is its slot, owned or borrowed.
pub(super) struct Call<'a, T, S> {
    shared: &'a Shared<T>,
    side: Side,
    pub(super) slot: S,
    ticket: Cell<Option<Ticket>>,
    has_joined: Cell<bool>,
}

impl<'a, T, S: Borrow<Cell<Option<T>>>> Call<'a, T, S> {
    pub(super) fn new(shared: &'a Shared<T>, side: Side, slot: S) -> Self {
        Self {
            shared,
            side,
            slot,
            ticket: Cell::new(None),
            has_joined: Cell::new(false),
        }
    }

    fn slot(&self) -> NonNull<Option<T>> {
        NonNull::from(self.slot.borrow()).cast()
    }
}

impl<T, S: Borrow<Cell<Option<T>>>> Arm for Call<'_, T, S> {
    #[inline]
    fn attempt(&self) -> Outcome {
        // SAFETY: it is not in line, and nothing else has the cell.
        (self.shared).attempt(self.side, unsafe { self.slot().as_mut() })
    }

    fn needs_partner(&self) -> bool {
        self.shared.buffer.is_rendezvous
    }

    unsafe fn join(&self, signal: &Signal) -> Next {
        // SAFETY: the caller's promise, and `leave` takes the lock.
        let sleeper = unsafe { Sleeper::new(signal, self.slot()) };
        self.shared.visit(|hall| {
            let ticket = hall.add_thread(self.side, self.ticket.get(), sleeper);
            self.ticket.set(Some(ticket));
            self.has_joined.set(true);
            if hall.is_ready(self.side, Some(signal)) {
                Next::Retry
            } else if hall.nudge(self.side) {
                Next::Nap
            } else {
                Next::Sleep
            }
        })
    }

    fn leave(&self) {
        if let (true, Some(ticket)) = (self.has_joined.take(), self.ticket.get()) {
            (self.shared).visit(|hall| hall.remove_thread(self.side, ticket));
        }
    }

    fn was_served(&self) -> bool {
        // SAFETY: as in `attempt`.
        let is_filled = unsafe { self.slot().as_ref() }.is_some();
        let was_served = is_filled == (self.side == Side::Recv);
        if was_served {
            self.shared.clean_up(self.side, 1);
        }
        was_served
    }

    fn give_up(&self) {
        if self.ticket.get().is_some() {
            self.shared.pass_on(self.side);
        }
    }

    fn time_out(&self) {
        self.shared.go_without(self.side, Outcome::Blocked);
    }
}

/// Takes every arm out of its line, even if a waker panics on the way.
struct Joined<'a, A: Deref<Target: Arm>>(&'a [A]);

impl<A: Deref<Target: Arm>> Drop for Joined<'_, A> {
    fn drop(&mut self) {
        while let Some((first, rest)) = self.0.split_first() {
            let on_panic = Joined(rest);
            first.leave();
            std::mem::forget(on_panic);
            self.0 = rest;
        }
    }
}

/// Blocks until the call of one arm has been made or is disconnected, and returns its index. Earlier
/// arms are tried first. `None` only once `deadline` has passed.
pub(super) fn block<A: Deref<Target: Arm>>(arms: &[A], deadline: Option<Instant>) -> Option<usize> {
    // A few spins and yields cost less than a sleep, but only give the checkers more states.
    let spins = !TINY && !arms.iter().any(|arm| arm.needs_partner());
    let (backoff, mut is_late) = (Backoff::new(), false);
    let chosen = loop {
        let mut is_refused = false;
        let chosen = arms.iter().position(|arm| {
            let outcome = arm.attempt();
            is_refused |= outcome == Outcome::Refused;
            outcome.is_final()
        });
        if chosen.is_some() || is_late || deadline.is_some_and(|at| Instant::now() >= at) {
            break chosen;
        }
        if spins && !is_refused && !backoff.is_completed() {
            backoff.snooze();
            continue;
        }
        is_late = !wait_in_line(arms, is_refused, !spins, deadline);
        if let served @ Some(_) = arms.iter().position(|arm| arm.was_served()) {
            break served;
        }
    };
    let others = (0..arms.len()).filter(|&index| Some(index) != chosen);
    others.for_each(|index| arms[index].give_up());
    if chosen.is_none() {
        arms.iter().for_each(|arm| arm.time_out());
    }
    chosen
}

/// Returns `false` if it slept until `deadline`.
fn wait_in_line<A: Deref<Target: Arm>>(
    arms: &[A],
    is_refused: bool,
    spins: bool,
    deadline: Option<Instant>,
) -> bool {
    let signal = Signal::new();
    let _joined = Joined(arms);
    // SAFETY: `_joined` is dropped before `signal`, and while the arms are borrowed.
    let next = arms.iter().map(|arm| unsafe { arm.join(&signal) }).max();
    // To one that is refused the channel looks ready.
    match if is_refused { Some(Next::Nap) } else { next } {
        Some(Next::Retry) => true,
        Some(Next::Nap) => {
            let end = Instant::now() + NAP;
            signal.wait(Some(deadline.map_or(end, |at| at.min(end))));
            true
        }
        Some(Next::Sleep) | None => {
            if spins {
                signal.spin();
            }
            signal.wait(deadline)
        }
    }
}

/// Makes one call, and blocks if it has to. `Blocked` only once the deadline has passed.
#[inline(always)]
pub(super) fn call<T>(
    shared: &Shared<T>,
    side: Side,
    slot: &mut Option<T>,
    deadline: impl FnOnce() -> Option<Instant>,
) -> Outcome {
    match shared.attempt(side, slot) {
        outcome if outcome.is_final() => outcome,
        _ => block_on_one(shared, side, slot, deadline()),
    }
}

#[cold]
fn block_on_one<T>(
    shared: &Shared<T>,
    side: Side,
    slot: &mut Option<T>,
    deadline: Option<Instant>,
) -> Outcome {
    let chosen = block(&[&Call::new(shared, side, Cell::from_mut(slot))], deadline);
    match chosen {
        None => Outcome::Blocked,
        Some(_) if slot.is_some() == (side == Side::Recv) => Outcome::Done,
        Some(_) => Outcome::Disconnected,
    }
}
