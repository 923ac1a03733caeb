//! The command line, and the verdict.

mod calibration;
mod calls;
mod michael_scott;
mod quiet;
mod report;
mod results;
mod space;
mod stalls;
mod subject;
mod targets;
mod team;

use std::error::Error;
use std::num::NonZeroU16;
use std::process::ExitCode;

use lexopt::prelude::*;

use results::Results;
use subject::Subject;

const USAGE: &str = "usage: cargo steps [-- [QUEUE]... [--space] [--scale N] [--save]]
  QUEUE      default, cold, patience-2, patience-0, michael-scott or append-only
  --space    measure the heap with threads frozen; with no QUEUE either, everything runs
  --scale N  make N times as many calls in each run
  --save     write the plot to docs/plots, not to target/plots";

pub fn run() -> Result<ExitCode, Box<dyn Error>> {
    let (mut scale, mut save, mut space) = (NonZeroU16::MIN, false, false);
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
            Long("space") => space = true,
            Long("save") => save = true,
            Short('h') | Long("help") => {
                println!("{USAGE}");
                return Ok(ExitCode::SUCCESS);
            }
            _ => return Err(format!("{}\n{USAGE}", argument.unexpected()).into()),
        }
    }
    if subjects.is_empty() && !space {
        subjects.extend(Subject::ALL);
        space = true;
    }

    let mut names: Vec<_> = subjects.iter().map(|subject| subject.option()).collect();
    let mut misses = Vec::new();
    if !subjects.is_empty() {
        calibration::check_the_instrument();
        let results = Results::measure(&subjects, scale.get().into());
        report::print_tables(&results);
        let plot = report::figure(&results).write("steps", save)?;
        println!("\nThe plot is in {}\n", plot.display());
        misses = targets::misses(&results);
    }
    if subjects.contains(&Subject::Cold) {
        misses.extend(quiet::check());
    }
    if space {
        misses.extend(space::check());
        names.push("space");
    }

    if misses.is_empty() {
        println!("PASS: every target is met for {}.", names.join(", "));
        Ok(ExitCode::SUCCESS)
    } else {
        println!("FAIL: {}.", misses.join("; "));
        Ok(ExitCode::FAILURE)
    }
}
