//! How the ranks of a queue tell each other that they have left.
//!
//! A rank that leaves sends an empty message, whose tag says how, on a communicator that only this
//! queue uses: a producer to the consumer, and the consumer to every producer. Starting a send
//! waits for nobody, whereas a one-sided operation may wait for its target. Every push is complete
//! at its target before its rank leaves, so whoever has heard a farewell can see all that came
//! before it.
//!
//! Looking for these messages has a second use. A probe that finds nothing makes MPI serve all of
//! this rank's communication, which one-sided calls on shared memory do not.
//!
//! A rank in `close` must learn whether all the others are there too. A producer that closes hears
//! the consumer's farewell. If that says "closed" as well, the consumer waits for every producer,
//! and then sends the worst of their farewells to those that closed.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::ptr;

use mpi::Rank;
use mpi::ffi::{self, MPI_Comm};

use super::error::{Error, call};
use super::group::Group;

/// How a rank left, from best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Parting {
    /// It is waiting in `close`.
    Closed,
    Dropped,
    /// After an MPI error.
    Failed,
    Panicked,
}

impl Parting {
    /// A drop, or the end of MPI, on the current thread.
    pub(super) fn unplanned() -> Self {
        match std::thread::panicking() {
            true => Self::Panicked,
            false => Self::Dropped,
        }
    }

    fn from_tag(tag: c_int) -> Self {
        [Self::Closed, Self::Dropped, Self::Failed, Self::Panicked][tag as usize]
    }
}

/// The other side of a queue: the consumer, or all the producers.
pub(super) struct Peers {
    communicator: MPI_Comm,
    is_consumer: bool,
    ranks: Vec<Rank>,
    /// How many of them have not been heard to leave.
    present: usize,
    /// Those that are waiting in `close`.
    closers: Vec<Rank>,
    /// The first of the worst farewells heard.
    worst: (Parting, Rank),
    has_left: bool,
}

impl Peers {
    /// It is collective.
    pub(super) fn new(group: &Group, consumer: Rank) -> Result<Self, Error> {
        let is_consumer = group.rank() == consumer;
        let ranks = match is_consumer {
            true => Vec::from_iter((0..group.size()).filter(|&rank| rank != consumer)),
            false => vec![consumer],
        };
        Ok(Self {
            communicator: group.duplicate()?,
            is_consumer,
            present: ranks.len(),
            ranks,
            closers: Vec::new(),
            worst: (Parting::Closed, consumer),
            has_left: false,
        })
    }

    pub(super) fn are_gone(&self) -> bool {
        self.present == 0
    }

    /// Fails if a rank has been heard to leave because of a panic or an MPI error.
    pub(super) fn are_sound(&self) -> Result<(), Error> {
        match self.worst {
            (Parting::Closed | Parting::Dropped, _) => Ok(()),
            (Parting::Failed, rank) => Err(Error::FailedOn(rank)),
            (Parting::Panicked, rank) => Err(Error::Panicked(rank)),
        }
    }

    /// Takes in the farewells that have arrived, and lets MPI make progress. Each peer sends one,
    /// which bounds the loop.
    pub(super) fn listen(&mut self) -> Result<(), Error> {
        while self.has_mail()? {
            self.hear_one()?;
        }
        Ok(())
    }

    /// Waits until every peer has left.
    pub(super) fn hear_all(&mut self) -> Result<(), Error> {
        (0..self.present).try_for_each(|_| self.hear_one())
    }

    /// Tells the peers that this rank has left, unless it has done so. It waits for nobody.
    pub(super) fn leave(&mut self, parting: Parting) -> Result<(), Error> {
        if std::mem::replace(&mut self.has_left, true) {
            return Ok(());
        }
        // SAFETY: the send has no buffer to outlive, and is received before the queue is freed.
        let tell = |&rank| unsafe {
            let (mut request, int) = (ffi::RSMPI_REQUEST_NULL, ffi::RSMPI_INT32_T);
            let (tag, on) = (parting as c_int, self.communicator);
            call!(MPI_Isend(ptr::null(), 0, int, rank, tag, on, &mut request))?;
            call!(MPI_Request_free(&mut request))
        };
        // One failed send is no reason to leave the other ranks waiting.
        self.ranks.iter().map(tell).fold(Ok(()), Result::and)
    }

    /// Leaves, and waits for the other side to leave. Returns whether every rank is in this call.
    pub(super) fn close(&mut self) -> Result<bool, Error> {
        self.leave(Parting::Closed)?;
        self.hear_all()?;
        if self.is_consumer {
            let (verdict, on) = ([self.worst.0 as i32, self.worst.1], self.communicator);
            for &rank in &self.closers {
                let verdict = verdict.as_ptr().cast();
                // SAFETY: the buffer holds two integers.
                unsafe { call!(MPI_Send(verdict, 2, ffi::RSMPI_INT32_T, rank, 0, on)) }?;
            }
        } else if self.worst.0 == Parting::Closed {
            let mut verdict = [0; 2];
            self.receive(&mut verdict)?;
            self.worst = (Parting::from_tag(verdict[0]), verdict[1]);
        }
        self.are_sound()?;
        Ok(self.worst.0 == Parting::Closed)
    }

    fn has_mail(&self) -> Result<bool, Error> {
        let mut found = 0;
        // SAFETY: the communicator is live, and the pointer is to a local.
        unsafe {
            let (from, tag) = (ffi::RSMPI_ANY_SOURCE, ffi::RSMPI_ANY_TAG);
            let status = ffi::RSMPI_STATUS_IGNORE;
            call!(MPI_Iprobe(from, tag, self.communicator, &mut found, status))?;
        }
        Ok(found != 0)
    }

    fn hear_one(&mut self) -> Result<(), Error> {
        let status = self.receive(&mut [])?;
        let (parting, rank) = (Parting::from_tag(status.MPI_TAG), status.MPI_SOURCE);
        self.present -= 1;
        if parting == Parting::Closed {
            self.closers.push(rank);
        } else if parting > self.worst.0 {
            self.worst = (parting, rank);
        }
        Ok(())
    }

    /// Waits for the next message. Those of one sender arrive in order.
    fn receive(&self, buffer: &mut [i32]) -> Result<ffi::MPI_Status, Error> {
        let (to, n) = (buffer.as_mut_ptr().cast(), buffer.len() as c_int);
        let mut status = MaybeUninit::zeroed();
        // SAFETY: the buffer has room for `n` integers, and a status is made of integers.
        unsafe {
            let (from, tag) = (ffi::RSMPI_ANY_SOURCE, ffi::RSMPI_ANY_TAG);
            let (int, on) = (ffi::RSMPI_INT32_T, self.communicator);
            call!(MPI_Recv(to, n, int, from, tag, on, status.as_mut_ptr()))?;
            Ok(status.assume_init())
        }
    }
}

impl Drop for Peers {
    fn drop(&mut self) {
        // SAFETY: the communicator is this value's own, and is dropped before MPI is finalized.
        unsafe { ffi::MPI_Comm_free(&mut self.communicator) };
    }
}
