//! The ranks that are making a queue, and how they come to one verdict.
//!
//! A rank that returned early would leave the others waiting in the next collective call. So each
//! rank shares what it knows first, and all of them decide from the same facts.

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

    /// Fails on every rank unless all of them pass the same `value`.
    pub(super) fn agree_on(&self, setting: &'static str, value: u64) -> Result<(), Error> {
        let values = self.gather(value)?;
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
        let failures = self.gather(u64::from(outcome.is_err()));
        outcome?;
        match failures?.iter().position(|&failed| failed != 0) {
            Some(rank) => Err(Error::FailedOn(rank as Rank)),
            None => Ok(()),
        }
    }

    fn gather(&self, value: u64) -> Result<Vec<u64>, Error> {
        let mut values = vec![0_u64; self.communicator.size() as usize];
        let (mine, all) = ((&raw const value).cast(), values.as_mut_ptr().cast());
        // SAFETY: one word goes out, and there is room for one from each rank.
        unsafe {
            let word = ffi::RSMPI_UINT64_T;
            call!(MPI_Allgather(mine, 1, word, all, 1, word, self.raw()))?;
        }
        Ok(values)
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
