//! Threads' ids, and the records that they use in each structure.
//!
//! Nobody registers. A thread takes the first free *seat* on its first call, and has that seat's id
//! until it exits. The next thread inherits it, so threads can come and go without anything growing.
//!
//! A [`Roster`] has a record for every id that has used it. A [`Pool`] lends its records out, so it
//! needs only as many as are in use at one time.

#[cfg_attr(
    all(
        target_os = "linux",
        target_env = "gnu",
        not(any(miri, waitless_loom, waitless_shuttle, waitless_steps))
    ),
    path = "robust_flag.rs"
)]
mod flag;
mod kept;
mod lease;
mod pool;
mod roster;
mod seat;
mod seen;
mod table;

pub(crate) use lease::Lease;
pub(crate) use pool::{Pool, Tenure};
pub(crate) use roster::Roster;
pub(crate) use seat::Origin;
pub(crate) use seen::Seen;

/// For the checkers: this thread gives up what it keeps, as after many calls on other queues.
#[cfg(any(waitless_loom, waitless_shuttle, waitless_steps))]
pub fn call_elsewhere() {
    // SAFETY: the seat is leased.
    unsafe { Lease::take(&Origin::new()).seat().kept.cool_down() };
}
