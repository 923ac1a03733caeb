//! How closely this crate's memory follows the backlog, and what a quiet queue keeps. Then the heap of
//! its queues and others: with a thread frozen, through a burst, with idle threads, and over a long run.
//!
//! `cargo bench --bench memory` prints Markdown tables, writes target/memory.csv and draws SVG
//! plots.

mod backlog;
mod figures;
mod groups;
mod quiet;
mod report;
mod rows;

use std::error::Error;
use std::process::ExitCode;
use std::time::Instant;

use lexopt::prelude::*;

use figures::Curves;
use groups::Group;
use rows::Row;

testkit::count_allocations!();

const HELP: &str = "\
Usage: cargo bench --bench memory -- [OPTIONS] [FILTER]

  FILTER         Only the comparison, of the queues whose name contains this
  --backlog      Only the first table
  --quiet        Only the second, of many quiet queues
  --every-case   In the first table, a line for every case and not just the worst of its kind
  --quick        A tenth of the size
  --save         Write the plots to docs/plots, not target/plots";

#[derive(Default)]
struct Options {
    filter: String,
    backlog: bool,
    quiet: bool,
    every_case: bool,
    quick: bool,
    save: bool,
}

/// All that was measured on one queue.
struct Column {
    name: &'static str,
    rows: Vec<Row>,
    curves: Curves,
}

/// A group's title, and a column for each of its queues.
struct Table {
    title: &'static str,
    columns: Vec<Column>,
}

fn main() -> ExitCode {
    match parse().and_then(|options| options.map_or(Ok(()), |options| run(&options))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("memory: {error}");
            ExitCode::FAILURE
        }
    }
}

/// `None` if there is nothing to do.
fn parse() -> Result<Option<Options>, Box<dyn Error>> {
    let (mut options, mut benchmarking) = (Options::default(), false);
    let mut parser = lexopt::Parser::from_env();
    while let Some(arg) = parser.next()? {
        match arg {
            Long("bench") => benchmarking = true,
            Long("backlog") => options.backlog = true,
            Long("quiet") => options.quiet = true,
            Long("every-case") => options.every_case = true,
            Long("quick") => options.quick = true,
            Long("save") => options.save = true,
            Value(filter) => options.filter = filter.string()?.to_lowercase(),
            Short('h') | Long("help") => {
                println!("{HELP}");
                return Ok(None);
            }
            _ => return Err(arg.unexpected().into()),
        }
    }
    if [options.backlog, options.quiet, !options.filter.is_empty()]
        .iter()
        .filter(|&&it| it)
        .count()
        > 1
    {
        return Err("--backlog, --quiet and a filter each exclude the others".into());
    }
    if options.save && (options.quick || options.backlog || !options.filter.is_empty()) {
        return Err("--save needs a full run".into());
    }
    // `cargo test --benches` passes no `--bench`.
    options.quick |= !benchmarking;
    Ok(Some(options))
}

fn run(options: &Options) -> Result<(), Box<dyn Error>> {
    if options.filter.is_empty() && !options.quiet {
        match options.quick {
            true => backlog::print::<10>(options.every_case),
            false => backlog::print::<1>(options.every_case),
        }
    }
    if options.filter.is_empty() && !options.backlog {
        let plot = quiet::measure(if options.quick { 10 } else { 1 }, options.save)?;
        eprintln!("wrote {}", plot.display());
    }
    if options.backlog || options.quiet {
        return Ok(());
    }
    compare(options)
}

fn compare(options: &Options) -> Result<(), Box<dyn Error>> {
    let mut groups = groups::all(if options.quick { 10 } else { 1 });
    groups.retain_mut(|group| {
        let queues = &mut group.queues;
        queues.retain(|queue| queue.name.to_lowercase().contains(&options.filter));
        !queues.is_empty()
    });
    if groups.is_empty() {
        return Err(format!("no queue's name contains {:?}", options.filter).into());
    }
    let tables = measure(&groups);
    tables.iter().for_each(report::print);
    eprintln!("wrote {}", report::write_csv(&tables)?.display());
    for path in figures::write(&tables, options.save)? {
        eprintln!("wrote {}", path.display());
    }
    Ok(())
}

fn measure(groups: &[Group]) -> Vec<Table> {
    let total: usize = groups.iter().map(|group| group.queues.len()).sum();
    let (start, mut started) = (Instant::now(), 0);
    let table = |group: &Group| {
        let columns = group.queues.iter().map(|queue| {
            started += 1;
            let progress = |what: &str| {
                let seconds = start.elapsed().as_secs();
                eprintln!("[{started}/{total}, {seconds:3} s] {}: {what}", queue.name);
            };
            Column {
                name: queue.name,
                rows: rows::measure(queue, &progress),
                curves: Curves::measure(queue, &progress),
            }
        });
        Table {
            title: group.title,
            columns: columns.collect(),
        }
    };
    groups.iter().map(table).collect()
}
