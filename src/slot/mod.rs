//! Slot-queue: a bounded, wait-free, strict FIFO queue from many producers to one consumer.
//!
//! [`local`] makes one between threads. With the feature `mpi`, `slot::mpi::create` makes one
//! between the ranks of an MPI job. Both run the same algorithm, in which a push takes a constant
//! number of steps, and a pop takes a constant number plus two passes over one word per producer.
//! Where a 64-bit fetch-and-add is a retry loop, as on 32-bit x86 and on ARM without LSE, the queue
//! is only lock-free.
//!
//! ```
//! let (producers, mut consumer) = waitless::slot::local(3, 16)?;
//! for (name, mut producer) in ["a", "b", "c"].into_iter().zip(producers) {
//!     std::thread::spawn(move || producer.push(name)).join().unwrap().unwrap();
//! }
//! // Each push finished before the next began, so they come out in that order.
//! assert_eq!(consumer.pop(), Some("a"));
//! assert_eq!(consumer.pop(), Some("b"));
//! assert_eq!(consumer.pop(), Some("c"));
//! assert_eq!(consumer.pop(), None);
//! # Ok::<(), waitless::slot::SizeError>(())
//! ```

// The protocol
//
// Each producer has a ring of cells, a word that counts the elements in it, and a slot that shows
// the stamp of the oldest one. Stamps come from one counter.
//
// A push takes a stamp, fills cells, and adds to the length. If the length was zero, it puts its
// stamp in the slot. A pop finds the smallest stamp in the slots, copies that ring's front out,
// empties the slot, and subtracts from the length. If elements remain, it puts the next stamp in
// the slot. A pop that already knows that some remain skips the emptying.
//
// So the length hands the slot back and forth, and the two never write it at once. It is the
// producer's from the moment that the length falls to zero until the producer has put a stamp in
// it, and the consumer's from then on. This replaces the paper's two rounds of CAS on each side.
// When a push and a pop collide, the order of their two additions decides which of them shows the
// new stamp. Either way, between pops, a ring that holds a finished push has its front on show.
//
// A producer that stops anywhere holds nobody up: its element is either on show or not there yet,
// and nobody waits for a missing stamp.
//
// Where this departs from the paper, "Slot-queue - An optimized wait-free distributed MPSC"
//
// - A pop whose first scan finds nothing says "empty". The paper's scans again and may pick a slot,
//   which is not linearizable: that scan passes slot 0, producer 0 finishes a push, producer 1
//   makes one, and the scan picks slot 1.
// - The second scan covers every slot, and does not stop at the first one's winner, because one MPI
//   call reads them all, in no promised order.
// - The length word takes the place of CAS, which MPI does not keep atomic beside reads. It also
//   saves round trips, and leaves no ABA case.
// - A producer never reads the front of its ring, which would race with the consumer moving that
//   element out. So stamps are stored apart from values.
// - A ring is full when its length equals its capacity. The paper's test, on line 1, lacks its
//   modulo, so a ring that wraps overwrites its elements.
// - The smaller stamp wins. The paper's lines 26 and 32 pick the larger, and nothing is larger than
//   their initial `MAX`.
// - There are batches. A push takes one stamp for all its elements: see `Stamp::CONTINUED`. For a
//   pop, see `merge`.
// - Between ranks, the consumer reads ahead, and puts off its subtractions while elements remain
//   and the producer has room: see `cursor` and `room`.

mod cursor;
mod error;
mod local;
mod memory;
mod merge;
#[cfg(feature = "mpi")]
pub mod mpi;
mod reader;
mod room;
mod writer;

pub use error::SizeError;
#[cfg(any(miri, waitless_loom, waitless_shuttle))]
#[doc(hidden)]
pub use local::as_between_ranks;
pub use local::{Consumer, Producer, local};
