//! A channel of capacity 0, on which every attempt is made under the lock.
//!
//! **With a blocked thread** the meeting is exact: the caller claims it, and the message goes from
//! slot to slot.
//!
//! **Two futures** never run at the same moment, so one must commit first. A cancelled send must have
//! sent nothing, so it is the sender that commits, in its own poll: it may leave one message in the queue
//! for each pending receive. If that is cancelled, the next receiver gets the message.
//!
//! **A receive that gives up** could not take the message of a pending send. So it *invites* one such
//! send to leave its message for the next call. Otherwise a receiver that never stays would never get it.

use super::shared::Shared;
use crate::channel::wait::{Caller, Event, Kind, Lists, Outcome, Side, View};
use crate::sync::reach;

#[inline(never)]
pub(super) fn attempt<T>(it: &Shared<T>, slot: &mut Option<T>, who: &Caller) -> Outcome {
    let (side, is_pending) = (who.side, who.is_pending());
    // So that a caller who polls stays off the lock.
    if !is_pending && !it.waiters.has_anyone(side.other()) && !is_ready(it, side, None) {
        return Outcome::Blocked;
    }
    let outcome = it.waiters.lock(it, |lists| {
        let outcome = match side {
            Side::Send => send(it, lists, slot, who),
            Side::Recv => recv(it, lists, slot, who),
        };
        if outcome.is_final() && is_pending {
            note(lists, side, Event::Leaves);
        }
        lists.is_invited &= outcome != Outcome::Done;
        outcome
    });
    if outcome == Outcome::Done && side == Side::Send {
        it.discard_if_abandoned(1);
    }
    outcome
}

fn send<T>(it: &Shared<T>, lists: &mut Lists<T>, slot: &mut Option<T>, who: &Caller) -> Outcome {
    if it.is_disconnected() {
        return Outcome::Disconnected;
    } else if has_unserved_future(it, lists) || lists.is_invited && who.is_pending() {
        lists.owe(Side::Recv, 1);
        return it.transfer(Side::Send, slot);
    }
    let mut outcome = Outcome::Blocked;
    lists.wake_thread(Side::Recv, |_, _, its_slot| {
        reach("a sender met a blocked thread");
        if it.queue.is_empty() {
            outcome = Outcome::Done;
            std::mem::swap(slot, its_slot);
        } else {
            // It must not overtake a message that was left for a future.
            outcome = it.transfer(Side::Send, slot);
            it.transfer(Side::Recv, its_slot);
        }
        its_slot.is_some()
    });
    outcome
}

fn recv<T>(it: &Shared<T>, lists: &mut Lists<T>, slot: &mut Option<T>, who: &Caller) -> Outcome {
    let outcome = it.transfer(Side::Recv, slot);
    // A future that starves among blocked senders can only be met by waiting for it.
    let defers = lists.pending[Side::Send as usize] != 0
        && !who.has_waited()
        && it.waiters.turns[Side::Send as usize].holds_back(Side::Recv, who);
    let meet = |lists: &mut Lists<T>, _: &Caller, its_slot: &mut Option<T>| {
        reach("a receiver met a blocked thread");
        std::mem::swap(slot, its_slot);
        lists.owe_tasks(Side::Send, 1); // It finds nobody, and so learns that it has lost.
        true
    };
    match outcome {
        Outcome::Blocked if defers => Outcome::Deferred,
        Outcome::Blocked if lists.wake_thread(Side::Send, meet) => Outcome::Done,
        _ => outcome,
    }
}

/// Whether a pending receive has no message on its way to it.
fn has_unserved_future<T>(it: &Shared<T>, lists: &Lists<T>) -> bool {
    let pending = lists.pending[Side::Recv as usize] as usize;
    pending != 0 && pending > it.queue.len()
}

pub(super) fn is_ready<T>(it: &Shared<T>, side: Side, lists: Option<View<T>>) -> bool {
    let has_partner = lists.is_some_and(|(lists, own)| {
        side == Side::Send && has_unserved_future(it, lists)
            || lists.threads(side.other(), own).next().is_some()
    });
    has_partner || side == Side::Recv && !it.queue.is_empty() || it.is_disconnected()
}

pub(super) fn note<T>(lists: &mut Lists<T>, side: Side, event: Event) {
    match event {
        Event::Arrives(is_future) => {
            lists.add_pending(side, is_future.into());
            // To a pending send, a receiver is what a free place is elsewhere.
            (side == Side::Recv).then(|| lists.owe_tasks(Side::Send, 1));
        }
        Event::Leaves => lists.add_pending(side, -1),
        Event::RunsDry => lists.is_invited |= side == Side::Recv,
    }
    lists.is_invited &= lists.pending[Side::Send as usize] != 0;
}

pub(super) fn recv_what_is_there<T>(it: &Shared<T>, most: usize, out: &mut Vec<T>) {
    // Only those that are there now: senders who come back could keep it going for ever.
    let senders = |lists: &mut Lists<T>| lists.threads(Side::Send, None).count();
    let there = it.queue.len() + it.waiters.lock(it, senders);
    out.extend((0..most.min(there)).map_while(|_| {
        let mut slot = None;
        attempt(it, &mut slot, &Caller::new(Side::Recv, Kind::Try));
        slot
    }));
}
