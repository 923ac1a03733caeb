//! Tail latency beside SegQueue and a mutex, with one thread per core and with eight.
//!
//! `paced` says how the load keeps a stall from hiding its own samples. The queues take turns in
//! short rounds, so that the machine's own pauses fall on all alike.

mod paced;
mod report;

use std::error::Error;
use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use lexopt::prelude::*;
use paced::{RATE_PER_CORE, Samples, Team};
use report::Outcome;
use testkit::peers::{Locked, Plain, Seg, Waitless};

const HELP: &str = "\
Usage: cargo bench --bench latency -- [OPTIONS]

Options:
  --rounds N   Half-second runs for each queue and number of threads [default: 10]
  --quick      The same as --rounds 2
  --save       Write the plot to docs/plots, not to target/plots
  -h, --help   Print this";

const ROUND: Duration = Duration::from_millis(500);

type Contender = (&'static str, fn(Team, Duration) -> Samples);

fn contender<Q: Plain<Value = u64>>() -> Contender {
    (Q::LABEL, paced::run::<Q>)
}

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
    let (mut rounds, mut save) = (10, false);
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Long("rounds") => rounds = parser.value()?.parse::<NonZeroUsize>()?.get(),
            Long("quick") => rounds = 2,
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

    let cores = std::thread::available_parallelism()?.get();
    println!(
        "{} elements a second, for {:?} per queue and table. Each time includes about {} ns of \
         reading the clock.\n\"Corrected\" adds a sample for each call that fell due while an \
         earlier one was stalled. \"Push to pop\" starts when the push was due.",
        RATE_PER_CORE * cores as u64,
        ROUND.mul_f64(rounds as f64),
        clock_cost().as_nanos(),
    );
    // It takes a producer and a consumer, even on one core.
    let outcomes = [cores.max(2), 8 * cores].map(|threads| {
        let outcome = measure(Team { threads, cores }, rounds);
        outcome.print_table();
        outcome
    });
    report::print_targets(&outcomes);
    let path = report::figure(&outcomes).write("latency", save)?;
    eprintln!("\nThe plot is in {}", path.display());
    Ok(())
}

fn measure(team: Team, rounds: usize) -> Outcome {
    let contenders = [
        contender::<Waitless<u64>>(),
        contender::<Seg<u64>>(),
        contender::<Locked<u64>>(),
    ];
    let mut queues = contenders.map(|(name, _)| (name, Samples::new()));
    for round in 0..rounds {
        for turn in 0..contenders.len() {
            let index = (round + turn) % contenders.len();
            queues[index].1.add(&contenders[index].1(team, ROUND));
        }
    }
    Outcome {
        team,
        queues: queues.into(),
    }
}

/// The median time between two readings.
fn clock_cost() -> Duration {
    let mut costs: Vec<_> = (0..1001).map(|_| Instant::now().elapsed()).collect();
    costs.sort();
    costs[costs.len() / 2]
}
