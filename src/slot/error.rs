//! Sizes that make no queue.

use std::fmt;

/// Why a Slot-queue of the requested size cannot be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SizeError {
    /// The queue would have no producer.
    NoProducers,
    /// The rings would hold no element.
    ZeroCapacity,
    /// The rings would need more memory than can be had.
    TooLarge,
}

impl SizeError {
    pub(super) fn reject_zero(producers: usize, capacity: usize) -> Result<(), Self> {
        match (producers, capacity) {
            (0, _) => Err(Self::NoProducers),
            (_, 0) => Err(Self::ZeroCapacity),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for SizeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoProducers => "a Slot-queue needs at least one producer",
            Self::ZeroCapacity => "a Slot-queue needs a capacity of at least one element",
            Self::TooLarge => "the Slot-queue's rings are too large to allocate",
        })
    }
}

impl std::error::Error for SizeError {}
