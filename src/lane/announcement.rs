//! Which ranks the running calls may still touch: the lane's counterpart of the paper's `last[]`.

use crate::rank::Enq;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

const IDLE: Enq = Enq(u64::MAX);

/// A record's part. Only the call that has the record writes it.
pub(crate) struct Announcement {
    rank: AtomicU64,
    phases: AtomicU64,
}

impl Announcement {
    pub(crate) fn new() -> Self {
        Self {
            rank: AtomicU64::new(IDLE.0),
            phases: AtomicU64::new(0),
        }
    }

    /// Comes before a CAS that would take `rank`, and that CAS publishes it.
    #[inline(always)]
    pub(super) fn announce(&self, rank: Enq) {
        // Release: the record's earlier calls are done with their slots and cells.
        self.rank.store(rank.0, Release);
    }

    #[inline(always)]
    pub(super) fn withdraw(&self) {
        self.announce(IDLE);
    }

    pub(super) fn rank(&self) -> Enq {
        // Acquire: the store in `announce`.
        Enq(self.rank.load(Acquire))
    }

    /// How often its calls have read all the announcements, and found slots to use again.
    pub(crate) fn phases(&self) -> u64 {
        self.phases.load(Relaxed)
    }

    pub(super) fn count_phase(&self) {
        self.phases.store(self.phases() + 1, Relaxed);
    }
}

/// Those of all who use one queue.
pub(crate) trait Announcements {
    /// About how many there are.
    fn count(&self) -> usize;

    /// Visits every one whose first use happens before this call.
    fn each(&self, visit: &mut dyn FnMut(&Announcement));
}
