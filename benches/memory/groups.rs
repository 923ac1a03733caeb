//! Which queues are measured, and at what size.

use std::time::Duration;

use testkit::freeze;
use testkit::peers::{Concurrent, Lfqueue, Locked, Peer, Seg, TreeOnly, Waitless, WaitlessEpoch};
use testkit::rig::subject::{Subject, ours, peer, with_patience};
use waitless::{AppendOnlyQueue, Epoch, Hazard};

/// A thread that does nothing for this long is taken to be blocked.
pub const STANDSTILL: Duration = Duration::from_millis(50);

/// Queues of about the same speed, which share a table.
pub struct Group {
    pub title: &'static str,
    pub queues: Vec<Contender>,
}

#[derive(Clone, Copy)]
pub struct Sizes {
    pub stops: usize,
    /// Operations during a stop. Every `long_every`th has this many, and the others a fiftieth.
    pub per_stop: u64,
    pub long_every: usize,
    pub burst: u64,
    /// The bursts that many threads share, and the empty pops that follow.
    pub spread_bursts: [u64; 2],
    pub polls: u64,
    /// The N of "N operations and 10 N".
    pub steady: u64,
}

pub struct Contender {
    pub name: &'static str,
    pub subject: Subject,
    /// It grows with every operation, so it is left out where their number is open-ended.
    never_frees: bool,
    pub sizes: Sizes,
}

impl Sizes {
    fn give(self, name: &'static str, subject: Subject) -> Contender {
        Contender {
            name,
            subject,
            never_frees: false,
            sizes: self,
        }
    }

    fn give_peer<Q: Peer<Item = u64> + Send + 'static>(self) -> Contender {
        self.give(Q::NAME, peer::<Q>)
    }
}

impl Contender {
    pub fn can_be_frozen(&self) -> bool {
        freeze::SUPPORTED && !self.never_frees
    }
}

/// The sizes are divided by `divisor`.
pub fn all(divisor: u64) -> Vec<Group> {
    let stops = 200 / divisor as usize;
    let fast = Sizes {
        stops,
        per_stop: 2_000_000 / divisor,
        long_every: 1,
        burst: 10_000_000 / divisor,
        spread_bursts: [2_000_000 / divisor, 10_000_000 / divisor],
        polls: 2_000_000 / divisor,
        steady: 5_000_000 / divisor,
    };
    // `lfqueue` would need 5 GiB for the full burst.
    let smaller_bursts = Sizes {
        burst: fast.burst / 10,
        spread_bursts: fast.spread_bursts.map(|burst| burst / 10),
        ..fast
    };
    let slow = Sizes {
        stops,
        per_stop: 100_000 / divisor,
        long_every: 20,
        burst: 100_000 / divisor,
        spread_bursts: [5_000 / divisor, 20_000 / divisor],
        polls: 20_000 / divisor,
        steady: 20_000 / divisor,
    };
    let (hazard, epoch) = (with_patience::<Hazard, 0>, with_patience::<Epoch, 0>);
    vec![
        Group {
            title: "At default patience",
            queues: vec![
                fast.give(Waitless::<u64>::NAME, ours::<Hazard>),
                fast.give(WaitlessEpoch::<u64>::NAME, ours::<Epoch>),
                fast.give_peer::<Seg<u64>>(),
                fast.give_peer::<Concurrent<u64>>(),
                fast.give_peer::<Locked<u64>>(),
                smaller_bursts.give_peer::<Lfqueue<u64>>(),
            ],
        },
        Group {
            title: "Every operation through the tree",
            queues: vec![
                slow.give(TreeOnly::<u64>::NAME, hazard),
                slow.give("waitless, patience 0, Epoch", epoch),
                Contender {
                    never_frees: true,
                    ..slow.give_peer::<AppendOnlyQueue<u64>>()
                },
            ],
        },
    ]
}
