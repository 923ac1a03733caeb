//! The channels beside `crossbeam-channel`, `flume`, `std::sync::mpsc` and tokio's mpsc.
//!
//! `cargo bench --bench channels` prints a Markdown table and the targets, and fails if one is
//! missed. The channels take turns within each round, so that the machine's drift stays out of the
//! ratios. Add `-- --help` for the options.

mod loads;
mod peers;

use std::error::Error;
use std::num::NonZeroUsize;
use std::process::ExitCode;

use lexopt::prelude::*;
use tokio::runtime::{Builder, Runtime};

use loads::Load;
use peers::PEERS;

const USAGE: &str = "\
usage: cargo bench --bench channels -- [--quick] [--rounds N] [FILTER]

  --quick     3 short rounds, too noisy to fail on a missed target
  --rounds N  rounds per load (default 11)
  FILTER      only the loads whose name contains it, such as unbounded or async";

/// How many times as fast as `rival` waitless must be, as a geometric mean over `loads`.
struct Target {
    title: &'static str,
    loads: Vec<Load>,
    rival: &'static str,
    speedup: f64,
}

fn targets() -> [Target; 4] {
    let target = |title, loads: &[Load], rival, speedup| Target {
        title,
        loads: loads.to_vec(),
        rival,
        speedup,
    };
    let (unbounded, bounded) = (Load::on_threads(None), Load::on_threads(Some(1024)));
    [
        target("Unbounded", &unbounded, "crossbeam-channel", 1.8),
        target("Bounded", &bounded, "flume", 4.0),
        target("Ping-pong", &[Load::PingPong], "flume", 1.0 / 1.1),
        target("Replies", &[Load::OneShot], "crossbeam-channel", 1.0 / 1.5),
    ]
}

struct Options {
    rounds: usize,
    quick: bool,
    filter: String,
}

impl Options {
    fn parse() -> Result<Self, lexopt::Error> {
        let (mut rounds, mut filter) = (None, String::new());
        let (mut quick, mut is_bench) = (false, false);
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                // `cargo bench` passes it, and `cargo test --benches` does not.
                Long("bench") => is_bench = true,
                Long("quick") => quick = true,
                Long("rounds") => rounds = Some(parser.value()?.parse::<NonZeroUsize>()?.get()),
                Long("help") | Short('h') => {
                    println!("{USAGE}");
                    std::process::exit(0);
                }
                Value(text) => filter = text.string()?,
                _ => return Err(argument.unexpected()),
            }
        }
        let quick = quick || !is_bench;
        let rounds = rounds.unwrap_or(if quick { 3 } else { 11 });
        Ok(Self {
            rounds,
            quick,
            filter,
        })
    }
}

/// Nanoseconds per message, for each peer and round. A peer that cannot run the load has none.
type Times = [Vec<f64>; PEERS.len()];

fn measure(load: Load, options: &Options, runtime: &Runtime) -> Times {
    let messages = match load {
        Load::Threads(shape) if matches!(shape.capacity, Some(..=1)) => 10_000,
        Load::Threads(_) => 400_000,
        Load::PingPong | Load::OneShot => 100_000,
    } / if options.quick { 10 } else { 1 };
    let mut times = Times::default();
    for round in 0..options.rounds {
        for peer in (0..PEERS.len()).map(|turn| (round + turn) % PEERS.len()) {
            let elapsed = PEERS[peer].1(load, messages, runtime);
            times[peer].extend(elapsed.map(|time| time.as_secs_f64() * 1e9 / messages as f64));
        }
    }
    times
}

fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// How many times as fast as `peer` waitless was: the median of the rounds' ratios.
fn speedup(times: &Times, peer: usize) -> Option<f64> {
    let rounds = times[peer].iter().zip(&times[0]);
    median(rounds.map(|(theirs, ours)| theirs / ours))
}

fn print_row(load: Load, times: &Times) {
    let cells = times.each_ref().map(|times| {
        median(times.iter().copied()).map_or_else(|| "–".to_owned(), |time| format!("{time:.1}"))
    });
    println!("| {load} | {} |", cells.join(" | "));
}

/// Returns whether no target was missed.
fn run(options: &Options) -> Result<bool, Box<dyn Error>> {
    let is_chosen = |load: &Load| load.to_string().contains(&options.filter);
    let targets = targets();
    // Nearly every message has to wait on these.
    let narrow = [Some(1), Some(0)].map(|capacity| Load::on_threads(capacity)[0]);
    let all = targets
        .iter()
        .flat_map(|target| target.loads.clone())
        .chain(narrow);
    let loads: Vec<_> = all.filter(is_chosen).collect();
    if loads.is_empty() {
        return Err(format!("no load's name contains {:?}", options.filter).into());
    }

    let runtime = Builder::new_multi_thread().worker_threads(2).build()?;
    let rounds = options.rounds;
    println!("Nanoseconds per message, median of {rounds} rounds; senders × receivers.\n");
    println!("| Load | {} |", PEERS.map(|(name, _)| name).join(" | "));
    println!("| --- |{}", " ---: |".repeat(PEERS.len()));
    let results: Vec<_> = loads
        .into_iter()
        .map(|load| (load, measure(load, options, &runtime)))
        .inspect(|(load, times)| print_row(*load, times))
        .collect();

    println!();
    let mut all_met = true;
    for target in &targets {
        let peer = PEERS.iter().position(|(name, _)| *name == target.rival);
        let ratios: Vec<f64> = results
            .iter()
            .filter(|(load, _)| target.loads.contains(load))
            .filter_map(|(_, times)| speedup(times, peer?))
            .collect();
        if ratios.len() == target.loads.len() {
            let mean = (ratios.iter().product::<f64>()).powf(1.0 / ratios.len() as f64);
            let (title, rival, bar) = (target.title, target.rival, target.speedup);
            let verdict = if mean >= bar { "met" } else { "MISSED" };
            println!(
                "- {title}: {mean:.2} times the speed of `{rival}` (target {bar:.2}: {verdict})."
            );
            all_met &= mean >= bar;
        }
    }
    Ok(all_met || options.quick)
}

fn main() -> ExitCode {
    let options = Options::parse().map_err(Box::from);
    match options.and_then(|options| run(&options)) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}\n\n{USAGE}");
            ExitCode::from(2)
        }
    }
}
