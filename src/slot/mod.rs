//! Slot-queue: a bounded, wait-free, strict FIFO queue from many producers to one consumer.
//!
//! [`local`] makes one between threads. With the feature `mpi`, `slot::mpi::create` makes one
//! between the ranks of an MPI job. Both run the same algorithm, in which a push takes a constant
//! number of steps, and a pop takes a constant number plus two passes over one word per producer.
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
// the slot.
//
// So the length hands the slot back and forth, and the two never write it at once. It is the
// producer's from the moment that the length falls to zero until the producer has put a stamp in
// it, and the consumer's from then on. This replaces the paper's two rounds of CAS on each side.
// When a push and a pop collide, the order of their two additions decides which of them shows the
// new stamp. Either way, between pops, a ring that holds a finished push has its front on show.
//
// A producer that stops anywhere holds nobody up: its element is either on show or not there yet,
// and nobody waits for a missing stamp.

mod error;
mod local;
mod memory;
mod merge;
#[cfg(feature = "mpi")]
pub mod mpi;
mod reader;
mod writer;

pub use error::SizeError;
pub use local::{Consumer, Producer, local};
