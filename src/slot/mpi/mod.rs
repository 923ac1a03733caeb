//! Slot-queue between the ranks of an MPI job, by one-sided communication.
//!
//! One rank is the consumer and each of the others is a producer. A ring lives with its producer;
//! the counter and the slots live with the consumer. A push makes at most two round trips and a
//! pop at most three, however many ranks there are, and a batch pays once for all its elements.
//!
//! ```no_run
//! use waitless::slot::mpi::mpi::{self, traits::Communicator};
//! use waitless::slot::mpi::{Endpoint, create};
//!
//! let universe = mpi::initialize().unwrap();
//! let world = universe.world();
//! match create::<i32>(&world, 0, 1024)? {
//!     Endpoint::Producer(mut producer) => producer.push(world.rank())?,
//!     Endpoint::Consumer(mut consumer) => {
//!         let mut ranks = Vec::new();
//!         while ranks.len() + 1 < world.size() as usize {
//!             consumer.pop_batch(64, &mut ranks)?;
//!         }
//!         println!("heard from {ranks:?}");
//!     }
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Progress
//! The queue is only as wait-free as the transport's atomics. Open MPI's `sm` component takes a
//! spinlock inside each one. Under its `pt2pt` component an operation finishes only while its
//! target is inside an MPI call, so a push waits for a consumer that is computing, and a pop for
//! such a producer.
//!
//! # Dropping is collective
//! Dropping a handle frees the window, and waits until every rank has dropped its own. So a
//! producer's elements stay within the consumer's reach after its last push. Ranks must drop the
//! handles of several queues in the same order, and before MPI is finalized.
//!
//! Neither side is told that the other has dropped its handle. If the consumer leaves early, pushes
//! succeed until the ring is full, and then find it full for ever. A producer that retries without
//! a limit then hangs the job.
//!
//! # Versions
//! [`create`] takes a communicator of `mpi` 0.8 and elements that are `Pod` in `bytemuck` 1, so this
//! feature is tied to those versions. Both crates are re-exported here. Moving to another version of
//! `mpi` is a breaking change of this crate.
//!
//! # Failures
//! An MPI error is returned, and every later call on that handle returns it again. When a rank
//! dies, `mpirun` ends the whole job, and what was in the queue is lost. A rank that panics does
//! not die: it waits in its handle's destructor. Set `panic = "abort"` to end the job instead.

mod error;
mod group;
mod remote;
mod window;

/// The version of `bytemuck` whose `Pod` the elements implement.
pub use ::bytemuck;
/// The version of `mpi` whose communicators [`create`] takes.
pub use ::mpi;

use std::fmt;

use bytemuck::Pod;
use mpi::Rank;
use mpi::traits::Communicator;

use super::SizeError;
use super::memory::Memory;
use super::reader::Reader;
use super::writer::Writer;
pub use error::{Error, PushError};
use group::Group;
use remote::{Remote, Shape};

/// Makes a queue from every other rank of `communicator` to the rank `consumer`.
///
/// It is collective: every rank calls it, with the same arguments and the same `T`. Each producer
/// gets a ring with room for `capacity` elements. Elements travel as bytes, so the machines must
/// agree on byte order and layout.
///
/// # Errors
/// Every rank gets an error if the ranks disagree on the capacity, the size of `T` or the
/// consumer, if those make no queue, or if MPI reports that it cannot make the window. A rank
/// on which MPI is not running gets [`Error::NotInitialized`] or [`Error::Finalized`].
///
/// ```no_run
/// # let universe = mpi::initialize().unwrap();
/// let endpoint = waitless::slot::mpi::create::<[f64; 4]>(&universe.world(), 0, 4096)?;
/// # Ok::<(), waitless::slot::mpi::Error>(())
/// ```
pub fn create<T: Pod>(
    communicator: &dyn Communicator,
    consumer: Rank,
    capacity: usize,
) -> Result<Endpoint<T>, Error> {
    let group = Group::new(communicator)?;
    group.agree_on("capacity", capacity as u64)?;
    group.agree_on("element size", size_of::<T>() as u64)?;
    group.agree_on("consumer", consumer as u64)?;

    let (rank, size) = (communicator.rank(), communicator.size());
    if !(0..size).contains(&consumer) {
        return Err(Error::NoSuchRank(consumer));
    }
    let rings = size as usize - 1;
    SizeError::reject_zero(rings, capacity)?;

    let shape = Shape {
        consumer,
        rings,
        capacity,
    };
    let memory = Remote::allocate(&group, shape, rank)?;
    // SAFETY: the window is new, and the ranks agree on the one that reads and on each ring's owner.
    Ok(unsafe {
        match shape.ring_of(rank) {
            Some(ring) => Endpoint::Producer(Producer(Writer::new(memory, ring))),
            None => Endpoint::Consumer(Consumer(Reader::new(memory, rings))),
        }
    })
}

/// This rank's end of a queue.
#[derive(Debug)]
#[allow(
    clippy::large_enum_variant,
    reason = "it is made once, and taken apart"
)]
pub enum Endpoint<T: Pod> {
    /// On every rank but the consumer.
    Producer(Producer<T>),
    /// On the rank that was chosen as the consumer.
    Consumer(Consumer<T>),
}

/// The pushing end of this rank's ring. It stays on its thread, and dropping it is collective.
pub struct Producer<T: Pod>(Writer<Remote<T>>);

impl<T: Pod> Producer<T> {
    /// Pushes `value`.
    ///
    /// # Errors
    /// Hands the value back if the ring is full, which it learns without a round trip.
    ///
    /// ```no_run
    /// # use std::time::Instant;
    /// # use waitless::slot::mpi::{Producer, PushError};
    /// // A ring stays full if the consumer has left, hence the deadline.
    /// fn send(to: &mut Producer<u64>, value: u64, by: Instant) -> Result<(), PushError<u64>> {
    ///     loop {
    ///         match to.push(value) {
    ///             Err(PushError::Full(_)) if Instant::now() < by => std::thread::yield_now(),
    ///             outcome => return outcome,
    ///         }
    ///     }
    /// }
    /// ```
    pub fn push(&mut self, value: T) -> Result<(), PushError<T>> {
        match self.push_batch(&[value]) {
            Ok(0) => Err(PushError::Full(value)),
            Ok(_) => Ok(()),
            Err(error) => Err(PushError::Failed(error)),
        }
    }

    /// Pushes as many elements from the front of `values` as the ring has room for, and returns
    /// how many. They are adjacent in the queue, and cost the round trips of one push.
    ///
    /// # Errors
    /// If MPI fails. Then either none or all of those that fit were pushed.
    ///
    /// ```no_run
    /// # use std::time::Instant;
    /// # use waitless::slot::mpi::{Error, Producer};
    /// // Returns how many were sent by the deadline.
    /// fn send_all(to: &mut Producer<u64>, values: &[u64], by: Instant) -> Result<usize, Error> {
    ///     let mut sent = 0;
    ///     while sent < values.len() && Instant::now() < by {
    ///         sent += to.push_batch(&values[sent..])?;
    ///     }
    ///     Ok(sent)
    /// }
    /// ```
    pub fn push_batch(&mut self, values: &[T]) -> Result<usize, Error> {
        // An empty batch makes no MPI call, but it too should report a handle that has failed.
        self.0.memory.window.usable()?;
        // SAFETY: `Pod` values are `Copy`.
        unsafe { self.0.enqueue(values) }
    }

    /// How many elements the ring holds when it is full.
    ///
    /// ```no_run
    /// # fn fill(producer: &waitless::slot::mpi::Producer<u64>) {
    /// let batch = Vec::<u64>::with_capacity(producer.capacity());
    /// # }
    /// ```
    pub fn capacity(&self) -> usize {
        self.0.memory.capacity()
    }

    /// Drops the handle, waiting for every other rank to drop its own.
    ///
    /// # Errors
    /// If MPI fails to free the window, which `drop` cannot report.
    ///
    /// ```no_run
    /// # fn finish(mut producer: waitless::slot::mpi::Producer<u64>) {
    /// producer.push(7).unwrap();
    /// producer.close().unwrap();
    /// # }
    /// ```
    pub fn close(mut self) -> Result<(), Error> {
        self.0.memory.window.free()
    }
}

/// The popping end of a queue. It stays on its thread, and dropping it is collective.
pub struct Consumer<T: Pod>(Reader<Remote<T>>);

impl<T: Pod> Consumer<T> {
    /// Pops the oldest element, or returns `None` if the queue was empty when the call began,
    /// which it learns without a round trip.
    ///
    /// # Errors
    /// If MPI fails.
    ///
    /// ```no_run
    /// # use waitless::slot::mpi::{Consumer, Error};
    /// fn print_all(consumer: &mut Consumer<u64>) -> Result<(), Error> {
    ///     while let Some(value) = consumer.pop()? {
    ///         println!("{value}");
    ///     }
    ///     Ok(())
    /// }
    /// ```
    pub fn pop(&mut self) -> Result<Option<T>, Error> {
        self.0.dequeue()
    }

    /// Pops up to `max` elements onto the end of `out`, oldest first, and returns how many.
    ///
    /// It stops short of `max` only when it has taken all that were there when it began. It makes
    /// at most five round trips to each producer that it takes from.
    ///
    /// # Errors
    /// If MPI fails. Then `out` is as it was.
    ///
    /// ```no_run
    /// # use waitless::slot::mpi::{Consumer, Error};
    /// fn sum(consumer: &mut Consumer<u64>) -> Result<u64, Error> {
    ///     let mut values = Vec::new();
    ///     consumer.pop_batch(usize::MAX, &mut values)?;
    ///     Ok(values.iter().sum())
    /// }
    /// ```
    pub fn pop_batch(&mut self, max: usize, out: &mut Vec<T>) -> Result<usize, Error> {
        self.0.dequeue_batch(max, out)
    }

    /// Drops the handle and what is left in the queue, waiting for every producer to drop its own.
    ///
    /// # Errors
    /// If MPI fails to free the window, which `drop` cannot report.
    ///
    /// ```no_run
    /// # fn finish(mut consumer: waitless::slot::mpi::Consumer<u64>) {
    /// assert_eq!(consumer.pop(), Ok(None));
    /// consumer.close().unwrap();
    /// # }
    /// ```
    pub fn close(mut self) -> Result<(), Error> {
        self.0.memory.window.free()
    }
}

impl<T: Pod> fmt::Debug for Producer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Producer").finish_non_exhaustive()
    }
}

impl<T: Pod> fmt::Debug for Consumer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Consumer").finish_non_exhaustive()
    }
}
