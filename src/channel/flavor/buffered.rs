//! A channel with capacity, bounded or not. A call goes straight to the queue and takes no lock.

use super::shared::Shared;
use crate::channel::wait::{Caller, Outcome, Panic, Side};
use crate::queue::{Batch, Refusal};

/// Follows every `count` messages that a caller on `side` has moved.
#[inline(always)]
pub(super) fn report<T>(it: &Shared<T>, side: Side, count: usize) -> Panic {
    if side == Side::Send {
        it.discard_if_abandoned(count);
    }
    it.waiters.notify(it, side.other(), count)
}

#[inline(always)]
pub(super) fn attempt<T>(it: &Shared<T>, side: Side, slot: &mut Option<T>) -> (Outcome, Panic) {
    match it.transfer(side, slot) {
        Outcome::Done => (Outcome::Done, report(it, side, 1)),
        failure => (failure, None),
    }
}

/// Sends as many as fit, at one moment.
pub(super) fn send_some<T>(it: &Shared<T>, all: &mut Batch<T>, who: &Caller) -> (Outcome, Panic) {
    if it.count(Side::Recv) == 0 {
        return (Outcome::Disconnected, None);
    } else if it.defers(Side::Send, who, all.len()) {
        return (Outcome::Deferred, None);
    }
    match it.queue.push_batch(all) {
        Ok(count) => (Outcome::Done, report(it, Side::Send, count)),
        Err(Refusal::Full) => (Outcome::Blocked, None),
        Err(Refusal::Closed) => (Outcome::Disconnected, None),
    }
}

pub(super) fn recv_what_is_there<T>(it: &Shared<T>, most: usize, out: &mut Vec<T>) {
    if let count @ 1.. = it.queue.pop_batch(most, out) {
        report(it, Side::Recv, count);
    }
}

pub(super) fn force_send<T>(it: &Shared<T>, slot: &mut Option<T>) -> bool {
    let is_sent = it.count(Side::Recv) != 0 && it.queue.force_push(slot).is_ok();
    // It displaces a message only from a queue that stays full, so it has no sender to wake.
    is_sent.then(|| report(it, Side::Send, 1)).is_some()
}

pub(super) fn is_ready<T>(it: &Shared<T>, side: Side) -> bool {
    let is_blocked = match side {
        Side::Send => it.queue.is_full(),
        Side::Recv => it.queue.is_empty(),
    };
    !is_blocked || it.is_disconnected()
}
