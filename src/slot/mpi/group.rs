//! The ranks that are making a queue, and how they come to one verdict.
//!
//! A rank that returned early would leave the others waiting in the next collective call. So each
//! rank shares what it knows first, and all of them decide from the same facts.

use std::ffi::c_int;

use mpi::Rank;
use mpi::ffi::{self, MPI_Comm, MPI_Errhandler};
use mpi::traits::Communicator;

use super::error::{Error, call};

/// A communicator whose calls return their errors, for as long as this lives.
pub(super) struct Group<'a> {
    communicator: &'a dyn Communicator,
    users_handler: MPI_Errhandler,
}

impl<'a> Group<'a> {
    pub(super) fn new(communicator: &'a dyn Communicator) -> Result<Self, Error> {
        Error::if_not_initialized()?;
        Error::if_finalized()?;
        let (raw, mut is_inter) = (communicator.as_raw(), 0);
        // SAFETY: the communicator is live, and the pointers are to locals.
        let group = unsafe {
            let mut users_handler = ffi::RSMPI_ERRORS_ARE_FATAL;
            call!(MPI_Comm_get_errhandler(raw, &mut users_handler))?;
            let group = Self {
                communicator,
                users_handler,
            };
            call!(MPI_Comm_set_errhandler(raw, ffi::RSMPI_ERRORS_RETURN))?;
            call!(MPI_Comm_test_inter(raw, &mut is_inter))?;
            group
        };
        match is_inter {
            0 => Ok(group),
            _ => Err(Error::InterCommunicator),
        }
    }

    pub(super) fn raw(&self) -> MPI_Comm {
        self.communicator.as_raw()
    }

    pub(super) fn rank(&self) -> Rank {
        self.communicator.rank()
    }

    pub(super) fn size(&self) -> Rank {
        self.communicator.size()
    }

    /// A new communicator of the same ranks, whose calls always return their errors.
    pub(super) fn duplicate(&self) -> Result<MPI_Comm, Error> {
        // SAFETY: MPI writes a handle to `raw`.
        unsafe {
            let mut raw = ffi::RSMPI_COMM_NULL;
            self.all_succeed(call!(MPI_Comm_dup(self.raw(), &mut raw)))?;
            Ok(raw)
        }
    }

    /// Fails on every rank unless all of them pass the same `value`.
    pub(super) fn agree_on(&self, setting: &'static str, value: u64) -> Result<(), Error> {
        let values = self.gather(&[value])?;
        match values.iter().position(|&other| other != values[0]) {
            Some(rank) => Err(Error::Mismatch {
                setting,
                rank: rank as Rank,
            }),
            None => Ok(()),
        }
    }

    /// Fails on every rank unless all of them pass `Ok`. No rank returns before all have called.
    pub(super) fn all_succeed(&self, outcome: Result<(), Error>) -> Result<(), Error> {
        let failures = self.gather(&[u64::from(outcome.is_err())]);
        outcome?;
        match failures?.iter().position(|&failed| failed != 0) {
            Some(rank) => Err(Error::FailedOn(rank as Rank)),
            None => Ok(()),
        }
    }

    /// Every rank's `words`, laid end to end. All ranks pass equally many.
    pub(super) fn gather(&self, words: &[u64]) -> Result<Vec<u64>, Error> {
        let mut gathered = vec![0_u64; words.len() * self.size() as usize];
        let (mine, all) = (words.as_ptr().cast(), gathered.as_mut_ptr().cast());
        // SAFETY: `n` words go out, and there is room for `n` from each rank.
        unsafe {
            let (word, n) = (ffi::RSMPI_UINT64_T, words.len() as c_int);
            call!(MPI_Allgather(mine, n, word, all, n, word, self.raw()))?;
        }
        Ok(gathered)
    }

    /// As `gather`, for lists of any lengths.
    pub(super) fn gather_lists(&self, words: &[u64]) -> Result<Vec<u64>, Error> {
        let lens = self.gather(&[words.len() as u64])?;
        let mut padded = words.to_vec();
        padded.resize(lens.iter().copied().fold(1, u64::max) as usize, 0);
        let gathered = self.gather(&padded)?;
        let lists = gathered.chunks(padded.len()).zip(lens);
        let words = lists.flat_map(|(list, len)| &list[..len as usize]);
        Ok(words.copied().collect())
    }
}

impl Drop for Group<'_> {
    fn drop(&mut self) {
        // SAFETY: `MPI_Comm_get_errhandler` gave this handle out, for the caller to free.
        unsafe {
            ffi::MPI_Comm_set_errhandler(self.raw(), self.users_handler);
            ffi::MPI_Errhandler_free(&mut self.users_handler);
        }
    }
}
