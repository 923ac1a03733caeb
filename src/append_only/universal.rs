//! The universal construction of the draft's §3.
//!
//! The log is a [`Vector`], and each thread id has a replica of the state. A call holds its id from
//! before it appends until it has its response. So its replica cannot be ahead of its own entry, and
//! a call that the user's code makes meanwhile gets another id and another replica.

use std::fmt;
use std::panic::{AssertUnwindSafe, UnwindSafe, catch_unwind};

use super::vector::{Iter, Vector};
use crate::sync::{UnsafeCell, const_fn};
use crate::threads::{Lease, Roster};

/// A deterministic single-threaded type, which [`Universal`] can share between threads.
///
/// Clones that are given the same operations in the same order must end in the same state and give
/// the same responses. So `apply` must not depend on a clock, on random numbers, on the order of a
/// `HashMap` or on anything that clones share. Nor should it act on anything but `self`, since it
/// runs once for each clone. If these rules are broken, threads disagree, but memory stays safe.
pub trait Sequential: Clone {
    /// What can be asked of the type, usually an enum.
    type Operation;
    /// What an operation returns.
    type Response;

    /// Carries out one operation.
    ///
    /// ```
    /// # use waitless::Sequential;
    /// #[derive(Clone)]
    /// struct Highest(u32);
    ///
    /// impl Sequential for Highest {
    ///     type Operation = u32;
    ///     type Response = bool;
    ///
    ///     fn apply(&mut self, &bid: &u32) -> bool {
    ///         let leads = bid > self.0;
    ///         self.0 = self.0.max(bid);
    ///         leads
    ///     }
    /// }
    /// assert!(!Highest(5).apply(&4));
    /// ```
    fn apply(&mut self, operation: &Self::Operation) -> Self::Response;
}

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
/// A call made inside an operation or a `read`, of this instance or another, counts as a second
/// thread's: it has its own replica, which catches up by itself.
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
    log: Vector<S::Operation>,
    initial: S,
    replicas: Roster<UnsafeCell<Replica<S>>>,
}

// SAFETY: every thread borrows `initial` and the operations. A replica has one user at a time, but
// passes from thread to thread.
unsafe impl<S: Sequential<Operation: Send + Sync> + Send + Sync> Sync for Universal<S> {}
// Like a `Cell`, and unlike a `Mutex`, it does not warn of a state that a panic left half changed.
// So it is not `RefUnwindSafe`.
impl<S: Sequential<Operation: UnwindSafe> + UnwindSafe> UnwindSafe for Universal<S> {}

struct Replica<S> {
    state: S,
    /// How many entries of the log it has been given, counting those that panicked.
    applied: usize,
}

impl<S: Sequential> Replica<S> {
    fn apply_next(&mut self, operation: &S::Operation) -> S::Response {
        self.applied += 1;
        self.state.apply(operation)
    }

    /// Applies the entries below `end`. Their responses and panics belong to other calls.
    fn catch_up(&mut self, log: &Vector<S::Operation>, end: usize) {
        for index in self.applied..end {
            let operation = &log[index];
            if let Err(payload) =
                catch_unwind(AssertUnwindSafe(|| drop(self.apply_next(operation))))
            {
                // A payload's destructor may panic too, with a payload of its own.
                catch_unwind(AssertUnwindSafe(|| drop(payload))).unwrap_or_else(std::mem::forget);
            }
        }
    }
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
            Self { log: Vector::new(), initial, replicas: Roster::new() }
        }
    }

    /// Carries out `operation` at one moment of the call, and returns its response. This is the
    /// draft's `Do`.
    ///
    /// # Panics
    /// If this operation panics. See [above](Self#panics-in-an-operation) for what that leaves.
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
        self.with_replica(|lease, replica| {
            let index = self.log.push_under(lease, operation);
            replica.catch_up(&self.log, index);
            debug_assert_eq!(replica.applied, index);
            replica.apply_next(&self.log[index])
        })
    }

    /// Shows `look` the state as it was at one moment of the call. It catches up as
    /// [`apply`](Self::apply) does, but adds nothing to the log, and a slow `look` delays nobody.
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
        self.with_replica(|_, replica| {
            replica.catch_up(&self.log, self.log.len());
            look(&replica.state)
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
        self.log.iter()
    }

    fn with_replica<R>(&self, work: impl FnOnce(&Lease, &mut Replica<S>) -> R) -> R {
        let lease = Lease::take();
        let replica = self.replicas.join(&lease, |_| {
            let state = self.initial.clone();
            UnsafeCell::new(Replica { state, applied: 0 })
        });
        // SAFETY: the lease makes the replica ours, and a nested call takes another lease.
        replica.with_mut(|replica| work(&lease, unsafe { &mut *replica }))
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
            .field("operations", &self.log.len())
            .finish_non_exhaustive()
    }
}
