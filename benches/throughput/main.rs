//! Throughput of the queue beside its rivals, and beside the least that its work could cost.
//!
//! `cargo bench --bench throughput` runs criterion on every case, then prints tables. Criterion
//! times one case after another, so the machine's drift goes into any ratio of its figures. The
//! tables come from rounds in which the rivals take turns.
//!
//! `-- --tables` prints the tables alone; add `--help` for its options. Any other arguments are
//! criterion's, and run criterion alone.

mod batches;
mod bounded;
mod element;
mod floors;
mod load;
mod options;
mod report;
mod rounds;
mod slot;
mod tables;

use std::process::ExitCode;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use options::Options;
use tables::Table;

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let tables = tables::all();
    if !arguments.iter().any(|argument| argument == "--tables") {
        run_criterion(&tables);
        // Cargo adds this one.
        if arguments != ["--bench"] {
            return ExitCode::SUCCESS;
        }
    }
    match Options::parse().and_then(|options| Ok((options.select(tables)?, options.rounds))) {
        Ok((tables, rounds)) => {
            print_tables(&tables, rounds);
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

/// One iteration is one push or one pop.
fn run_criterion(tables: &[Table]) {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .nresamples(10_000)
        .warm_up_time(Duration::from_millis(150))
        .measurement_time(Duration::from_millis(750))
        .configure_from_args();
    for table in tables {
        for &load in &table.loads {
            let mut group = criterion.benchmark_group(format!("{}/{}", table.id, load.id()));
            group.sampling_mode(SamplingMode::Flat);
            group.throughput(Throughput::Elements(1));
            for contender in &table.contenders {
                group.bench_function(contender.name, |bencher| {
                    bencher.iter_custom(|operations| {
                        // A load rounds the count up to suit its threads.
                        let run = (contender.run)(load, operations);
                        run.elapsed
                            .mul_f64(operations as f64 / run.operations as f64)
                    });
                });
            }
            group.finish();
        }
    }
    criterion.final_summary();
}

fn print_tables(tables: &[Table], rounds: usize) {
    println!(
        "\nTimes are nanoseconds per push or pop, over all threads: the median of {rounds} \
         interleaved rounds.\nIn brackets is the time as a multiple of the first column's: the \
         median of the rounds' ratios."
    );
    for table in tables {
        report::print_table(table, &rounds::measure(table, rounds));
    }
}
