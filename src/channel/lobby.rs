//! The way to a channel's waiters, on which a call that may not wait never does.
//!
//! Such a call leaves its wake-ups with whoever holds the lock. Every holder *settles* before it
//! goes: it takes one waiter that is due, lets go of the lock, wakes it, and resumes if there is
//! more. So no waker runs under the lock, and nothing is allocated to hold them.
//!
//! **That ends.** A holder resumes only if nobody else has had the lock, so nobody has joined. Each
//! round then shortens a line, but for one round for each call that read the board before a line
//! was posted as empty.

use super::board::Board;
use super::buffer::{Buffer, Side};
use super::hall::{Hall, Lines};
use super::lock::{Held, Lock, Released};
use super::waiters::Wake;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::Relaxed;

/// The first waiter allocates them.
type LazyLines<T> = Option<Box<Lines<T>>>;

/// What a holder has left to do when it has let go, in this order.
struct Duties<'a, T> {
    wake: Option<Wake>,
    resume: Option<Released<'a, LazyLines<T>>>,
}

pub(super) struct Lobby<T> {
    pub(super) board: Board,
    /// Changes that have been left with the lock's holder. The lock's word orders them.
    left: [AtomicUsize; 2],
    lock: Lock<LazyLines<T>>,
}

impl<T> Lobby<T> {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            board: Board::new(),
            left: Side::BOTH.map(|_| AtomicUsize::new(0)),
            lock: Lock::new(None),
        }
    }

    /// Waits for the lock and runs `work` under it.
    #[inline]
    pub(super) fn visit<R>(&self, buffer: &Buffer<T>, work: impl FnOnce(&mut Hall<T>) -> R) -> R {
        self.settle(self.lock.lock(), buffer, work)
    }

    /// Runs `work` if the lock is free.
    pub(super) fn try_visit(&self, buffer: &Buffer<T>, work: impl FnOnce(&mut Hall<T>)) {
        if let Some(held) = self.lock.try_lock() {
            self.settle(held, buffer, work);
        }
    }

    /// Tells the waiters on `side` of `changes` places or messages, without waiting.
    #[inline(never)]
    pub(super) fn notify(&self, buffer: &Buffer<T>, side: Side, changes: usize) {
        if let Some(held) = self.lock.try_lock() {
            return self.settle(held, buffer, |hall| hall.owe(side, changes));
        }
        self.left[side].fetch_add(changes, Relaxed);
        if let Some(held) = self.lock.lock_or_ask() {
            self.finish(self.round(held, buffer, |_| ()).1, buffer);
        }
    }

    /// For a caller that has disconnected the channel and fenced.
    #[inline]
    pub(super) fn wake_all(&self, buffer: &Buffer<T>) {
        let posted = self.board.read_after_change();
        if Side::BOTH.iter().any(|&side| posted.has_line(side)) {
            Wake::run_all(self.visit(buffer, |hall| hall.take_all()));
        }
    }

    #[inline]
    fn settle<R>(
        &self,
        held: Held<LazyLines<T>>,
        buffer: &Buffer<T>,
        work: impl FnOnce(&mut Hall<T>) -> R,
    ) -> R {
        let (result, duties) = self.round(held, buffer, work);
        if duties.resume.is_some() {
            self.finish(duties, buffer);
        } else if let Some(wake) = duties.wake {
            wake.run();
        }
        result
    }

    #[cold]
    fn finish(&self, mut duties: Duties<T>, buffer: &Buffer<T>) {
        Wake::run_all(std::iter::from_fn(|| {
            while duties.wake.is_none() {
                let held = duties.resume.take()?.resume()?;
                duties = self.round(held, buffer, |_| ()).1;
            }
            duties.wake.take()
        }));
    }

    #[cold]
    fn take_over(&self, hall: &mut Hall<T>) {
        for side in Side::BOTH {
            if let changes @ 1.. = self.left[side].swap(0, Relaxed) {
                hall.owe(side, changes);
            }
        }
    }

    /// Runs `work`, takes one waiter that is due, and lets go.
    #[inline]
    fn round<'a, R>(
        &self,
        mut held: Held<'a, LazyLines<T>>,
        buffer: &Buffer<T>,
        work: impl FnOnce(&mut Hall<T>) -> R,
    ) -> (R, Duties<'a, T>) {
        let (result, (wake, are_more_due)) = held.with(|lines| {
            let mut hall = Hall {
                lines: lines.get_or_insert_default(),
                buffer,
                board: &self.board,
                partner: None,
            };
            if self.left.iter().any(|left| left.load(Relaxed) != 0) {
                self.take_over(&mut hall);
            }
            (work(&mut hall), hall.next_wake())
        });
        let released = held.release();
        let resume = (are_more_due || released.was_asked).then_some(released);
        (result, Duties { wake, resume })
    }
}
