//! How a future waits.
//!
//! A message moves only inside the poll that returns `Ready`, so a future that is dropped has sent
//! or taken nothing.

use std::cell::Cell;
use std::task::{Context, Poll, Waker, ready};

use super::call::{Caller, Outcome, Side};
use super::lists::{CLOSED, Waiter, list_of};
use super::protocol::{self, Channel, Next};
use crate::panics::Caught;
use crate::sync::atomic::{Ordering::SeqCst, fence};

/// A task that has spun its way past this many waits in a row lets its executor have the thread.
const LONGEST_STREAK: u8 = 250;

/// Repeats `attempt` until it is final, or arranges for the task to be woken. The owner of `caller`
/// must [`cancel`] when it is dropped.
#[inline(always)]
pub(crate) fn poll<T>(
    channel: &impl Channel<T>,
    caller: &mut Caller,
    context: &mut Context<'_>,
    mut attempt: impl FnMut(&Caller) -> Outcome,
) -> Poll<Outcome> {
    #[cfg(feature = "tokio")]
    let budget = ready!(tokio::task::coop::poll_proceed(context));
    let mut outcome = match caller.has_waited() {
        true => Outcome::Blocked,
        false => attempt(caller),
    };
    if !outcome.is_final() {
        outcome = ready!(wait(channel, caller, context, outcome, attempt));
    }
    #[cfg(feature = "tokio")]
    budget.made_progress();
    Poll::Ready(outcome)
}

#[inline(never)]
fn wait<T>(
    channel: &impl Channel<T>,
    caller: &mut Caller,
    context: &Context<'_>,
    mut outcome: Outcome,
    mut attempt: impl FnMut(&Caller) -> Outcome,
) -> Poll<Outcome> {
    std::thread_local!(static STREAK: Cell<u8> = const { Cell::new(0) });
    let (waiters, waker, streak) = (channel.waiters(), context.waker(), STREAK.take());
    let (side, at) = (caller.side, list_of(caller));
    let spinner = &waiters.spinners[side as usize];
    if !caller.has_waited() {
        let is_wanted = waiters.has_woken_a_stranger();
        let may_spin = streak < LONGEST_STREAK && !is_wanted && !channel.needs_partner();
        let look = || Some(attempt(caller)).filter(|outcome| outcome.is_final());
        if let Some(Some(found)) = may_spin.then(|| spinner.linger_in_task(look)) {
            STREAK.set(streak + 1);
            return Poll::Ready(found);
        }
    } else if protocol::step_out(channel, at, caller) && side == Side::Send {
        // A place that has come since its last poll is for an older send. So they keep their order.
        outcome = Outcome::Deferred;
    } else {
        protocol::stop_deferring(channel, caller);
        outcome = attempt(caller);
    }
    while !outcome.is_final() {
        let waiter = &mut (streak < LONGEST_STREAK).then(|| Waiter::Task(waker.clone()));
        match protocol::join(channel, caller, outcome, waiter, None) {
            Next::Sleep => return Poll::Pending,
            Next::Yield => {
                Caught::during(|| waker.wake_by_ref());
                return Poll::Pending;
            }
            Next::Retry => protocol::step_out(channel, at, caller),
        };
        outcome = attempt(caller);
    }
    protocol::finish(channel, caller);
    Poll::Ready(outcome)
}

#[inline(always)]
pub(crate) fn cancel<T>(channel: &impl Channel<T>, caller: &mut Caller) {
    if caller.has_waited() {
        protocol::give_up(channel, caller);
    }
}

/// Has a later disconnect wake `waker`, in place of the one that `caller` gave before.
pub(crate) fn watch<T>(channel: &impl Channel<T>, caller: &mut Caller, waker: Option<Waker>) {
    protocol::step_out(channel, CLOSED, caller);
    caller.is_listed = waker.is_some();
    if let Some(waker) = waker {
        channel.waiters().lock(channel, |lists| {
            caller.ticket = lists.draw_ticket();
            lists.edit(CLOSED, |it| it.insert(caller.ticket, Waiter::Task(waker)));
        });
        fence(SeqCst); // The watcher's fence.
    }
}
