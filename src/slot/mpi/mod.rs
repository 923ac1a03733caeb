//! Slot-queue between the ranks of an MPI job, by one-sided communication.
//!
//! One rank is the consumer and each of the others is a producer. A ring lives with its producer;
//! the counter and the slots live with the consumer. A push makes at most two round trips, however
//! many ranks there are, and a batch pays once for all its elements. The consumer fetches up to
//! 16 KiB of a ring at a time, so most pops from a backlog make none.
//!
//! ```no_run
//! use waitless::slot::mpi::mpi::{self, traits::Communicator};
//! use waitless::slot::mpi::{Endpoint, create};
//!
//! let universe = mpi::initialize().unwrap();
//! let world = universe.world();
//! match create::<i32>(&world, 0, 1024)? {
//!     Endpoint::Producer(mut producer) => producer.push(world.rank())?,
//!     Endpoint::Consumer(mut consumer) => loop {
//!         let disconnected = consumer.is_disconnected()?;
//!         match consumer.pop()? {
//!             Some(rank) => println!("heard from {rank}"),
//!             None if disconnected => break,
//!             None => std::thread::yield_now(),
//!         }
//!     },
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Round trips
//! | Call | Round trips |
//! | --- | --- |
//! | `push`, `push_batch` | 1. At most 2 if the ring was empty, or if the push makes it tight or ends that |
//! | `pop` | 0 if it has read this element and the next ahead, and the ring is not tight. At most 3 |
//! | `pop_batch` | For each ring that it takes from: likewise 0 if it has read more than `max` ahead. At most 5 |
//! | A push to a full ring, a pop from an empty queue, `is_disconnected`, a drop | 0 |
//!
//! A ring turns *tight* when a push needs all the room that its producer knows of. It stays so until
//! a push behind other elements leaves it half empty, and one of under 32 cells always is. A pop
//! from a tight ring makes a round trip to hand its cell back. Either way, a push gets the room of
//! every pop that has returned.
//!
//! # Progress
//! The queue is only as wait-free as the transport's atomics. Open MPI's `sm` component takes a
//! spinlock inside each one, so a rank that stops inside an MPI call can hold up the others. Under
//! its `pt2pt` component an operation finishes only while its target is inside an MPI call. So a
//! push waits for a consumer that is computing, and a pop may wait for such a producer, even one
//! that has dropped its handle. A producer that calls `close` stays inside MPI until the consumer
//! is done.
//!
//! Calling the queue in a loop serves the rank's other communication, such as a receive that it has
//! posted. Every call after one that moved nothing does that, and otherwise one call a millisecond.
//! The same calls take in the news of who has left.
//!
//! # Leaving
//! Dropping a handle tells the other side and waits for nobody, so ranks may drop their handles in
//! any order. The consumer can still pop the elements of a producer that has left.
//!
//! | The other side | A producer gets | The consumer gets |
//! | --- | --- | --- |
//! | Drops or closes its handle, or finalizes MPI | [`Error::Disconnected`], once its ring is full | `true` from [`Consumer::is_disconnected`], once all have |
//! | Panics | [`Error::Panicked`] | [`Error::Panicked`], after the elements that were in the queue |
//! | Leaves after an MPI error | [`Error::FailedOn`] | [`Error::FailedOn`], likewise |
//!
//! `close` is collective, and frees the queue's memory if every rank calls it. After a drop, that
//! is freed by the next [`create`] that all the queue's ranks take part in, or by `MPI_Finalize`.
//! For the latter's sake, a shared library that has made a queue stays loaded. That is on Unix;
//! elsewhere, do not unload it before MPI is finalized.
//!
//! # Failures
//! An MPI error is returned, and every later call on that handle returns it again. When a rank
//! dies, `mpirun` ends the whole job, and what was in the queue is lost.
//!
//! A rank that unwinds does not die: it waits in `MPI_Finalize`. Only calls on a handle report its
//! panic. A rank that waits for it in a barrier, a receive or [`create`] goes on waiting, as in any
//! MPI program. Set `panic = "abort"` to end such a job.
//!
//! # Versions
//! [`create`] takes a communicator of `mpi` 0.8 and elements that are `Pod` in `bytemuck` 1, so this
//! feature is tied to those versions. Both crates are re-exported here; for their optional features,
//! such as `#[derive(Pod)]`, depend on the same versions. Moving to another version of `mpi` is a
//! breaking change of this crate.

mod error;
mod group;
mod link;
mod peers;
mod registry;
mod remote;
mod window;

/// The version of `bytemuck` whose `Pod` the elements implement.
pub use ::bytemuck;
/// The version of `mpi` whose communicators [`create`] takes.
pub use ::mpi;

use std::mem::MaybeUninit;
use std::{fmt, slice};

use bytemuck::Pod;
use mpi::Rank;
use mpi::traits::Communicator;

use super::SizeError;
use super::memory::{Memory, Stamp, Word};
use super::reader::Reader;
use super::writer::Writer;
pub use error::{Error, PushError};
use group::Group;
use link::Link;
use peers::Peers;
use registry::Resources;
use remote::{Remote, Shape};

/// Makes a queue from every other rank of `communicator` to the rank `consumer`.
///
/// It is collective: every rank calls it, with the same arguments and the same `T`. Each producer
/// gets a ring with room for `capacity` elements. Elements travel as bytes, so the machines must
/// agree on byte order and layout. A ring takes `8 + size_of::<T>()` bytes for each element, and
/// at most 2 GiB. The consumer sets aside up to 16 KiB for each ring, to read ahead into.
///
/// # Errors
/// Every rank gets an error if the ranks disagree on the capacity, the size of `T` or the
/// consumer, if those make no queue, or if MPI reports that it cannot make the window. A rank
/// on which MPI is not running gets [`Error::NotInitialized`] or [`Error::Finalized`].
///
/// Two types of one size cannot be told apart. A window that only some ranks got cannot be freed,
/// and stays until the job ends.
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
    let (entry, window) = registry::register(&group, || {
        let peers = Peers::new(&group, consumer)?;
        let window = Remote::<T>::allocate(&group, shape)?;
        Ok(Resources { peers, window })
    })?;
    let (memory, link) = (Remote::new(window, shape), Link::new(entry));
    Ok(match shape.ring_of(rank) {
        Some(ring) => Endpoint::Producer(Producer {
            // SAFETY: the window is new, and the ranks agree on each ring's owner.
            writer: unsafe { Writer::new(memory, ring) },
            link,
        }),
        None => Endpoint::Consumer(Consumer {
            // SAFETY: the window is new, and the ranks agree on the one that reads.
            reader: unsafe { Reader::new(memory, rings) },
            link,
            fault_due: None,
        }),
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

/// The pushing end of this rank's ring. It stays on its thread.
pub struct Producer<T: Pod> {
    /// It may be used only inside `link.call`, which knows whether the window is still there.
    writer: Writer<Remote<T>>,
    link: Link,
}

impl<T: Pod> Producer<T> {
    /// Pushes `value`.
    ///
    /// # Errors
    /// Hands the value back if the ring is full, which it learns without a round trip. Otherwise
    /// as [`push_batch`](Self::push_batch).
    ///
    /// ```no_run
    /// # use waitless::slot::mpi::{Producer, PushError};
    /// fn send(to: &mut Producer<u64>, value: u64) -> Result<(), PushError<u64>> {
    ///     loop {
    ///         match to.push(value) {
    ///             Err(PushError::Full(_)) => std::thread::yield_now(),
    ///             outcome => return outcome,
    ///         }
    ///     }
    /// }
    /// ```
    pub fn push(&mut self, value: T) -> Result<(), PushError<T>> {
        match self.push_batch(slice::from_ref(&value)) {
            Ok(0) => Err(PushError::Full(value)),
            Ok(_) => Ok(()),
            Err(error) => Err(PushError::Failed(error)),
        }
    }

    /// Pushes as many elements from the front of `values` as the ring has room for, and returns
    /// how many. They are adjacent in the queue, and cost the round trips of one push.
    ///
    /// # Errors
    /// If the ring is full and the consumer has left, or if it left by a panic or a failure: then
    /// nothing was pushed. If MPI fails: then either none or all of those that fit were pushed.
    ///
    /// ```no_run
    /// # use waitless::slot::mpi::{Error, Producer};
    /// fn send_all(to: &mut Producer<u64>, mut values: &[u64]) -> Result<(), Error> {
    ///     while !values.is_empty() {
    ///         values = &values[to.push_batch(values)?..];
    ///     }
    ///     Ok(())
    /// }
    /// ```
    pub fn push_batch(&mut self, values: &[T]) -> Result<usize, Error> {
        self.link.call(|consumer| {
            consumer.are_sound()?;
            // SAFETY: `Pod` values are `Copy`.
            match unsafe { self.writer.enqueue(values) }? {
                0 if consumer.are_gone() && !values.is_empty() => Err(Error::Disconnected),
                count => Ok(count),
            }
        })
    }

    /// How many elements the ring holds when it is full.
    ///
    /// ```no_run
    /// # fn fill(producer: &waitless::slot::mpi::Producer<u64>) {
    /// let batch = Vec::<u64>::with_capacity(producer.capacity());
    /// # }
    /// ```
    pub fn capacity(&self) -> usize {
        self.writer.memory.capacity()
    }

    /// Whether the news has come that the consumer has left. Until the ring is full, pushes succeed
    /// all the same, and nobody will pop their elements.
    ///
    /// # Errors
    /// If MPI fails.
    ///
    /// ```no_run
    /// # use waitless::slot::mpi::{Error, Producer};
    /// fn report(to: &mut Producer<f64>, measure: fn() -> f64) -> Result<(), Error> {
    ///     while !to.is_disconnected()? {
    ///         to.push_batch(&[measure()])?;
    ///     }
    ///     Ok(())
    /// }
    /// ```
    pub fn is_disconnected(&mut self) -> Result<bool, Error> {
        self.link.is_disconnected()
    }

    /// Leaves, and waits for the consumer to leave. If that closes too, it waits for every rank. So
    /// ranks must close several queues in the same order.
    ///
    /// # Errors
    /// If MPI fails, or if a rank that it waited for left by a panic or a failure.
    ///
    /// ```no_run
    /// # fn finish(mut producer: waitless::slot::mpi::Producer<u64>) {
    /// producer.push(7).unwrap();
    /// producer.close().unwrap();
    /// # }
    /// ```
    pub fn close(self) -> Result<(), Error> {
        self.link.close()
    }
}

/// The popping end of a queue. It stays on its thread.
pub struct Consumer<T: Pod> {
    /// It may be used only inside `link.call`, which knows whether the window is still there.
    reader: Reader<Remote<T>>,
    link: Link,
    /// A producer's panic or failure is reported when no element is older than this.
    fault_due: Option<Stamp>,
}

impl<T: Pod> Consumer<T> {
    /// Pops the oldest element, or returns `None` if the queue was empty when the call began,
    /// which it learns without a round trip.
    ///
    /// # Errors
    /// If MPI fails, or if a producer has left by a panic or a failure. That error comes after the
    /// elements that were in the queue when the news arrived, and from then on in place of `None`.
    /// The other producers' elements can still be popped.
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
        let mut value = MaybeUninit::uninit();
        match self.take(|reader| reader.dequeue(&mut value).map(usize::from))? {
            0 => Ok(None),
            // SAFETY: `dequeue` filled it.
            _ => Ok(Some(unsafe { value.as_ptr().read() })),
        }
    }

    /// Pops up to `max` elements onto the end of `out`, oldest first, and returns how many.
    ///
    /// It stops short of `max` only when it has taken all that were there when it began. It makes
    /// at most five round trips to each producer that it takes from.
    ///
    /// # Errors
    /// As [`pop`](Self::pop). Then `out` is as it was.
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
        self.take(|reader| reader.dequeue_batch(max, out))
    }

    /// Runs `pop`, unless it is the turn of a producer's panic or failure.
    fn take(
        &mut self,
        pop: impl FnOnce(&mut Reader<Remote<T>>) -> Result<usize, Error>,
    ) -> Result<usize, Error> {
        self.link.call(|producers| {
            if let Err(fault) = producers.are_sound() {
                // It queues up like an element, so that busy producers cannot put it off for ever.
                let memory = &mut self.reader.memory;
                let due = match self.fault_due {
                    Some(due) => due,
                    None => *self.fault_due.insert(Stamp(memory.read(Word::Counter)?)),
                };
                if memory.read_slots()?.all(|front| front >= due) {
                    self.fault_due = Some(Stamp::EMPTY);
                    return Err(fault);
                }
            }
            pop(&mut self.reader)
        })
    }

    /// Whether the news has come that every producer has left.
    ///
    /// Elements may still be in the queue. If this returns `true` and a pop *after* it finds
    /// nothing, every element has been popped. A pop does not report producers that left without a
    /// fault, so a loop that waits for elements must ask, as in the [module's example](self).
    ///
    /// # Errors
    /// If MPI fails.
    ///
    /// ```no_run
    /// # use waitless::slot::mpi::{Consumer, Error};
    /// fn is_finished(consumer: &mut Consumer<u64>, out: &mut Vec<u64>) -> Result<bool, Error> {
    ///     let disconnected = consumer.is_disconnected()?;
    ///     Ok(consumer.pop_batch(64, out)? == 0 && disconnected)
    /// }
    /// ```
    pub fn is_disconnected(&mut self) -> Result<bool, Error> {
        self.link.is_disconnected()
    }

    /// Leaves, giving up what is left in the queue, and waits for every producer to leave. So ranks
    /// must close several queues in the same order.
    ///
    /// # Errors
    /// If MPI fails, or if a producer left by a panic or a failure.
    ///
    /// ```no_run
    /// # fn finish(mut consumer: waitless::slot::mpi::Consumer<u64>) {
    /// assert_eq!(consumer.pop(), Ok(None));
    /// consumer.close().unwrap();
    /// # }
    /// ```
    pub fn close(self) -> Result<(), Error> {
        self.link.close()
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
