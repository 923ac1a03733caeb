//! The steps of a wait, which threads, futures and selections share.

use super::call::{Caller, NO_TICKET, Outcome, Side};
use super::lists::{FUTURES, LONG, Lists, PENDING, Serve, THREADS, Waiter, list_of};
use super::parker::Parker;
use super::waiters::Waiters;
use crate::sync::atomic::{Ordering::SeqCst, fence};
use crate::sync::reach;

/// The lists, and the parker of the thread that looks, which is not its own partner.
pub(crate) type View<'a, T> = (&'a Lists<T>, Option<&'a Parker>);

/// What waiting needs of a channel.
pub(crate) trait Channel<T>: Serve<T> + Sized {
    fn waiters(&self) -> &Waiters<T>;

    /// Whether nothing can come of a call until someone waits.
    fn needs_partner(&self) -> bool;

    /// Moves a message in or out of `slot` if it can, and notifies the other side.
    fn attempt(&self, side: Side, slot: &mut Option<T>, caller: &Caller) -> Outcome;

    /// Whether an attempt would be final, if it were nobody's turn. Without the lists it leaves out the
    /// partners that wait.
    fn is_ready(&self, side: Side, lists: Option<View<T>>) -> bool;

    fn note(&self, lists: &mut Lists<T>, side: Side, event: Event);

    /// Someone else has made this thread's call.
    fn after_being_served(&self, side: Side);
}

/// What a caller does, as far as a flavour may care.
pub(crate) enum Event {
    /// It begins to wait, and is a future or stream if this says so.
    Arrives(bool),
    /// It was a pending future, and is not any more.
    Leaves,
    /// It goes away from a channel that is not ready for it.
    RunsDry,
}

/// What a caller should do once it has joined, from the most patient to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Next {
    Sleep,
    /// Let others run, and try again even if nobody wakes it.
    Yield,
    Retry,
}

/// Follows an attempt that ended in `outcome`. It leaves `waiter` if the caller is to stay awake, off its list.
#[inline(always)]
pub(super) fn join<T>(
    channel: &impl Channel<T>,
    caller: &mut Caller,
    outcome: Outcome,
    waiter: &mut Option<Waiter<T>>,
    own: Option<&Parker>,
) -> Next {
    let (waiters, side, other) = (channel.waiters(), caller.side, caller.side.other());
    waiters.lock(channel, |lists| {
        if !caller.has_waited() {
            caller.ticket = lists.draw_ticket();
            channel.note(lists, side, Event::Arrives(caller.is_pending()));
        } else if outcome == Outcome::Blocked {
            if !caller.is_listed && caller.progress.seen != lists.changes {
                waiters.turns[side as usize].note_loss(caller);
            }
            let more = caller.progress.next_round(lists.changes);
            lists.owe_to(FUTURES + other as usize, more);
        }
        if outcome == Outcome::Deferred {
            reach("a caller deferred to an older waiter");
            let holders = [side, other].map(|side| waiters.turns[side as usize].holder());
            caller.deferred_to = holders[usize::from(holders[0] == NO_TICKET)];
        }
        // In its list, a future that stays awake would use up the wake-up of one that does not.
        let must_yield = lists.has_asleep(FUTURES + other as usize);
        let waiter = waiter.take_if(|_| !(must_yield && caller.is_pending()));
        (caller.progress.seen, caller.is_listed) = (lists.changes, waiter.is_some());
        let Some(waiter) = waiter else {
            return Next::Yield;
        };
        lists.edit(list_of(caller), |list| list.insert(caller.ticket, waiter));
        waiters.publish(lists);
        fence(SeqCst); // The waiter's fence.
        match channel.is_ready(side, Some((lists, own))) {
            true if outcome == Outcome::Blocked => Next::Retry,
            true if caller.deferred_to == NO_TICKET && !caller.is_pending() => Next::Retry,
            false if caller.is_pending() && lists.has_asleep(THREADS + other as usize) => {
                lists.owe_to(THREADS + other as usize, 1);
                Next::Yield
            }
            false if !must_yield => Next::Sleep,
            _ => Next::Yield,
        }
    })
}

/// Takes a caller off its list before each further attempt, so that no wake-up can reach one that no
/// longer needs it. Returns whether it was still there although something has moved.
pub(super) fn step_out<T>(channel: &impl Channel<T>, at: usize, caller: &mut Caller) -> bool {
    caller.is_listed &= channel.waiters().shows((1 | 1 << LONG) << at);
    caller.is_listed && {
        let (waiter, changes) = channel.waiters().lock(channel, |lists| {
            let waiter = lists.edit(at, |list| list.remove(caller.ticket));
            (waiter, lists.changes)
        });
        caller.is_listed = waiter.is_some();
        caller.is_listed && caller.progress.seen != changes
    }
}

/// For a caller that is back from yielding: ends the turn that it deferred to, if that still stands.
pub(super) fn stop_deferring<T>(channel: &impl Channel<T>, caller: &mut Caller) {
    if caller.deferred_to != NO_TICKET {
        let holder = std::mem::replace(&mut caller.deferred_to, NO_TICKET);
        (channel.waiters().turns.iter()).for_each(|turn| turn.outwait(holder));
    }
}

/// Follows the last attempt of a caller that may have waited.
pub(super) fn finish<T>(channel: &impl Channel<T>, caller: &mut Caller) {
    if caller.losses != 0 {
        channel.waiters().turns[caller.side as usize].end_for(caller.ticket);
    }
    *caller = Caller::new(caller.side, caller.kind);
}

/// For a waiter that goes without a last attempt: a cancelled future, or a losing arm.
#[inline(never)]
pub(super) fn give_up<T>(channel: &impl Channel<T>, caller: &mut Caller) {
    let side = caller.side;
    let _waiter = channel.waiters().lock(channel, |lists| {
        let waiter = lists.edit(list_of(caller), |it| it.remove(caller.ticket));
        if caller.is_pending() {
            channel.note(lists, side, Event::Leaves);
        }
        if waiter.is_none() && channel.is_ready(side, Some((lists, None))) {
            lists.owe(side, 1); // It may have been woken for that.
        }
        waiter
    });
    (channel.waiters().turns.iter()).for_each(|turn| turn.end_for(caller.deferred_to));
    finish(channel, caller);
    run_dry(channel, side, Outcome::Blocked);
}

/// How every caller leaves empty-handed, whether or not it has waited. It sees to it that a later call
/// can succeed, however many idle futures stand in the way. On a channel with capacity it does not wait.
#[inline(always)]
pub(crate) fn run_dry<T>(channel: &impl Channel<T>, side: Side, outcome: Outcome) {
    let (waiters, other) = (channel.waiters(), side.other() as usize);
    match outcome {
        Outcome::Done | Outcome::Disconnected => return,
        Outcome::Deferred => return waiters.turns[side as usize].reduce(|patience| patience - 1),
        Outcome::Blocked => waiters.turns[other].reduce(|patience| patience / 2),
    }
    let wake_more = |lists: &mut Lists<T>| {
        if !channel.is_ready(side, Some((lists, None))) {
            channel.note(lists, side, Event::RunsDry);
            let more = lists.progress.next_round(lists.changes);
            lists.owe_to(FUTURES + other, more);
        }
    };
    match waiters.shows((1 << FUTURES | 1 << PENDING) << other) {
        true if channel.needs_partner() => waiters.lock(channel, wake_more),
        true => waiters.try_lock(channel, wake_more),
        false => {}
    }
}
