//! What can go wrong between ranks.

use std::ffi::c_int;
use std::fmt;

use mpi::{Rank, ffi};

use crate::slot::SizeError;

/// Why a queue could not be made, or can no longer be used.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The communicator has one rank, the capacity is zero, or a ring would exceed 2 GiB.
    Size(SizeError),
    /// The ranks did not all ask for the same queue.
    #[non_exhaustive]
    Mismatch {
        /// `"capacity"`, `"element size"` or `"consumer"`.
        setting: &'static str,
        /// The lowest rank that differs from rank 0.
        rank: Rank,
    },
    /// The rank chosen as the consumer is not in the communicator.
    NoSuchRank(Rank),
    /// MPI has no windows on an inter-communicator.
    InterCommunicator,
    /// MPI failed on this other rank: while the queue was being made, or on a handle that has since
    /// been dropped.
    FailedOn(Rank),
    /// MPI has not been initialized yet.
    NotInitialized,
    /// MPI has been finalized.
    Finalized,
    /// An MPI call failed on this rank.
    #[non_exhaustive]
    Mpi {
        /// Its name, such as `"MPI_Win_allocate"`.
        call: &'static str,
        /// What it returned.
        code: c_int,
        /// The MPI library's text for `code`.
        message: String,
    },
    /// The producer's ring is full and the consumer has left, so it will never have room.
    Disconnected,
    /// A panic on this other rank dropped its handle.
    Panicked(Rank),
}

impl Error {
    #[cold]
    pub(super) fn from_code(call: &'static str, code: c_int) -> Self {
        let (mut text, mut len) = (vec![0_u8; ffi::MPI_MAX_ERROR_STRING as usize], 0);
        // SAFETY: the buffer has the size that MPI asks for. On failure `len` stays zero.
        unsafe { ffi::MPI_Error_string(code, text.as_mut_ptr().cast(), &mut len) };
        text.truncate(len as usize);
        let message = String::from_utf8_lossy(&text).into_owned();
        Self::Mpi {
            call,
            code,
            message,
        }
    }

    /// MPI aborts the process at almost any call that comes before `MPI_Init`.
    pub(super) fn if_not_initialized() -> Result<(), Self> {
        match mpi::environment::is_initialized() {
            true => Ok(()),
            false => Err(Self::NotInitialized),
        }
    }

    /// MPI aborts the process at almost any call that comes after `MPI_Finalize`.
    pub(super) fn if_finalized() -> Result<(), Self> {
        match mpi::environment::is_finalized() {
            true => Err(Self::Finalized),
            false => Ok(()),
        }
    }
}

/// Calls a function of `mpi::ffi`, and turns its return code into a `Result`.
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        match mpi::ffi::$function($($argument),*) {
            0 => Ok(()),
            code => Err($crate::slot::mpi::Error::from_code(stringify!($function), code)),
        }
    };
}

pub(super) use call;

impl From<SizeError> for Error {
    fn from(error: SizeError) -> Self {
        Self::Size(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Size(error) => error.fmt(f),
            Self::Mismatch { setting, rank } => {
                write!(f, "ranks 0 and {rank} disagree on the queue's {setting}")
            }
            Self::NoSuchRank(rank) => {
                write!(f, "the consumer, rank {rank}, is not in the communicator")
            }
            Self::InterCommunicator => f.write_str("a Slot-queue needs an intra-communicator"),
            Self::FailedOn(rank) => write!(f, "MPI failed on rank {rank}"),
            Self::NotInitialized => f.write_str("MPI has not been initialized"),
            Self::Finalized => f.write_str("MPI has been finalized"),
            Self::Mpi { call, message, .. } => write!(f, "{call} failed: {message}"),
            Self::Disconnected => f.write_str("the ring is full, and the consumer has left"),
            Self::Panicked(rank) => write!(f, "rank {rank} panicked"),
        }
    }
}

impl std::error::Error for Error {}

/// Why [`Producer::push`](super::Producer::push) did not succeed.
///
/// More reasons may be added, so a `match` needs a wildcard:
///
/// ```compile_fail,E0004
/// # use waitless::slot::mpi::PushError;
/// fn is_full(error: PushError<u8>) -> bool {
///     match error {
///         PushError::Full(_) => true,
///         PushError::Failed(_) => false,
///     }
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PushError<T> {
    /// The producer's ring is full. This is the value, which was not pushed.
    Full(T),
    /// Trying again will not help. After [`Error::Mpi`] the value may have been pushed.
    Failed(Error),
}

impl<T> fmt::Display for PushError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Full(_) => f.write_str("the producer's ring is full"),
            Self::Failed(error) => error.fmt(f),
        }
    }
}

impl<T: fmt::Debug> std::error::Error for PushError<T> {}
