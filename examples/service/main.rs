//! A job queue as a service would run it: a steady load, a burst, a drain, then threads frozen in
//! the middle of their calls. It runs on this crate's queue and then on SegQueue.
//!
//! ```text
//! cargo run --release --example service
//! cargo run --release --example service -- --work 0 --queue mutex
//! ```
//!
//! `staff` holds the producers and workers, `supervisor` steers and reports on them, and `audit`
//! checks at the end that every job was done once and in order.

mod audit;
mod freezes;
mod options;
mod staff;
mod summary;
mod supervisor;
#[cfg(test)]
mod tests;

use std::error::Error;
use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use testkit::peers::{Concurrent, Locked, Plain, Seg};
use waitless::{Epoch, Queue};

use audit::Job;
use options::{Kind, Options};
use summary::Summary;
use supervisor::serve;

testkit::count_allocations!();

/// The exit code of a run that failed its check, or could not finish.
const FAILED: u8 = 1;
/// The exit code for a bad flag or value.
const USAGE: u8 = 2;

type Outcome<X = ()> = Result<X, Box<dyn Error>>;

fn main() -> ExitCode {
    let args = std::env::args_os().skip(1);
    ExitCode::from(run(args, &mut io::stdout(), &mut io::stderr()))
}

fn run(args: impl Iterator<Item = OsString>, out: &mut dyn Write, errors: &mut dyn Write) -> u8 {
    let outcome = match Options::parse(args) {
        Ok(Some(options)) => compare(options, out),
        Ok(None) => out.write_all(options::HELP.as_bytes()).map_err(Into::into),
        Err(error) => {
            _ = writeln!(errors, "service: {error} (see --help)");
            return USAGE;
        }
    };
    exit_code(outcome, errors)
}

fn compare(mut options: Options, out: &mut dyn Write) -> Outcome {
    if let Some(kind) = options.queue {
        return serve_on(kind, &options, out).map(drop);
    }
    options.duration /= 2;
    let ours = serve_on(Kind::Waitless, &options, out)?;
    writeln!(out)?;
    options.patience = None;
    let theirs = serve_on(Kind::SegQueue, &options, out)?;
    Ok(summary::write(&[ours, theirs], out)?)
}

fn serve_on(kind: Kind, options: &Options, out: &mut dyn Write) -> Outcome<Summary> {
    match (kind, options.patience) {
        (Kind::Waitless, None) => serve(Queue::<Job>::new, options, out),
        (Kind::Waitless, Some(tries)) => serve(|| Queue::with_patience(tries), options, out),
        (Kind::Epoch, None) => serve(|| Queue::with_reclaimer(Epoch), options, out),
        (Kind::Epoch, Some(tries)) => {
            let create = || Queue::with_patience_and_reclaimer(tries, Epoch);
            serve(create, options, out)
        }
        (Kind::SegQueue, _) => serve(Seg::create, options, out),
        (Kind::ConcurrentQueue, _) => serve(Concurrent::create, options, out),
        (Kind::Mutex, _) => serve(Locked::create, options, out),
    }
}

fn exit_code(outcome: Outcome, errors: &mut dyn Write) -> u8 {
    match outcome {
        Ok(()) => 0,
        Err(error) => {
            _ = writeln!(errors, "service: {error}");
            FAILED
        }
    }
}
