//! Starts this same program as the ranks of an Open MPI job that stays on this machine.

use std::io::ErrorKind;
use std::process::{Command, Output, Stdio};

/// Ends a job that hangs. Generous, because ranks may outnumber cores on a busy machine.
const TIMEOUT_SECONDS: &str = "300";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    SharedMemory,
    /// TCP on the loopback interface.
    Tcp,
    /// The UCX library, on shared memory.
    Ucx,
    /// Whichever one-sided component Open MPI picks for one host.
    Default,
}

impl Transport {
    fn options(self) -> &'static str {
        match self {
            Self::SharedMemory => "--mca osc sm --mca btl vader,self",
            Self::Tcp => "--mca osc pt2pt --mca btl tcp,self",
            Self::Ucx => {
                "--mca osc ucx --mca btl vader,self -x UCX_TLS=posix,self \
                 --mca opal_common_ucx_tls any --mca opal_common_ucx_devices any"
            }
            Self::Default => "--mca btl vader,self",
        }
    }
}

/// Whether `mpirun` started this process.
pub fn is_a_rank() -> bool {
    std::env::var_os("OMPI_COMM_WORLD_RANK").is_some()
}

/// Runs `ranks` copies of this program with `arguments`, and waits for them.
pub fn launch(ranks: usize, transport: Transport, arguments: &[&str]) -> Output {
    let mut command = Command::new("mpirun");
    // SAFETY: `geteuid` has no preconditions.
    if unsafe { libc::geteuid() } == 0 {
        command.arg("--allow-run-as-root");
    }
    command
        .args(["-n", &ranks.to_string(), "--timeout", TIMEOUT_SECONDS])
        .args("--host localhost --oversubscribe --bind-to none --mca pml ob1".split(' '))
        .args("--mca btl_tcp_if_include lo --mca oob_tcp_if_include lo".split(' '))
        .args("--mca mpi_yield_when_idle 1".split(' '))
        .args(transport.options().split(' '))
        .arg(std::env::current_exe().expect("the program has a path"))
        .args(arguments)
        .stdin(Stdio::null());
    command.output().unwrap_or_else(|error| match error.kind() {
        ErrorKind::NotFound => panic!(
            "`mpirun` is not on the PATH. Install Open MPI; on Debian or Ubuntu:\n    \
             apt-get install libopenmpi-dev openmpi-bin libclang-dev"
        ),
        _ => panic!("cannot start `mpirun`: {error}"),
    })
}

/// Makes a panic end the job. A rank that unwinds would wait for the others in `MPI_Finalize`.
pub fn exit_on_panic() {
    std::panic::set_hook(Box::new(|panic| {
        let rank = std::env::var("OMPI_COMM_WORLD_RANK").unwrap_or_default();
        eprintln!("rank {rank} {panic}");
        std::process::exit(101);
    }));
}
