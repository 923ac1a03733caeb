//! `cargo shuttle`: whole histories of larger programs, under seeded schedules.

#[cfg(not(waitless_shuttle))]
compile_error!(
    "run these tests with `cargo shuttle`, and with RUSTFLAGS unset: it overrides the alias"
);

#[path = "../harness/mod.rs"]
mod harness;

mod append_only;
mod channel;
mod queue;
mod slot;
