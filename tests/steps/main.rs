//! `cargo steps`: counts the steps of each call under hostile schedules, and checks how they grow.
//!
//! docs/verification.md has the method and the figures.
//!
//! `rpds` compares one key at each node on a path, so comparisons count the visits to its nodes.
//! Besides the allocator and a thread's first call, these are not steps:
//!
//! - copying, rebalancing and dropping red-black nodes: a constant for each node visited;
//! - counts in `rpds` and `Arc`: a constant for each node copied or response held, with no retry;
//! - plain reads of a block, and the move of the element: a constant for each step;
//! - clearing a new segment, which is bounded by its size and private until it is published;
//! - fences and spins, which touch no memory.
//!
//! No pop finds the queue empty. Without a backlog it holds between 1 and about p elements.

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
