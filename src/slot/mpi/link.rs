//! What every call on a handle does besides moving elements, and what its drop does.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::error::Error;
use super::peers::{Parting, Peers};
use super::registry::Entry;

/// How long calls that move elements go without listening. Where ranks outnumber cores a probe
/// gives the core away, which costs far more than a push.
const BUSY_INTERVAL: Duration = Duration::from_millis(1);

pub(super) struct Link {
    entry: Arc<Entry>,
    /// When it last listened. `None` if the last call moved nothing: then the caller is polling.
    listened: Option<Instant>,
    /// The MPI error that ended this handle's use.
    failure: Option<Error>,
}

impl Link {
    pub(super) fn new(entry: Arc<Entry>) -> Self {
        Self {
            entry,
            listened: None,
            failure: None,
        }
    }

    /// Listens if that is due, and then runs `work`, which returns how many elements it moved.
    ///
    /// In this order, `work` sees every element of a producer that it sees to have gone.
    pub(super) fn call(
        &mut self,
        work: impl FnOnce(&Peers) -> Result<usize, Error>,
    ) -> Result<usize, Error> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let mut resources = self.entry.resources();
        let peers = &mut resources.as_mut().ok_or(Error::Finalized)?.peers;

        let recently = self.listened.take();
        let listened = match recently.filter(|then| then.elapsed() < BUSY_INTERVAL) {
            Some(then) => Ok(then),
            None => peers.listen().map(|()| Instant::now()),
        };
        let outcome = listened.and_then(|then| {
            let moved = work(peers)?;
            self.listened = (moved > 0).then_some(then);
            Ok(moved)
        });
        if let Err(error @ Error::Mpi { .. }) = &outcome {
            self.failure = Some(error.clone());
        }
        outcome
    }

    pub(super) fn is_disconnected(&mut self) -> Result<bool, Error> {
        let mut are_gone = false;
        self.listened = None;
        self.call(|peers| {
            are_gone = peers.are_gone();
            Ok(0)
        })?;
        Ok(are_gone)
    }

    pub(super) fn close(self) -> Result<(), Error> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let mut resources = self.entry.resources();
        let all_closed = resources.as_mut().ok_or(Error::Finalized)?.peers.close()?;
        match resources.take_if(|_| all_closed) {
            Some(resources) => resources.free(),
            None => Ok(()),
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        let parting = match self.failure {
            Some(_) => Parting::Failed,
            None => Parting::unplanned(),
        };
        if let Some(resources) = &mut *self.entry.resources() {
            // Whoever wants this error calls `close`.
            let _ = resources.peers.leave(parting);
        }
    }
}
