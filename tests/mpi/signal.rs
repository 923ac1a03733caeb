//! A way for one rank to wait for another without entering MPI.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use mpi::traits::{Communicator, Root};

use crate::World;

/// A file, which one rank makes and one removes.
pub struct Signal(PathBuf);

impl Signal {
    /// It is collective.
    pub fn new(world: &World) -> Self {
        let mut name = fastrand::u64(..);
        world.process_at_rank(0).broadcast_into(&mut name);
        Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("signal-{name:x}")))
    }

    pub fn raise(&self) {
        fs::write(&self.0, []).unwrap();
    }

    /// Calls `work` about once a millisecond until the signal is raised.
    pub fn wait_doing(&self, mut work: impl FnMut()) {
        while fs::remove_file(&self.0).is_err() {
            work();
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
