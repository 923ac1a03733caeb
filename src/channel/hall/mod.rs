//! All that happens under a channel's lock. None of it runs a user's code: wakers and messages are
//! only moved.
//!
//! **A thread is served.** Whoever makes a change sends or receives for the oldest blocked thread,
//! through its slot, and then wakes it. So nobody overtakes it while it wakes up.
//!
//! **A future is woken** and makes its own attempt, under the lock, so that no wake-up can reach
//! it between that attempt and its leaving. If the board shows that it is out of line already, it
//! needs no lock.

mod rendezvous;

use std::task::Waker;

use super::board::Board;
use super::buffer::{Buffer, Outcome, Side};
use super::line::Ticket;
use super::signal::Signal;
use super::waiters::{Kind, Sleeper, Waiters, Wake};
use crate::sync::reach;

/// What the lock guards.
pub(super) struct Lines<T> {
    sides: [Waiters<T>; 2],
    next_ticket: Ticket,
    /// If not, nobody is due on either side.
    is_any_due: bool,
    /// The thread that the holder has met at a rendezvous. It is due first.
    partner: Option<Wake>,
    /// Whether a `try_recv` on a rendezvous has asked the pending sends for a message.
    is_invited: bool,
}

impl<T> Default for Lines<T> {
    fn default() -> Self {
        Self {
            sides: Default::default(),
            next_ticket: Ticket::default(),
            is_any_due: false,
            partner: None,
            is_invited: false,
        }
    }
}

/// A future's or a stream's standing on its side.
pub(super) struct Standing {
    kind: Kind,
    /// `Some` while it is pending.
    pub(super) ticket: Option<Ticket>,
    /// How many claims it has staked.
    losses: u32,
}

impl Standing {
    pub(super) fn new(kind: Kind) -> Self {
        Self {
            kind,
            ticket: None,
            losses: 0,
        }
    }

    /// Whether the lines may know of it. If not, it can end its wait by dropping its ticket.
    #[inline(always)]
    pub(super) fn is_known(&self, side: Side, board: &Board) -> bool {
        self.ticket.is_some() && (self.losses != 0 || board.glance().has_anyone(side))
    }
}

/// A channel, as the holder of its lock sees it.
pub(super) struct Hall<'a, T> {
    pub(super) lines: &'a mut Lines<T>,
    pub(super) buffer: &'a Buffer<T>,
    pub(super) board: &'a Board,
}

impl<T> Hall<'_, T> {
    /// Follows every change to the lines of `side`.
    #[inline(always)]
    fn post(&self, side: Side) {
        self.board.post(side, self.lines.sides[side].facts());
    }

    #[inline(always)]
    fn post_arrival(&self, side: Side) {
        (self.board).post_arrival(side, self.lines.sides[side].facts());
    }

    /// Notes that `changes` places, or messages, have come for `side`. That is at least one.
    #[inline(always)]
    pub(super) fn owe(&mut self, side: Side, changes: usize) {
        // A rendezvous has no places: its receivers fetch from the blocked senders themselves.
        let is_fetched = || self.buffer.is_rendezvous && side == Side::Send;
        if !self.lines.sides[side].threads.is_empty() && !is_fetched() {
            self.lines.sides[side].owe_threads(changes);
            self.lines.is_any_due = true;
        }
        self.owe_tasks(side, changes);
    }

    #[inline(always)]
    fn owe_tasks(&mut self, side: Side, changes: usize) {
        let waiters = &mut self.lines.sides[side];
        if waiters.has_tasks() {
            waiters.owe_tasks(changes, self.board.claims[side].stands());
            self.lines.is_any_due = true;
        }
    }

    /// Like `owe`. But as a rule that would make one future due and nobody else, and then this takes it.
    #[inline(always)]
    pub(super) fn take_or_owe(&mut self, side: Side, changes: usize) -> Option<Waker> {
        if changes == 1 && !self.lines.is_any_due && !self.board.claims[side].stands() {
            if let Some(waker) = self.lines.sides[side].take_future_if_no_others() {
                self.post(side);
                return Some(waker);
            }
        }
        self.owe(side, changes);
        None
    }

    #[inline(always)]
    pub(super) fn is_any_due(&self) -> bool {
        self.lines.is_any_due || self.lines.partner.is_some()
    }

    /// Takes the next waiter that is due.
    pub(super) fn next_wake(&mut self) -> Option<Wake> {
        let mut wake = self.lines.partner.take();
        if wake.is_none() && self.lines.is_any_due {
            let has_receiver = self.lines.sides[Side::Recv].is_any_due();
            wake = self.take_due(if has_receiver { Side::Recv } else { Side::Send });
            let [one, other] = &self.lines.sides;
            self.lines.is_any_due = one.is_any_due() | other.is_any_due();
        }
        wake
    }

    #[inline(always)]
    fn take_due(&mut self, side: Side) -> Option<Wake> {
        let wake = if self.lines.sides[side].is_thread_due() {
            self.serve_thread(side)
        } else {
            self.lines.sides[side].take_due_task().map(Wake::Task)
        };
        self.post(side);
        wake
    }

    #[inline(never)]
    fn serve_thread(&mut self, side: Side) -> Option<Wake> {
        let (wake, slot) = self.lines.sides[side].take_due_thread()?;
        // While a claim stands the thread tries for itself, which wears the claim down.
        if !self.board.claims[side].stands() && self.buffer.transfer(side, slot) == Outcome::Done {
            reach("a blocked thread was served");
            self.owe(side.other(), 1); // Serving a thread is a change too.
        }
        Some(wake)
    }

    /// Empties every line, for a disconnect.
    pub(super) fn take_all(&mut self) -> Vec<Wake> {
        let mut wakes = Vec::new();
        for side in Side::BOTH {
            self.lines.sides[side].take_all(&mut wakes);
            self.post(side);
        }
        wakes
    }

    /// For a caller on `side` that is blocked, so that the other side is not: wakes one more of
    /// those who still sleep there. The ones woken before may be futures that nobody polls.
    ///
    /// Returns whether that leaves a future asleep, and then a waiter stays awake. That gets past any
    /// number of idle futures, without waking everyone each time that the channel runs dry.
    #[inline]
    pub(super) fn nudge(&mut self, side: Side) -> bool {
        let other = side.other();
        self.board.claims[other].give_way();
        let waiters = &mut self.lines.sides[other];
        if !self.buffer.is_rendezvous {
            waiters.owe_threads(1);
        }
        waiters.owe_stand_in();
        self.lines.is_any_due |= waiters.is_any_due();
        waiters.leaves_future_asleep()
    }

    /// For a waiter that gives up, and may have been the one woken for what there is.
    pub(super) fn pass_on(&mut self, side: Side) {
        let is_wanted = self.board.glance().has_line(side);
        if is_wanted && self.is_ready(side, None) {
            self.owe(side, 1);
        }
    }

    /// Whether an attempt is worth making, by a caller that sleeps on `signal` or by anyone.
    pub(super) fn is_ready(&self, side: Side, signal: Option<&Signal>) -> bool {
        if self.buffer.is_rendezvous {
            self.has_partner(side, signal)
        } else {
            self.buffer.is_ready(side)
        }
    }

    /// Whether the claim on `side` keeps the holder of `ticket` from the last of `available`.
    #[inline]
    fn is_refused(
        &self,
        side: Side,
        ticket: Option<Ticket>,
        available: impl Fn() -> usize,
    ) -> bool {
        let claim = &self.board.claims[side];
        claim.stands()
            && (ticket.is_none() || ticket != self.lines.sides[side].claimant)
            && available() == 1
            && !self.buffer.is_disconnected()
            && claim.refuses()
    }

    /// One attempt, by a pending future if there is a `ticket`.
    #[inline(always)]
    pub(super) fn attempt(
        &mut self,
        side: Side,
        slot: &mut Option<T>,
        ticket: Option<Ticket>,
    ) -> Outcome {
        if self.buffer.is_rendezvous {
            return self.meet(side, slot, ticket);
        }
        if self.is_refused(side, ticket, || self.buffer.available(side)) {
            return Outcome::Refused;
        }
        let outcome = self.buffer.transfer(side, slot);
        if outcome == Outcome::Done {
            self.owe(side.other(), 1);
        }
        outcome
    }

    /// Puts a thread in line, with the ticket that it had before if there is one.
    pub(super) fn add_thread(
        &mut self,
        side: Side,
        ticket: Option<Ticket>,
        sleeper: Sleeper<T>,
    ) -> Ticket {
        let ticket = ticket.unwrap_or_else(|| self.lines.next_ticket.draw());
        self.lines.sides[side].threads.put(ticket, sleeper);
        self.post_arrival(side);
        self.announce(side);
        ticket
    }

    pub(super) fn remove_thread(&mut self, side: Side, ticket: Ticket) {
        self.lines.sides[side].threads.leave(ticket);
        self.post(side);
    }

    /// Puts a future that has no ticket in line.
    #[inline(always)]
    pub(super) fn add_task(&mut self, side: Side, standing: &mut Standing, waker: Waker) {
        let ticket = *standing.ticket.insert(self.lines.next_ticket.draw());
        let waiters = &mut self.lines.sides[side];
        waiters.tasks(standing.kind).push(ticket, waker);
        waiters.pending += usize::from(self.buffer.is_rendezvous);
        self.announce(side);
        self.post_arrival(side);
    }

    /// Puts a pending future back in line. Returns the waker that `waker` replaces, if it was still there.
    pub(super) fn renew_task(
        &mut self,
        side: Side,
        standing: &mut Standing,
        waker: Waker,
    ) -> Option<Waker> {
        let ticket = standing.ticket.expect("it is pending");
        let waiters = &mut self.lines.sides[side];
        let replaced = waiters.put_task(standing.kind, ticket, waker);
        if replaced.is_none() && waiters.stand_in.take_if(|it| *it == ticket).is_none() {
            let claim = &self.board.claims[side];
            if !claim.stands() || waiters.claimant == Some(ticket) {
                reach("a future staked a claim");
                waiters.claimant = Some(ticket);
                claim.stake(standing.losses);
                standing.losses = standing.losses.saturating_add(1);
            }
        }
        self.post_arrival(side);
        replaced
    }

    /// Ends a future's wait. Returns its waker, if it was still in line.
    #[inline(never)]
    pub(super) fn remove_task(&mut self, side: Side, standing: &mut Standing) -> Option<Waker> {
        let ticket = standing.ticket.take()?;
        standing.losses = 0;
        let waiters = &mut self.lines.sides[side];
        waiters.pending -= usize::from(self.buffer.is_rendezvous);
        if waiters.claimant.take_if(|it| *it == ticket).is_some() {
            self.board.claims[side].end();
        }
        let waker = waiters.tasks(standing.kind).leave(ticket);
        self.post(side);
        self.lines.is_invited &= self.lines.sides[Side::Send].pending != 0;
        waker
    }
}
