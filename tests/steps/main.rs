//! `cargo steps`: counts the steps of each call under hostile schedules, and checks how they grow.
//!
//! docs/verification.md has the method and the figures.

use std::process::ExitCode;

#[cfg(waitless_steps)]
mod check;

#[cfg(waitless_steps)]
testkit::count_allocations!();

#[cfg(waitless_steps)]
fn main() -> ExitCode {
    check::run().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

#[cfg(not(waitless_steps))]
fn main() -> ExitCode {
    eprintln!("error: this check needs its own back end: run `cargo steps`");
    ExitCode::from(2)
}
