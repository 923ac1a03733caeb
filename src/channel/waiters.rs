//! Who waits on one side of a channel, and which of them are due to be woken.
//!
//! A future that nobody polls any more swallows its wake-up, so nobody else may depend on that
//! one. Hence three lines. Each change is owed to one thread and to one future. It is also owed to
//! every stream, because a stream is not told when its `next()` is cancelled.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::NonNull;
use std::task::Waker;

use super::board::Posted;
use super::line::{Line, Ticket};
use super::signal::{Signal, Taken};

/// A blocked thread, with its signal and its slot.
pub(super) struct Sleeper<T> {
    signal: NonNull<Signal>,
    slot: NonNull<Option<T>>,
}

// SAFETY: a signal is `Sync`, and the slot is only used to move a `T` in or out.
unsafe impl<T: Send> Send for Sleeper<T> {}

impl<T> Sleeper<T> {
    /// # Safety
    /// Both must stay valid, and the caller must not touch the slot, until it has held the
    /// channel's lock with this sleeper gone from its line.
    pub(super) unsafe fn new(signal: &Signal, slot: NonNull<Option<T>>) -> Self {
        let signal = NonNull::from(signal);
        Self { signal, slot }
    }
}

/// A wake-up, to be run once the lock is free.
pub(super) enum Wake {
    Thread(Taken),
    Task(Waker),
}

impl Wake {
    #[inline]
    pub(super) fn run(self) {
        match self {
            Self::Thread(taken) => taken.wake(),
            Self::Task(waker) => waker.wake(),
        }
    }

    /// If wakers panic the others still run, and then the first panic goes on. A guard would abort at
    /// the second, and the wakers of an executor that has gone tend to fail together.
    pub(super) fn run_all(wakes: impl IntoIterator<Item = Self>) {
        let run = |wake: Self| catch_unwind(AssertUnwindSafe(|| wake.run()));
        if let Err(panic) = wakes.into_iter().map(run).fold(Ok(()), Result::and) {
            resume_unwind(panic);
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Future,
    #[cfg_attr(not(feature = "stream"), expect(dead_code))]
    Stream,
}

/// How many of each line are due.
#[derive(Default)]
struct Due {
    threads: usize,
    futures: usize,
    streams: usize,
    /// Futures that are woken only in case another is idle.
    stand_ins: usize,
    claimant: bool,
}

pub(super) struct Waiters<T> {
    pub(super) threads: Line<Sleeper<T>>,
    futures: Line<Waker>,
    streams: Line<Waker>,
    due: Due,
    /// On a rendezvous, the futures and streams that are pending: in line, or woken.
    pub(super) pending: usize,
    /// Who staked the latest claim, until it is ready or cancelled.
    pub(super) claimant: Option<Ticket>,
    /// The latest stand-in. If it finds nothing it has lost nothing. Otherwise each claim would
    /// lead to the next, and every message would wake two futures.
    pub(super) stand_in: Option<Ticket>,
}

impl<T> Default for Waiters<T> {
    fn default() -> Self {
        Self {
            threads: Line::default(),
            futures: Line::default(),
            streams: Line::default(),
            due: Due::default(),
            pending: 0,
            claimant: None,
            stand_in: None,
        }
    }
}

impl<T> Waiters<T> {
    #[inline]
    pub(super) fn tasks(&mut self, kind: Kind) -> &mut Line<Waker> {
        match kind {
            Kind::Future => &mut self.futures,
            Kind::Stream => &mut self.streams,
        }
    }

    /// Returns the waker that it replaces, if `ticket` was still in line.
    #[inline]
    pub(super) fn put_task(&mut self, kind: Kind, ticket: Ticket, waker: Waker) -> Option<Waker> {
        let replaced = self.tasks(kind).put(ticket, waker);
        if self.due.streams != 0 {
            // One that comes back to the front must not use up the wake-up of the last.
            self.due.streams = self.streams.len();
        }
        replaced
    }

    #[inline]
    pub(super) fn has_tasks(&self) -> bool {
        self.futures.len() | self.streams.len() != 0
    }

    pub(super) fn has_thread_besides(&self, signal: &Signal) -> bool {
        let signal = NonNull::from(signal);
        self.threads.iter().any(|other| other.signal != signal)
    }

    #[inline]
    pub(super) fn is_any_due(&self) -> bool {
        let due = &self.due;
        due.threads | due.futures | due.streams | due.stand_ins | usize::from(due.claimant) != 0
    }

    /// What the board should say.
    #[inline(always)]
    pub(super) fn facts(&self) -> u32 {
        let must_check_out = (self.pending != 0) | self.futures.is_long() | self.streams.is_long();
        (u32::from(!self.threads.is_empty()) * Posted::THREADS)
            | (u32::from(self.has_tasks()) * Posted::TASKS)
            | (u32::from(must_check_out) * Posted::CHECK_OUT)
    }

    #[inline]
    pub(super) fn owe_threads(&mut self, changes: usize) {
        self.due.threads = (self.due.threads.saturating_add(changes)).min(self.threads.len());
    }

    /// While a claim stands, one change goes to the claimant, and to a stand-in besides.
    #[inline]
    pub(super) fn owe_tasks(&mut self, mut changes: usize, is_claimed: bool) {
        if is_claimed {
            self.due.claimant = true;
            self.owe_stand_in();
            changes -= 1;
        }
        self.due.futures = (self.due.futures.saturating_add(changes)).min(self.futures.len());
        self.due.streams = self.streams.len();
    }

    pub(super) fn owe_stand_in(&mut self) {
        self.due.stand_ins = (self.due.stand_ins + 1).min(self.futures.len());
    }

    /// Whether more futures are in line than are due.
    pub(super) fn leaves_future_asleep(&self) -> bool {
        self.futures.len() > self.due.futures + self.due.stand_ins
    }

    /// Takes the oldest thread that no other channel has taken, with its slot.
    pub(super) fn take_thread(&mut self) -> Option<(Wake, &mut Option<T>)> {
        loop {
            let (_, mut sleeper) = self.threads.pop()?;
            // SAFETY: it was in line, and its thread cannot have the lock while `self` is borrowed.
            if let Some(taken) = unsafe { sleeper.signal.as_ref() }.take() {
                // SAFETY: as above. No other line has this slot.
                return Some((Wake::Thread(taken), unsafe { sleeper.slot.as_mut() }));
            }
        }
    }

    /// Takes the oldest future, if no thread or stream is in line.
    #[inline(always)]
    pub(super) fn take_future_if_no_others(&mut self) -> Option<Waker> {
        let has_others = self.threads.len() | self.streams.len() != 0;
        if has_others {
            None
        } else {
            Some(self.futures.pop()?.1)
        }
    }

    #[inline]
    pub(super) fn is_thread_due(&self) -> bool {
        self.due.threads != 0
    }

    #[inline]
    pub(super) fn take_due_thread(&mut self) -> Option<(Wake, &mut Option<T>)> {
        self.due.threads = self.due.threads.checked_sub(1)?.min(self.threads.len());
        self.take_thread()
    }

    #[inline(always)]
    pub(super) fn take_due_task(&mut self) -> Option<Waker> {
        if self.due.futures != 0 && !self.due.claimant {
            if let Some((_, waker)) = take_due(&mut self.due.futures, &mut self.futures) {
                return Some(waker);
            }
        }
        self.take_other_due_task()
    }

    #[inline(never)]
    fn take_other_due_task(&mut self) -> Option<Waker> {
        let claimant = self.claimant.filter(|_| self.due.claimant);
        self.due.claimant = false;
        (claimant.and_then(|ticket| self.futures.take(ticket)))
            .or_else(|| Some(take_due(&mut self.due.futures, &mut self.futures)?.1))
            .or_else(|| Some(take_due(&mut self.due.streams, &mut self.streams)?.1))
            .or_else(|| {
                let (ticket, waker) = take_due(&mut self.due.stand_ins, &mut self.futures)?;
                self.stand_in = Some(ticket);
                Some(waker)
            })
    }

    /// Empties every line.
    pub(super) fn take_all(&mut self, wakes: &mut Vec<Wake>) {
        self.due = Due::default();
        wakes.extend(std::iter::from_fn(|| Some(self.take_thread()?.0)));
        for line in [&mut self.futures, &mut self.streams] {
            wakes.extend(std::iter::from_fn(|| Some(Wake::Task(line.pop()?.1))));
        }
    }
}

#[inline(always)]
fn take_due(due: &mut usize, line: &mut Line<Waker>) -> Option<(Ticket, Waker)> {
    *due = due.checked_sub(1)?.min(line.len());
    line.pop()
}
