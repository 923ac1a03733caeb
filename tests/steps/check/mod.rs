//! The command line, and the verdict.

mod calibration;
mod calls;
mod michael_scott;
mod report;
mod results;
mod subject;
mod targets;
mod team;

use std::error::Error;
use std::num::NonZeroU16;
use std::process::ExitCode;

use lexopt::prelude::*;

use results::Results;
use subject::Subject;

const USAGE: &str = "usage: cargo steps [-- [QUEUE]... [--scale N] [--save]]
  QUEUE      default, patience-0, michael-scott or append-only; all four if none is named
  --scale N  make N times as many calls in each run
  --save     write the plot to docs/plots, not to target/plots";

pub fn run() -> Result<ExitCode, Box<dyn Error>> {
    let (mut scale, mut save) = (NonZeroU16::MIN, false);
    let mut subjects = Vec::new();
    let mut arguments = lexopt::Parser::from_env();
    while let Some(argument) = arguments.next()? {
        match argument {
            Value(name) => {
                let named = Subject::ALL.into_iter().find(|it| name == it.option());
                subjects
                    .push(named.ok_or_else(|| format!("no queue is called {name:?}\n{USAGE}"))?);
            }
            Long("scale") => scale = arguments.value()?.parse()?,
            Long("save") => save = true,
            Short('h') | Long("help") => {
                println!("{USAGE}");
                return Ok(ExitCode::SUCCESS);
            }
            _ => return Err(format!("{}\n{USAGE}", argument.unexpected()).into()),
        }
    }
    if subjects.is_empty() {
        subjects.extend(Subject::ALL);
    }

    calibration::check_the_instrument();
    let results = Results::measure(&subjects, scale.get().into());
    report::print_tables(&results);
    let plot = report::figure(&results).write("steps", save)?;
    println!("\nThe plot is in {}\n", plot.display());

    let misses = targets::misses(&results);
    if misses.is_empty() {
        let names: Vec<_> = subjects.iter().map(|subject| subject.option()).collect();
        println!("PASS: every target is met for {}.", names.join(", "));
        Ok(ExitCode::SUCCESS)
    } else {
        println!("FAIL: {}.", misses.join("; "));
        Ok(ExitCode::FAILURE)
    }
}
