//! How a future waits until its call can be made.
//!
//! A message moves only inside the poll that returns `Ready`, so a future that is dropped has had
//! no effect on the channel.

use std::task::{Context, Poll, Waker, ready};

use super::buffer::{Outcome, Side};
use super::hall::Standing;
use super::shared::Shared;
use crate::sync::atomic::Ordering::Relaxed;

/// Makes the call, or arranges for the task to be woken. When it is ready, `slot` tells a message
/// from a disconnect. The owner of `standing` must [`cancel`] when it is dropped.
#[inline(always)]
pub(super) fn poll<T>(
    shared: &Shared<T>,
    side: Side,
    standing: &mut Standing,
    slot: &mut Option<T>,
    context: &mut Context<'_>,
) -> Poll<()> {
    budgeted(
        context,
        #[inline(always)]
        |context| {
            let is_ready = if standing.is_known(side, &shared.lobby.board) {
                attempt_in_line(shared, side, standing, slot, None)
            } else if side == Side::Recv && standing.ticket.is_none() && is_still_slack(shared) {
                false
            } else {
                shared.attempt(side, slot).is_final()
            };
            if is_ready || wait(shared, side, standing, slot, context.waker()) {
                standing.ticket = None;
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        },
    )
}

/// With the feature `tokio`, yields instead of running `step` if the task's budget is spent.
#[inline(always)]
pub(super) fn budgeted(
    context: &mut Context<'_>,
    step: impl FnOnce(&mut Context<'_>) -> Poll<()>,
) -> Poll<()> {
    #[cfg(feature = "tokio")]
    let budget = ready!(tokio::task::coop::poll_proceed(context));
    ready!(step(context));
    #[cfg(feature = "tokio")]
    budget.made_progress();
    Poll::Ready(())
}

/// To see that the queue is empty costs less than a pop that finds it so. But that reads the senders'
/// cache line, which a pop from a backlog does not, so it is only worth it where receives tend to wait.
#[inline(always)]
fn is_still_slack<T>(shared: &Shared<T>) -> bool {
    let is_slack = &shared.lobby.board.is_slack;
    if !is_slack.load(Relaxed) {
        return false;
    }
    let is_empty = shared.buffer.queue.is_empty();
    if !is_empty {
        is_slack.store(false, Relaxed);
    }
    is_empty
}

/// Joins the line. Returns whether the call turned out to be final after all.
#[inline(always)]
fn wait<T>(
    shared: &Shared<T>,
    side: Side,
    standing: &mut Standing,
    slot: &mut Option<T>,
    waker: &Waker,
) -> bool {
    let may_sleep = standing.ticket.is_none() && join(shared, side, standing, waker.clone());
    !may_sleep && attempt_in_line(shared, side, standing, slot, Some(waker))
}

/// The usual wait. Returns whether there is nothing more to do until it is woken.
#[inline(never)]
fn join<T>(shared: &Shared<T>, side: Side, standing: &mut Standing, waker: Waker) -> bool {
    shared.visit(
        #[inline(always)]
        |hall| {
            if side == Side::Recv && !shared.buffer.is_rendezvous {
                shared.lobby.board.is_slack.store(true, Relaxed);
            }
            hall.add_task(side, standing, waker);
            !hall.is_ready(side, None) && !shared.lobby.board.is_anyone_on(side.other())
        },
    )
}

/// Renews its place in line first if there is a `waker`. Returns whether the attempt was final, and then the
/// future has left.
#[inline(never)]
fn attempt_in_line<T>(
    shared: &Shared<T>,
    side: Side,
    standing: &mut Standing,
    slot: &mut Option<T>,
    waker: Option<&Waker>,
) -> bool {
    // Wakers are cloned before the lock is taken, and dropped after it is free.
    let clone = waker.cloned();
    let (outcome, stays_awake, _wakers) = shared.visit(|hall| {
        let replaced = clone.and_then(|clone| hall.renew_task(side, standing, clone));
        let outcome = hall.attempt(side, slot, standing.ticket);
        let (stays_awake, removed) = match outcome {
            Outcome::Blocked => (waker.is_some() && hall.nudge(side), None),
            Outcome::Refused => (true, None),
            Outcome::Done | Outcome::Disconnected => (false, hall.remove_task(side, standing)),
        };
        (outcome, stays_awake, (replaced, removed))
    });
    match waker {
        _ if outcome == Outcome::Done => shared.clean_up(side, 1),
        Some(waker) if stays_awake => waker.wake_by_ref(),
        _ => {}
    }
    outcome.is_final()
}

#[inline(always)]
pub(super) fn cancel<T>(shared: &Shared<T>, side: Side, standing: &mut Standing) {
    if standing.is_known(side, &shared.lobby.board) {
        leave(shared, side, standing);
    }
}

#[inline(never)]
fn leave<T>(shared: &Shared<T>, side: Side, standing: &mut Standing) {
    let _waker = shared.visit(|hall| {
        let waker = hall.remove_task(side, standing);
        hall.pass_on(side); // It may have been woken.
        waker
    });
}
