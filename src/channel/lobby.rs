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
    #[inline(always)]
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
        let Some(mut held) = self.lock.try_lock() else {
            return self.leave_with_holder(buffer, side, changes);
        };
        let (waker, _) = self.enter(&mut held, buffer, |hall| hall.take_or_owe(side, changes));
        match waker {
            Some(waker) => match held.release() {
                released if released.was_asked => {
                    self.go_on(buffer, Some(Wake::Task(waker)), Some(released))
                }
                _ => waker.wake(),
            },
            None => self.wake_due(held, buffer),
        }
    }

    #[cold]
    fn leave_with_holder(&self, buffer: &Buffer<T>, side: Side, changes: usize) {
        self.left[side].fetch_add(changes, Relaxed);
        if let Some(held) = self.lock.lock_or_ask() {
            self.wake_due(held, buffer);
        }
    }

    /// For a caller that has disconnected the channel and fenced.
    #[inline]
    pub(super) fn wake_all(&self, buffer: &Buffer<T>) {
        let posted = self.board.glance();
        if Side::BOTH.iter().any(|&side| posted.has_line(side)) {
            Wake::run_all(self.visit(buffer, |hall| hall.take_all()));
        }
    }

    #[inline(always)]
    fn settle<R>(
        &self,
        mut held: Held<LazyLines<T>>,
        buffer: &Buffer<T>,
        work: impl FnOnce(&mut Hall<T>) -> R,
    ) -> R {
        let (result, is_any_due) = self.enter(&mut held, buffer, work);
        if is_any_due {
            self.wake_due(held, buffer);
        } else if let released @ Released {
            was_asked: true, ..
        } = held.release()
        {
            self.go_on(buffer, None, Some(released));
        }
        result
    }

    /// Takes over what has been left, and runs `work`. Also returns whether anyone may then be due.
    #[inline(always)]
    fn enter<R>(
        &self,
        held: &mut Held<LazyLines<T>>,
        buffer: &Buffer<T>,
        work: impl FnOnce(&mut Hall<T>) -> R,
    ) -> (R, bool) {
        held.with(
            #[inline(always)]
            |lines| {
                let mut hall = Hall {
                    lines: lines.get_or_insert_default(),
                    buffer,
                    board: &self.board,
                };
                if self.left.iter().any(|left| left.load(Relaxed) != 0) {
                    self.take_over(&mut hall);
                }
                (work(&mut hall), hall.is_any_due())
            },
        )
    }

    #[cold]
    fn take_over(&self, hall: &mut Hall<T>) {
        for side in Side::BOTH {
            if let changes @ 1.. = self.left[side].swap(0, Relaxed) {
                hall.owe(side, changes);
            }
        }
    }

    #[inline(never)]
    fn wake_due(&self, held: Held<LazyLines<T>>, buffer: &Buffer<T>) {
        let (wake, released) = self.round(held, buffer);
        self.go_on(buffer, wake, released);
    }

    /// Takes one waiter that is due, and lets go. Returns a way to resume, if there may be more.
    fn round<'a>(
        &self,
        mut held: Held<'a, LazyLines<T>>,
        buffer: &Buffer<T>,
    ) -> (Option<Wake>, Option<Released<'a, LazyLines<T>>>) {
        let (wake, are_more_due) = self.enter(&mut held, buffer, |hall| hall.next_wake());
        let released = held.release();
        let goes_on = are_more_due || released.was_asked;
        (wake, goes_on.then_some(released))
    }

    /// Runs `wake`, and then more rounds for as long as it can resume.
    #[inline(never)]
    fn go_on(
        &self,
        buffer: &Buffer<T>,
        mut wake: Option<Wake>,
        mut released: Option<Released<LazyLines<T>>>,
    ) {
        Wake::run_all(std::iter::from_fn(|| {
            while wake.is_none() {
                (wake, released) = self.round(released.take()?.resume()?, buffer);
            }
            wake.take()
        }));
    }
}
