//! A channel of capacity 0, on which every attempt is made under the lock.
//!
//! **With a blocked thread** the meeting is exact: the caller takes its signal, and the message
//! goes from slot to slot.
//!
//! **Two futures** never run at the same moment, so one must commit first. A cancelled send must
//! have sent nothing, so it is the sender that commits, in its own poll: it may leave one message
//! in the queue for each pending receive. If that is cancelled, the next receiver gets the message.
//!
//! **`try_recv`** can neither take the message of a pending send nor wait for it. So it invites
//! one pending send to leave its message for the next call. So does a receive that times out.

use super::Hall;
use crate::channel::buffer::{Outcome, Side};
use crate::channel::line::Ticket;
use crate::channel::signal::Signal;
use crate::sync::reach;

impl<T> Hall<'_, T> {
    /// How many pending receives have no message on its way to them.
    fn unserved(&self) -> usize {
        match self.lines.sides[Side::Recv].pending {
            0 => 0,
            pending => pending.saturating_sub(self.buffer.queue.len()),
        }
    }

    /// At most how many messages receivers could fetch now.
    pub(in crate::channel) fn offers(&self) -> usize {
        self.buffer.queue.len() + self.lines.sides[Side::Send].threads.len()
    }

    pub(super) fn has_partner(&self, side: Side, signal: Option<&Signal>) -> bool {
        let others = &self.lines.sides[side.other()];
        let has_thread = match signal {
            Some(signal) => others.has_thread_besides(signal),
            None => !others.threads.is_empty(),
        };
        has_thread
            || match side {
                Side::Send => self.unserved() != 0 || self.buffer.is_disconnected(),
                Side::Recv => self.buffer.is_ready(side),
            }
    }

    /// To a pending send, a receiver that starts to wait is what a free place is elsewhere.
    #[inline]
    pub(super) fn announce(&mut self, side: Side) {
        if self.buffer.is_rendezvous && side == Side::Recv {
            self.owe_tasks(Side::Send, 1);
        }
    }

    pub(in crate::channel) fn invite(&mut self) {
        self.lines.is_invited = self.lines.sides[Side::Send].pending != 0;
        self.owe_tasks(Side::Send, 1);
    }

    #[inline(never)]
    pub(super) fn meet(
        &mut self,
        side: Side,
        slot: &mut Option<T>,
        ticket: Option<Ticket>,
    ) -> Outcome {
        let outcome = match side {
            Side::Send => self.hand_over(slot, ticket),
            Side::Recv => self.fetch(slot, ticket),
        };
        self.post(side.other());
        self.lines.is_invited &= outcome != Outcome::Done;
        outcome
    }

    fn hand_over(&mut self, slot: &mut Option<T>, ticket: Option<Ticket>) -> Outcome {
        if self.buffer.is_disconnected() {
            return Outcome::Disconnected;
        }
        let unserved = self.unserved();
        let is_invited = self.lines.is_invited && ticket.is_some();
        let places = unserved + self.lines.sides[Side::Recv].threads.len();
        if self.is_refused(Side::Send, ticket, || places.max(is_invited.into())) {
            return Outcome::Refused;
        }
        let futures_first = unserved != 0 && self.board.claims[Side::Recv].stands();
        let receivers = &mut self.lines.sides[Side::Recv];
        if let Some((wake, its_slot)) = (!futures_first).then(|| receivers.take_thread()).flatten()
        {
            reach("a sender met a blocked thread");
            // Through the queue, so that it overtakes no message that a future has left there.
            let outcome = self.buffer.transfer(Side::Send, slot);
            self.buffer.transfer(Side::Recv, its_slot);
            self.lines.partner = Some(wake);
            // It finds nothing, and so gets to claim the next message.
            self.owe_tasks(Side::Recv, 1);
            return outcome;
        }
        if unserved == 0 && !is_invited {
            return Outcome::Blocked;
        }
        self.owe(Side::Recv, 1);
        self.buffer.transfer(Side::Send, slot)
    }

    fn fetch(&mut self, slot: &mut Option<T>, ticket: Option<Ticket>) -> Outcome {
        if self.is_refused(Side::Recv, ticket, || self.buffer.queue.len()) {
            return Outcome::Refused;
        }
        let outcome = self.buffer.transfer(Side::Recv, slot);
        let senders = &mut self.lines.sides[Side::Send];
        if outcome != Outcome::Blocked || senders.threads.is_empty() {
            return outcome;
        }
        if self.board.claims[Side::Send].refuses() {
            return Outcome::Refused;
        }
        let Some((wake, its_slot)) = senders.take_thread() else {
            return Outcome::Blocked;
        };
        reach("a receiver met a blocked thread");
        self.buffer.transfer(Side::Send, its_slot);
        self.lines.partner = Some(wake);
        // It finds nobody, and so gets to claim the next receiver.
        self.owe_tasks(Side::Send, 1);
        self.buffer.transfer(Side::Recv, slot)
    }
}
