//! The words for one send or receive.
//!
//! The two mirror each other, so waiting is written once, for a [`Side`]. The message of a call
//! stays in a *slot*, an `Option` that a send empties and a receive fills.

use std::time::{Duration, Instant};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Recv,
    Send,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Recv, Self::Send];

    pub(crate) fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }
}

/// How one attempt ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Done,
    Disconnected,
    /// The channel is full, or empty.
    Blocked,
    /// It has left what there is to an older waiter.
    Deferred,
}

impl Outcome {
    pub(crate) fn is_final(self) -> bool {
        matches!(self, Self::Done | Self::Disconnected)
    }
}

/// A waiter's seniority: the lower, the older. It keeps its ticket until its call ends.
pub(super) type Ticket = u64;

/// Younger than any waiter.
pub(super) const NO_TICKET: Ticket = Ticket::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Thread,
    /// It will not wait.
    Try,
    /// It has run out of time, and takes whatever there is.
    Late,
    Future,
    Stream,
}

/// Who makes a call, and how its wait has gone so far.
pub(crate) struct Caller {
    pub(crate) side: Side,
    pub(super) kind: Kind,
    pub(super) ticket: Ticket,
    /// Whether it was in its list when it last looked.
    pub(super) is_listed: bool,
    /// How often it has come back to find that someone else was quicker.
    pub(super) losses: u8,
    /// Whose turn it has yielded to, or `NO_TICKET`.
    pub(super) deferred_to: Ticket,
    pub(super) progress: Progress,
}

impl Caller {
    pub(crate) const fn new(side: Side, kind: Kind) -> Self {
        Self {
            side,
            kind,
            ticket: NO_TICKET,
            is_listed: false,
            losses: 0,
            deferred_to: NO_TICKET,
            progress: Progress { seen: 0, stalls: 0 },
        }
    }

    pub(crate) fn has_waited(&self) -> bool {
        self.ticket != NO_TICKET
    }

    pub(crate) fn is_overtaken_thread(&self) -> bool {
        self.kind == Kind::Thread && self.losses != 0
    }

    /// Whether it is a future or stream that has returned `Pending`, and not finished since.
    pub(crate) fn is_pending(&self) -> bool {
        matches!(self.kind, Kind::Future | Kind::Stream) && self.has_waited()
    }
}

/// What someone has `seen` of a channel's count of changes, and for how many looks it has stood still.
#[derive(Default)]
pub(super) struct Progress {
    pub(super) seen: u16,
    stalls: u8,
}

impl Progress {
    /// How many more futures to wake: one, and twice as many whenever nothing has moved.
    pub(super) fn next_round(&mut self, changes: u16) -> usize {
        let stalls = if self.seen == changes { self.stalls } else { 0 };
        (self.seen, self.stalls) = (changes, 30.min(stalls + 1));
        1 << stalls
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Deadline {
    Never,
    At(Instant),
    Passed,
}

impl Deadline {
    pub(crate) fn after(timeout: Duration) -> Self {
        if timeout.is_zero() {
            return Self::Passed;
        }
        expect_threads();
        (Instant::now().checked_add(timeout)).map_or(Self::Never, Self::At)
    }

    /// `None` if there is no end to it.
    pub(super) fn time_left(self) -> Option<Duration> {
        match self {
            Self::Never => None,
            Self::At(at) => Some(at.saturating_duration_since(Instant::now())),
            Self::Passed => Some(Duration::ZERO),
        }
    }

    pub(super) fn is_within(self, time: Duration) -> bool {
        self.time_left().is_some_and(|left| left <= time)
    }

    pub(super) fn has_passed(self) -> bool {
        self.is_within(Duration::ZERO)
    }
}

/// For a call that is about to block.
pub(super) fn expect_threads() {
    if cfg!(all(target_family = "wasm", not(target_feature = "atomics"))) {
        panic!("a channel cannot block on a target without threads: use an async or a `try_` call");
    }
}
