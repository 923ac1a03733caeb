//! What the ends of a channel share, and the choice between its two flavours.

mod buffered;
mod rendezvous;
mod shared;

use super::wait::{Caller, Channel, Deadline, Event, Kind, Lists, Outcome, Panic, Side, View};
use super::wait::{Waiters, run_dry, thread};
use crate::panics::raise;
use crate::queue::Batch;
use crate::sync::atomic::{Ordering::SeqCst, fence};
use crate::sync::fence_for_loom;
pub(super) use shared::Shared;

impl<T> Shared<T> {
    #[inline(always)]
    fn attempt_any(&self, side: Side, slot: &mut Option<T>, who: &Caller) -> (Outcome, Panic) {
        match self.is_rendezvous {
            _ if self.defers(side, who, 1) => (Outcome::Deferred, None),
            true => (rendezvous::attempt(self, slot, who), None),
            false => buffered::attempt(self, side, slot),
        }
    }

    /// An attempt that is all of its call, so that a waker's panic may go on from a send.
    #[inline(always)]
    pub(super) fn call(&self, side: Side, slot: &mut Option<T>, who: &Caller) -> Outcome {
        let (outcome, panic) = self.attempt_any(side, slot, who);
        raise(panic.filter(|_| side == Side::Send));
        outcome
    }

    #[inline(always)]
    pub(super) fn try_call(&self, side: Side, slot: &mut Option<T>) -> Outcome {
        let outcome = self.call(side, slot, &Caller::new(side, Kind::Try));
        run_dry(self, side, outcome);
        outcome
    }

    /// It asks for its `end` only if it has to wait.
    #[inline(always)]
    pub(super) fn block(
        &self,
        side: Side,
        slot: &mut Option<T>,
        end: impl Fn() -> Deadline,
    ) -> Outcome {
        thread::block(self, side, slot, end, |it, who| self.call(side, it, who))
    }

    /// An attempt to send some of a batch, which is `slot` and then `rest`, and not empty.
    pub(super) fn send_some(
        &self,
        slot: &mut Option<T>,
        rest: &mut Batch<T>,
        who: &Caller,
    ) -> Outcome {
        if slot.is_none() && !self.is_rendezvous {
            let (outcome, panic) = buffered::send_some(self, rest, who);
            raise(panic.filter(|_| rest.is_empty()));
            // Only a message in the slot can be sent for a thread in its sleep, where it cannot lose.
            if outcome.is_final() || !who.is_overtaken_thread() {
                return outcome;
            }
        }
        // In a closure, so that its copies of a message take up no stack while the call runs.
        slot.is_none().then(|| *slot = rest.pop_front());
        self.attempt(Side::Send, slot, who)
    }

    /// Appends up to `most` of the messages that are there now.
    pub(super) fn recv_what_is_there(&self, most: usize, out: &mut Vec<T>) {
        match self.is_rendezvous {
            true => rendezvous::recv_what_is_there(self, most, out),
            false => buffered::recv_what_is_there(self, most, out),
        }
    }

    /// Leaves the displaced message in `slot`, or returns `false` and leaves its own.
    pub(super) fn force_send(&self, slot: &mut Option<T>) -> bool {
        let who = &Caller::new(Side::Send, Kind::Late);
        match self.is_rendezvous {
            true => rendezvous::attempt(self, slot, who) != Outcome::Disconnected,
            false => buffered::force_send(self, slot),
        }
    }

    /// Returns whether the channel was connected until now.
    pub(super) fn close(&self) -> bool {
        let is_first = !self.is_disconnected() && self.queue.close();
        fence(SeqCst);
        raise(self.waiters.notify_all(self)); // Whoever closed it may be slow to.
        is_first
    }

    pub(super) fn remove_end(&self, side: Side) {
        if self.ends[side as usize].fetch_sub(1, SeqCst) == 1 {
            // First, because a destructor may take long, or wait for one of these waiters.
            let panic = self.waiters.notify_all(self);
            if side == Side::Recv {
                self.discard(usize::MAX);
            }
            raise(panic);
        }
        fence_for_loom(); // It does not see that the `Arc` orders the channel's drop after this.
    }
}

impl<T> Channel<T> for Shared<T> {
    fn waiters(&self) -> &Waiters<T> {
        &self.waiters
    }

    fn needs_partner(&self) -> bool {
        self.is_rendezvous
    }

    #[inline(always)]
    fn attempt(&self, side: Side, slot: &mut Option<T>, who: &Caller) -> Outcome {
        self.attempt_any(side, slot, who).0
    }

    fn is_ready(&self, side: Side, lists: Option<View<T>>) -> bool {
        match self.is_rendezvous {
            true => rendezvous::is_ready(self, side, lists),
            false => buffered::is_ready(self, side),
        }
    }

    fn note(&self, lists: &mut Lists<T>, side: Side, event: Event) {
        (self.is_rendezvous).then(|| rendezvous::note(lists, side, event));
    }

    fn after_being_served(&self, side: Side) {
        fence(SeqCst); // The push was another thread's.
        self.discard_if_abandoned(usize::from(side == Side::Send));
    }
}
