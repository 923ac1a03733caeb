//! How a thread waits for one call.

use std::sync::Arc;
use std::time::Duration;

use super::call::{Caller, Deadline, Kind, Outcome, Side};
use super::lists::{Waiter, list_of};
use super::parker::{Parker, Sleeper};
use super::protocol::{self, Channel, Next};
use crate::sync::TINY;

/// How a thread yields to a future: long enough for an idle executor to wake up and poll it. The model
/// checkers end a sleep when they like, and the real clock must not.
const NAP: Duration = Duration::from_micros(if TINY { 3_600_000_000 } else { 250 });

/// Repeats `attempt` until it is final, and blocks in between. It fails only once the deadline has
/// passed, and asks for that only if it has to wait. Others may make the call on what is in `slot`.
#[inline(always)]
pub(crate) fn block<T>(
    channel: &impl Channel<T>,
    side: Side,
    slot: &mut Option<T>,
    deadline: impl FnOnce() -> Deadline,
    mut attempt: impl FnMut(&mut Option<T>, &Caller) -> Outcome,
) -> Outcome {
    match attempt(slot, &Caller::new(side, Kind::Thread)) {
        outcome if outcome.is_final() => outcome,
        outcome => wait(channel, side, slot, deadline(), outcome, attempt),
    }
}

#[cold]
fn wait<T>(
    channel: &impl Channel<T>,
    side: Side,
    slot: &mut Option<T>,
    deadline: Deadline,
    mut outcome: Outcome,
    mut attempt: impl FnMut(&mut Option<T>, &Caller) -> Outcome,
) -> Outcome {
    let (caller, mut sleeper) = (&mut Caller::new(side, Kind::Thread), None);
    let spinner = &channel.waiters().spinners[side as usize];
    if !channel.needs_partner() {
        let look = || Some(attempt(slot, caller)).filter(|outcome| outcome.is_final());
        outcome = spinner.linger(deadline, look).unwrap_or(outcome);
    }
    while !outcome.is_final() && caller.kind != Kind::Late {
        if deadline.has_passed() {
            caller.kind = Kind::Late;
        } else {
            let sleeper = sleeper.get_or_insert_with(|| Sleeper::new(Parker::new(false), 0));
            let (parker, waiter) = (&sleeper.parker, Waiter::Thread(Arc::clone(sleeper)));
            // SAFETY: the parker is closed.
            unsafe { sleeper.swap_slot(slot) };
            parker.open();
            let next = protocol::join(channel, caller, outcome, &mut Some(waiter), None);
            if next != Next::Retry && channel.needs_partner() {
                spinner.linger(deadline, || parker.is_woken().then_some(()));
            }
            caller.kind = park(parker, next, deadline);
            let woken = parker.close();
            // SAFETY: as above.
            unsafe { sleeper.swap_slot(slot) };
            protocol::step_out(channel, list_of(caller), caller);
            if let Some((_, true)) = woken {
                channel.after_being_served(side);
                protocol::finish(channel, caller);
                return Outcome::Done;
            }
            protocol::stop_deferring(channel, caller);
        }
        outcome = attempt(slot, caller);
    }
    protocol::finish(channel, caller);
    protocol::run_dry(channel, side, outcome);
    outcome
}

/// Does what `next` says. Returns `Late` if it has slept until the deadline, or else `Thread`.
pub(super) fn park(parker: &Parker, next: Next, deadline: Deadline) -> Kind {
    match next {
        Next::Retry => {}
        Next::Yield if !deadline.is_within(NAP) => _ = parker.park(Deadline::after(NAP)),
        _ if !parker.park(deadline) => return Kind::Late,
        _ => {}
    }
    Kind::Thread
}
