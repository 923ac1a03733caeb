//! Thread ids, and the per-thread records that they find.
//!
//! Nobody registers. A thread takes the first free id on its first call and gives it back when
//! it exits. The next thread to take that id inherits its records, so threads can come and go
//! without any structure growing.

#[cfg_attr(
    all(
        target_os = "linux",
        target_env = "gnu",
        not(any(miri, waitless_loom, waitless_shuttle, waitless_steps))
    ),
    path = "robust_flag.rs"
)]
mod flag;
mod id;
mod roster;
mod table;

pub(crate) use id::Lease;
pub(crate) use roster::Roster;
