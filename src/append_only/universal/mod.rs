//! The universal construction of the draft's §3.
//!
//! The log is a [`Vector`](crate::Vector), and each thread id has a replica of the state. A call
//! holds its id from before it appends until it has its response. So its replica cannot be ahead of
//! its own entry, and a call from the closure of a `read` gets another id and another replica.
//!
//! A call from inside an operation cannot do that: its replica would run that operation again, and
//! so on without end. `nesting` recognises such a call, and `replica` answers it.

mod nesting;
mod replica;
mod sequential;

use std::panic::{UnwindSafe, resume_unwind};
use std::{fmt, mem, thread};

pub use sequential::Sequential;

use super::vector::Iter;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::SeqCst;
use crate::sync::{UnsafeCell, const_fn};
use crate::threads::{Lease, Roster};
use replica::{Replica, Source};

/// Makes a [`Sequential`] type wait-free and linearizable, on a log that it never discards.
///
/// A thread appends its operation to the log, brings its own replica of the state up to that entry,
/// and returns the response. Nobody waits for a thread that is slow or stopped.
///
/// # The cost of catching up
///
/// Each replica applies each operation once. A call takes O(log p) steps with p threads, and one
/// [`Sequential::apply`] for every operation since that thread's previous call. A thread's first
/// call clones the initial state and replays the whole log, unless it inherits the replica of a
/// thread that has exited. So p busy threads do p times the work of one, and hold p states.
///
/// A call made inside a `read`, or inside another instance's operation, counts as a second thread's:
/// it has its own replica, which catches up by itself.
///
/// # Calls from inside an operation
///
/// An operation may [`read`](Self::read) its own instance, and so may a panic hook that interrupts
/// it. Either sees the state as it was before that operation, on every replica alike. That costs
/// each replica a second state, and a clone for each such operation. To `apply` from there panics.
///
/// Rust aborts on a panic inside a hook, so install a hook that reads before the first operation.
/// The state after each operation that panics is then kept, and no hook has to run it again.
///
/// # Panics in an operation
///
/// An operation that panics stays in the log, with whatever it changed before the panic. The panic
/// reaches the thread that submitted it. Every other replica meets the same panic when it catches
/// up, and discards it, though the panic hook runs each time. So all replicas still agree, and
/// nothing is poisoned. To refuse an operation, return an error before changing anything.
///
/// ```
/// use waitless::{Sequential, Universal};
///
/// #[derive(Clone)]
/// struct Stock(u32);
///
/// impl Sequential for Stock {
///     type Operation = u32;
///     type Response = bool;
///
///     fn apply(&mut self, &wanted: &u32) -> bool {
///         self.0.checked_sub(wanted).map(|left| self.0 = left).is_some()
///     }
/// }
///
/// static SEATS: Universal<Stock> = Universal::new(Stock(10));
///
/// let bookings = [4, 4, 4].map(|seats| std::thread::spawn(move || SEATS.apply(seats)));
/// let granted = bookings.map(|booking| booking.join().unwrap());
/// assert_eq!(granted.iter().filter(|&&granted| granted).count(), 2);
/// assert_eq!(SEATS.read(|stock| stock.0), 2);
/// ```
pub struct Universal<S: Sequential> {
    source: Source<S>,
    records: Roster<Record<S>>,
}

// SAFETY: every thread borrows the states and operations in `source`. A replica has one user at a
// time, but passes from thread to thread.
unsafe impl<S: Sequential<Operation: Send + Sync> + Send + Sync> Sync for Universal<S> {}
// Like a `Cell`, and unlike a `Mutex`, it does not warn of a state that a panic left half changed.
// So it is not `RefUnwindSafe`.
impl<S: Sequential<Operation: UnwindSafe> + UnwindSafe> UnwindSafe for Universal<S> {}

struct Record<S> {
    /// Belongs to whoever holds the id.
    replica: UnsafeCell<Replica<S>>,
    /// How far the replica had got when a call last took an answer from it.
    answered: AtomicUsize,
}

impl<S: Sequential> Universal<S> {
    const_fn! {
        /// Shares `initial`. It allocates nothing until the first call.
        ///
        /// ```
        /// # #[derive(Clone)] struct Sum(u32);
        /// # impl waitless::Sequential for Sum {
        /// #     type Operation = u32;
        /// #     type Response = u32;
        /// #     fn apply(&mut self, term: &u32) -> u32 { self.0 += term; self.0 }
        /// # }
        /// let sum = waitless::Universal::new(Sum(5));
        /// assert_eq!(sum.read(|sum| sum.0), 5);
        /// ```
        #[must_use]
        pub fn new(initial: S) -> Self {
            Self { source: Source::new(initial), records: Roster::new() }
        }
    }

    /// Carries out `operation` at one moment of the call, and returns its response. This is the
    /// draft's `Do`.
    ///
    /// # Panics
    /// If this operation panics. See [above](Self#panics-in-an-operation) for what that leaves. Also
    /// if it is called from this instance's own [`Sequential::apply`] or `clone`; it then logs nothing.
    ///
    /// ```
    /// # #[derive(Clone)] struct Sum(u32);
    /// # impl waitless::Sequential for Sum {
    /// #     type Operation = u32;
    /// #     type Response = u32;
    /// #     fn apply(&mut self, term: &u32) -> u32 { self.0 += term; self.0 }
    /// # }
    /// let sum = waitless::Universal::new(Sum(0));
    /// assert_eq!([sum.apply(2), sum.apply(3)], [2, 5]);
    /// ```
    pub fn apply(&self, operation: S::Operation) -> S::Response {
        assert!(
            !self.source.is_interrupted(),
            "`Universal::apply` was called from inside the same instance, whose every replica would \
             repeat the call"
        );
        let lease = self.source.log.lease();
        let record = self.record(&lease);
        // SAFETY: the next two lines.
        let staged = unsafe { self.source.log.stage(&lease, &operation) };
        mem::forget(operation);
        let index = self.source.log.append(staged);
        // SAFETY: the lease makes the replica ours, and no nested call gets that lease.
        let run = |replica: *mut Replica<S>| unsafe { (*replica).run(&self.source, index) };
        let outcome = record.replica.with_mut(run);
        record.answered.store(index + 1, SeqCst);
        outcome.unwrap_or_else(|payload| resume_unwind(payload))
    }

    /// Shows `look` the state as it was at one moment of the call. It catches up as
    /// [`apply`](Self::apply) does, but adds nothing to the log, and a slow `look` delays nobody.
    ///
    /// # Panics
    /// If it is called while this instance clones or drops a state, or drops a response.
    ///
    /// ```
    /// # #[derive(Clone)] struct Sum(u32);
    /// # impl waitless::Sequential for Sum {
    /// #     type Operation = u32;
    /// #     type Response = u32;
    /// #     fn apply(&mut self, term: &u32) -> u32 { self.0 += term; self.0 }
    /// # }
    /// let sum = waitless::Universal::new(Sum(0));
    /// sum.apply(2);
    /// let snapshot = sum.read(Sum::clone);
    /// sum.apply(3);
    /// assert_eq!(snapshot.0, 2);
    /// ```
    pub fn read<R>(&self, look: impl FnOnce(&S) -> R) -> R {
        // SAFETY: it is used only here.
        if let Some(interrupted) = unsafe { self.source.interrupted() } {
            return interrupted.read(look);
        }
        let lease = self.source.log.lease();
        let record = self.record(&lease);
        record.replica.with_mut(|replica| {
            // SAFETY: as in `apply`.
            let replica = unsafe { &mut *replica };
            replica.catch_up(&self.source, self.horizon());
            record.answered.store(replica.applied(), SeqCst);
            look(replica.state())
        })
    }

    /// The operations so far, in the order in which they took effect.
    ///
    /// ```
    /// # #[derive(Clone)] struct Sum(u32);
    /// # impl waitless::Sequential for Sum {
    /// #     type Operation = u32;
    /// #     type Response = u32;
    /// #     fn apply(&mut self, term: &u32) -> u32 { self.0 += term; self.0 }
    /// # }
    /// let sum = waitless::Universal::new(Sum(0));
    /// sum.apply(2);
    /// sum.apply(3);
    /// assert!(sum.operations().eq(&[2, 3]));
    /// ```
    pub fn operations(&self) -> Iter<'_, S::Operation> {
        self.source.log.iter()
    }

    fn record(&self, lease: &Lease) -> &Record<S> {
        self.records.join(lease, |_| Record {
            replica: UnsafeCell::new(Replica::new(&self.source)),
            answered: AtomicUsize::new(0),
        })
    }

    /// How much of the log a read must take in.
    ///
    /// A read from a panic hook must not be the first to run an operation, because Rust aborts if
    /// that panics. So it stops where the furthest answer came from. That is still linearizable:
    /// the operations beyond have not returned, and no read has seen them.
    fn horizon(&self) -> usize {
        if !thread::panicking() {
            return self.source.log.len();
        }
        let mut furthest = 0;
        (self.records).for_each(|record| furthest = furthest.max(record.answered.load(SeqCst)));
        furthest
    }
}

impl<S: Sequential + Default> Default for Universal<S> {
    fn default() -> Self {
        Self::new(S::default())
    }
}

impl<S: Sequential> fmt::Debug for Universal<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Universal")
            .field("operations", &self.source.log.len())
            .finish_non_exhaustive()
    }
}
