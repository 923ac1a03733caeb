//! How a future that keeps being overtaken gets its turn.
//!
//! Nobody can send or receive for a future, because it may be cancelled. So one that has been
//! woken and has found nothing stakes a *claim*: the last free place, or the last message, is
//! refused to everyone else until it has been polled again.
//!
//! It may never be. So a claim lasts for a number of refusals, and a waiter that is refused stays
//! awake and tries again. Each time that the future comes back too late the number doubles, until
//! it outlasts the time that its executor takes.

use crate::sync::TINY;
use crate::sync::atomic::AtomicU32;
use crate::sync::atomic::Ordering::Relaxed;

const FIRST_REFUSALS: u32 = if TINY { 2 } else { 16 };
const MOST_DOUBLINGS: u32 = if TINY { 1 } else { 6 };

/// The refusals that are left. It orders nothing: a stale value only moves somebody's turn.
pub(super) struct Claim(AtomicU32);

impl Claim {
    pub(super) fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    #[inline(always)]
    pub(super) fn stands(&self) -> bool {
        self.0.load(Relaxed) != 0
    }

    /// For a future that had lost `earlier_losses` times before this one.
    pub(super) fn stake(&self, earlier_losses: u32) {
        let refusals = FIRST_REFUSALS << earlier_losses.min(MOST_DOUBLINGS);
        self.0.store(refusals, Relaxed);
    }

    pub(super) fn end(&self) {
        self.0.store(0, Relaxed);
    }

    /// Uses up one refusal, if there is one. Callers that collide share theirs.
    pub(super) fn refuses(&self) -> bool {
        let left = self.0.load(Relaxed);
        if left != 0 {
            let _ = self.0.compare_exchange(left, left - 1, Relaxed, Relaxed);
        }
        left != 0
    }

    /// The other side has run dry because of the claim. That ends a first claim at once.
    pub(super) fn give_way(&self) {
        let left = self.0.load(Relaxed);
        if (1..=FIRST_REFUSALS).contains(&left) {
            let _ = self.0.compare_exchange(left, 0, Relaxed, Relaxed);
        }
    }
}
