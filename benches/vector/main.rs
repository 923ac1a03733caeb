//! `Vector` beside `boxcar::Vec` and `RwLock<Vec>`, as a Markdown table.

mod contenders;
mod loads;

use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::sync::RwLock;

use contenders::Contender;
use lexopt::prelude::*;
use loads::{LOADS, Load};
use testkit::average::median;

const HELP: &str = "\
Usage: cargo bench --bench vector -- [OPTIONS] [TEXT]

Runs the loads with TEXT in their name, such as push, get or iter [default: all]

Options:
  --rounds N     How many times each case runs [default: 7]
  --quick        The same as --rounds 3
  -h, --help     Print this";

struct Column {
    name: &'static str,
    run: fn(Load) -> f64,
}

const fn column<V: Contender>() -> Column {
    Column {
        name: V::NAME,
        run: Load::run::<V>,
    }
}

const COLUMNS: [Column; 3] = [
    column::<waitless::Vector<u64>>(),
    column::<boxcar::Vec<u64>>(),
    column::<RwLock<Vec<u64>>>(),
];

fn parse_arguments() -> Result<(Vec<Load>, usize), lexopt::Error> {
    let (mut loads, mut rounds) = (LOADS.to_vec(), 7);
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Value(text) => {
                let text = text.string()?;
                loads.retain(|load| load.to_string().contains(&text));
                if loads.is_empty() {
                    return Err(format!("no load has '{text}' in its name").into());
                }
            }
            Long("rounds") => rounds = parser.value()?.parse::<NonZeroUsize>()?.get(),
            Long("quick") => rounds = 3,
            // Cargo adds this one.
            Long("bench") => {}
            Short('h') | Long("help") => {
                println!("{HELP}");
                std::process::exit(0);
            }
            _ => return Err(argument.unexpected()),
        }
    }
    Ok((loads, rounds))
}

fn print_row(load: Load, rounds: usize) {
    // The three take turns, so that the machine's drift falls on all of them.
    let rounds: Vec<_> = (0..rounds)
        .map(|_| COLUMNS.map(|column| (column.run)(load)))
        .collect();
    let cells =
        (0..COLUMNS.len()).map(|at| load.format(median(rounds.iter().map(|round| round[at]))));
    println!("| {load} | {} |", cells.collect::<Vec<_>>().join(" | "));
}

fn main() -> ExitCode {
    let (loads, rounds) = match parse_arguments() {
        Ok(arguments) => arguments,
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::from(2);
        }
    };
    println!("Time per operation on `u64`, over all threads: the median of {rounds} rounds.\n");
    println!("| Load | {} |", COLUMNS.map(|it| it.name).join(" | "));
    println!("| --- |{}", " ---: |".repeat(COLUMNS.len()));
    loads.into_iter().for_each(|load| print_row(load, rounds));
    ExitCode::SUCCESS
}
