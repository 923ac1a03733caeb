//! What each queue's run came to, side by side.

use std::io::{self, Write};

use testkit::freeze;
use testkit::plot::{bytes, short};

use crate::freezes::Freezes;

#[derive(Default)]
pub struct Summary {
    pub queue: String,
    /// Jobs a second before the burst.
    pub steady_rate: f64,
    /// The longest backlog seen, and the heap at that time.
    pub top: (u64, usize),
    pub last_heap: usize,
    pub workers: Freezes,
    pub producers: Freezes,
}

pub fn write(runs: &[Summary], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out)?;
    let mut line = |head: &str, cell: fn(&Summary) -> String| {
        write!(out, "{head:36}")?;
        (runs.iter()).try_for_each(|run| write!(out, " {:>20}", cell(run)))?;
        writeln!(out)
    };
    line("", |run| run.queue.clone())?;
    line("jobs a second, steady", |run| short(run.steady_rate))?;
    line("longest backlog", |run| short(run.top.0 as f64))?;
    line("heap then", |run| bytes(run.top.1 as f64))?;
    line("heap at the end", |run| bytes(run.last_heap as f64))?;
    if freeze::SUPPORTED {
        line("freezes that stopped another thread", |run| {
            let both = [run.workers, run.producers];
            let frozen: u64 = both.iter().map(|kind| kind.frozen).sum();
            let stopped: u64 = both.iter().map(|kind| kind.stopped_another).sum();
            format!("{stopped} of {frozen}")
        })?;
    }
    Ok(())
}
