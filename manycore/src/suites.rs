//! What is compared with what.

use concurrent_queue::ConcurrentQueue;
use crossbeam_queue::{ArrayQueue, SegQueue};
use waitless::{BoundedQueue, Queue};

use crate::loads::{Outcome, Trial};
use crate::queues::{Channel, CrossbeamChannel};

type Contender = (&'static str, fn(Trial) -> Outcome);

pub struct Suite {
    pub name: &'static str,
    pub is_bounded: bool,
    /// This crate's, then its peers.
    pub contenders: &'static [Contender],
}

/// flume is missing: its lock sleeps in the kernel, which would stop every simulated core.
const CHANNELS: &[Contender] = &[
    ("waitless", Trial::run::<Channel>),
    ("crossbeam-channel", Trial::run::<CrossbeamChannel>),
];

pub static SUITES: [Suite; 4] = [
    Suite {
        name: "queue",
        is_bounded: false,
        contenders: &[
            ("waitless", Trial::run::<Queue<u64>>),
            ("SegQueue", Trial::run::<SegQueue<u64>>),
            ("concurrent-queue", Trial::run::<ConcurrentQueue<u64>>),
        ],
    },
    Suite {
        name: "bounded",
        is_bounded: true,
        contenders: &[
            ("waitless", Trial::run::<BoundedQueue<u64>>),
            ("ArrayQueue", Trial::run::<ArrayQueue<u64>>),
        ],
    },
    Suite {
        name: "channel",
        is_bounded: false,
        contenders: CHANNELS,
    },
    Suite {
        name: "bounded-channel",
        is_bounded: true,
        contenders: CHANNELS,
    },
];
