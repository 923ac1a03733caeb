//! The rate and the time per call under a service's load, beside SegQueue and a mutex.
//!
//! `working` has two pinned threads work between their calls. `paced` has more threads than cores
//! keep to a timetable. The queues take turns in short rounds, so that the machine's own pauses
//! fall on all alike.

mod comparison;
mod crowd;
mod paced;
mod times;
mod working;

use std::error::Error;
use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use lexopt::prelude::*;

use comparison::Comparison;

const HELP: &str = "\
Usage: cargo bench --bench latency -- [OPTIONS]

Options:
  --rounds N   Runs of 0.1 s for each queue and load [default: 30, or 10 with --quick]
  --quick      Only the two threads, and only beside SegQueue: 13 seconds
  --save       Write the plot to docs/plots, not to target/plots
  -h, --help   Print this";

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn run() -> Result<(), Box<dyn Error>> {
    let (mut rounds, mut quick, mut save) = (None, false, false);
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Long("rounds") => rounds = Some(parser.value()?.parse::<NonZeroUsize>()?.get()),
            Long("quick") => quick = true,
            Long("save") => save = true,
            // Cargo adds it.
            Long("bench") => {}
            Short('h') | Long("help") => {
                println!("{HELP}");
                return Ok(());
            }
            _ => return Err(argument.unexpected().into()),
        }
    }
    let rounds = rounds.unwrap_or(if quick { 10 } else { 30 });
    let cores = std::thread::available_parallelism()?.get();
    if cores < 2 {
        return Err("this benchmark needs two CPUs".into());
    }

    println!(
        "{rounds} interleaved rounds. Rates are the median of the rounds, and percentiles are over \
         all of them.\nEach time includes about {} ns of reading the clock.",
        clock_cost().as_nanos(),
    );
    let comparison = Comparison::measure(rounds, !quick);
    comparison.print();
    let path = comparison.figure().write("latency", save)?;
    if !quick {
        // Its rounds are five times as long.
        crowd::measure_and_print(cores, rounds.div_ceil(5));
    }
    eprintln!("\nThe plot is in {}", path.display());
    Ok(())
}

/// The median time between two readings.
fn clock_cost() -> Duration {
    let mut costs: Vec<_> = (0..1001).map(|_| Instant::now().elapsed()).collect();
    costs.sort();
    costs[costs.len() / 2]
}
