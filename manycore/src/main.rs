//! Prints throughput and time per call on simulated cores. README.md lists the arguments.

mod loads;
mod machine;
mod options;
mod queues;
mod report;
mod suites;

use std::process::ExitCode;
use std::{env, fs};

use options::Options;
use report::Row;

fn main() -> ExitCode {
    match run() {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => {
            eprintln!("manycore: a limit is missed");
            ExitCode::FAILURE
        }
        Err(error) => {
            eprintln!("manycore: {error}");
            ExitCode::from(2)
        }
    }
}

/// Returns whether every limit is kept.
fn run() -> Result<bool, String> {
    let options = Options::parse(&Vec::from_iter(env::args().skip(1)))?;
    report::print_head(&options);
    let mut rows = Vec::new();
    for &trial in &options.trials {
        let outcomes = options.suite.contenders.iter().map(|(_, run)| run(trial));
        let outcomes = outcomes.collect();
        let row = Row { trial, outcomes };
        row.print();
        rows.push(row);
    }
    let is_kept = report::judge(&rows, &options);
    if let Some(path) = &options.csv {
        let written = fs::write(path, report::csv(&rows, &options));
        written.map_err(|error| format!("cannot write {path}: {error}"))?;
    }
    Ok(is_kept)
}
