//! The channels beside `kanal`, `crossfire`, `flume`, `crossbeam-channel` and tokio's mpsc.
//!
//! `cargo bench --bench channels` prints a Markdown table. The channels take turns within each round,
//! so that the machine's drift stays out of the ratios. Add `-- --help` for the options.

mod loads;
mod peers;

use std::error::Error;
use std::num::NonZeroUsize;
use std::process::{Command, ExitCode};
use std::time::Duration;

use lexopt::prelude::*;

use peers::NAMES;

const USAGE: &str = "\
usage: cargo bench --bench channels -- [--quick] [--rounds N] [FILTER]

  --quick     3 short rounds
  --rounds N  rounds per load (default 11)
  FILTER      only the loads whose name contains it, such as unbounded or async";

/// Tells a child process which run to make: a load, a channel and a number of messages.
const ORDER: &str = "WAITLESS_BENCH_RUN";
/// A run that takes longer is taken to hang.
const PATIENCE: Duration = Duration::from_secs(5);
const FEWEST_MESSAGES: f64 = 2_000.0;

struct Options {
    rounds: usize,
    /// Of one run, roughly.
    nanoseconds: f64,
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
        Ok(Self {
            rounds: rounds.unwrap_or(if quick { 3 } else { 11 }),
            nanoseconds: if quick { 3e6 } else { 20e6 },
            filter,
        })
    }
}

/// Makes one run in a process of its own, so that a channel that hangs spoils no other. `None` if it does.
fn time_in_child(load: usize, channel: usize, messages: u64) -> Option<f64> {
    let mut child = Command::new(std::env::current_exe().ok()?);
    let output = (child
        .env(ORDER, format!("{load} {channel} {messages}"))
        .output())
    .ok()?;
    eprint!("{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).parse().ok()
}

fn obey(order: &str) -> Option<f64> {
    std::thread::spawn(|| {
        std::thread::sleep(PATIENCE);
        std::process::exit(1)
    });
    let mut numbers = order.split(' ').map(|number| number.parse::<usize>().ok());
    let load = *loads::all().get(numbers.next()??)?;
    let run = (*peers::runs(load).get(numbers.next()??)?)?;
    Some(run(load, numbers.next()?? as u64))
}

/// Each channel's median time for a message. It is infinite if a run has failed.
fn measure(index: usize, options: &Options) -> [Option<f64>; NAMES.len()] {
    let mut times = peers::runs(loads::all()[index]).map(|run| run.map(|_| Vec::<f64>::new()));
    // Two more, which only find how many messages fill a run.
    for round in 0..options.rounds + 2 {
        for channel in (0..NAMES.len()).map(|turn| (round + turn) % NAMES.len()) {
            let is_sound = |times: &&mut Vec<f64>| times.iter().all(|time| time.is_finite());
            if let Some(times) = times[channel].as_mut().filter(is_sound) {
                let messages = times.last().map_or(0.0, |time| options.nanoseconds / time);
                let time = time_in_child(index, channel, messages.max(FEWEST_MESSAGES) as u64);
                times.push(time.unwrap_or(f64::INFINITY));
            }
        }
    }
    times.map(|times| match times? {
        times if times.contains(&f64::INFINITY) => Some(f64::INFINITY),
        mut times => Some(
            *times[2..]
                .select_nth_unstable_by(options.rounds / 2, f64::total_cmp)
                .1,
        ),
    })
}

fn run(options: &Options) -> Result<ExitCode, Box<dyn Error>> {
    let names = loads::all().into_iter().map(|load| load.to_string());
    let chosen = Vec::from_iter((names.enumerate()).filter(|it| it.1.contains(&options.filter)));
    if chosen.is_empty() {
        return Err(format!("no load's name contains {:?}", options.filter).into());
    }
    let rounds = options.rounds;
    println!("Nanoseconds per message, median of {rounds} rounds; senders × receivers.\n");
    println!("| Load | {} |", NAMES.join(" | "));
    println!("| --- |{}", " ---: |".repeat(NAMES.len()));
    let mut rows = Vec::new();
    for (index, name) in chosen {
        let times = measure(index, options);
        let cells = times.map(|time| match time {
            None => "–".to_owned(),
            Some(f64::INFINITY) => "failed".to_owned(),
            Some(time) => format!("{time:.0}"),
        });
        println!("| {name} | {} |", cells.join(" | "));
        rows.push(times);
    }
    let means = (0..NAMES.len()).map(|channel| {
        let ratios = rows.iter().filter_map(|row| Some(row[channel]? / row[0]?));
        let logs = Vec::from_iter(ratios.map(f64::ln).filter(|log| log.is_finite()));
        match logs.len() {
            0 => "–".to_owned(),
            count => format!("{:.2}", (logs.iter().sum::<f64>() / count as f64).exp()),
        }
    });
    let means = Vec::from_iter(means).join(" | ");
    println!("| Time over waitless's, geometric mean | {means} |");
    if rows.iter().any(|row| row[0] == Some(f64::INFINITY)) {
        eprintln!("error: waitless hung or lost a message");
        return Ok(ExitCode::FAILURE);
    }
    Ok(ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    if let Ok(order) = std::env::var(ORDER) {
        print!(
            "{}",
            obey(&order).expect("the parent has written the order")
        );
        return ExitCode::SUCCESS;
    }
    let options = Options::parse().map_err(Box::from);
    match options.and_then(|options| run(&options)) {
        Ok(code) => code,
        Err(error) => {
            eprintln!("error: {error}\n\n{USAGE}");
            ExitCode::from(2)
        }
    }
}
