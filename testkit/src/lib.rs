//! What the tests, benchmarks and demonstration of `waitless` share. It is not published.
//!
//! Under a checker's back end, what needs real threads on the real queue is left out.

pub mod average;
pub mod cpus;
pub mod drops;
pub mod freeze;
pub mod heap;
#[cfg(unix)]
pub mod mpirun;
#[cfg(not(any(waitless_loom, waitless_shuttle, waitless_steps)))]
pub mod peers;
#[cfg(not(any(waitless_loom, waitless_shuttle)))]
pub mod plot;
pub mod race;
#[cfg(not(any(waitless_loom, waitless_shuttle, waitless_steps)))]
pub mod rig;
#[cfg(all(
    target_os = "linux",
    not(any(waitless_loom, waitless_shuttle, waitless_steps))
))]
pub mod stack;
