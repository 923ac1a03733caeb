//! The command line.

use std::ffi::OsString;
use std::time::Duration;

use lexopt::Arg::{Long, Short};
use lexopt::{Error, Parser};

pub const HELP: &str = "\
Runs a job queue through a steady load, a burst and a drain, and on Unix freezes threads in the
middle of their calls. Then checks that every job was done exactly once, in its producer's order.
It does so on waitless and then on SegQueue, unless a queue is named.

Usage: service [OPTIONS]

  --seconds N     How long to run in all, such as 10 or 0.5 [default: 10]
  --work N        Nanoseconds that it takes to make a job, and to do one [default: 500]
  --producers N   Threads that push, 1 to 256 [default: 2]
  --workers N     Threads that pop, 1 to 256 [default: 2]
  --queue NAME    Only this one: waitless, epoch (waitless with the Epoch reclaimer),
                  segqueue, concurrent-queue or mutex
  --patience N    Tries on waitless's fast path before a call goes through its tree.
                  With 0 every call does, and the burst is smaller
  -h, --help      Print this

Exits with 0 if the check passes, 1 if not, and 2 for a bad option.
";

const MAX_THREADS: usize = 256;
/// A thread finishes its round of jobs before it leaves, so a job must be short.
const MAX_WORK: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Waitless,
    Epoch,
    SegQueue,
    ConcurrentQueue,
    Mutex,
}

impl Kind {
    fn named(name: &str) -> Option<Self> {
        match name.to_ascii_lowercase().as_str() {
            "waitless" => Some(Self::Waitless),
            "epoch" => Some(Self::Epoch),
            "segqueue" => Some(Self::SegQueue),
            "concurrent-queue" => Some(Self::ConcurrentQueue),
            "mutex" => Some(Self::Mutex),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Options {
    pub duration: Duration,
    pub producers: usize,
    pub workers: usize,
    /// Between two calls of a thread.
    pub work: Duration,
    /// `None` for waitless beside SegQueue.
    pub queue: Option<Kind>,
    pub patience: Option<u32>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            duration: Duration::from_secs(10),
            producers: 2,
            workers: 2,
            work: Duration::from_nanos(500),
            queue: None,
            patience: None,
        }
    }
}

impl Options {
    /// `None` if the user asked for help.
    pub fn parse(args: impl Iterator<Item = OsString>) -> Result<Option<Self>, Error> {
        let mut options = Self::default();
        let parser = &mut Parser::from_args(args);
        while let Some(arg) = parser.next()? {
            match arg {
                Long("seconds") => {
                    options.duration = value(parser, "seconds", "a positive number", seconds)?;
                }
                Long("work") => {
                    let range = format!("a whole number from 0 to {MAX_WORK}");
                    options.work = value(parser, "work", &range, nanoseconds)?;
                }
                Long("producers") => options.producers = threads(parser, "producers")?,
                Long("workers") => options.workers = threads(parser, "workers")?,
                Long("queue") => {
                    let names = "waitless, epoch, segqueue, concurrent-queue or mutex";
                    options.queue = Some(value(parser, "queue", names, Kind::named)?);
                }
                Long("patience") => {
                    let range = format!("a whole number from 0 to {}", u32::MAX);
                    let tries = value(parser, "patience", &range, |text| text.parse().ok())?;
                    options.patience = Some(tries);
                }
                Short('h') | Long("help") => return Ok(None),
                _ => return Err(arg.unexpected()),
            }
        }
        let is_ours = matches!(options.queue, None | Some(Kind::Waitless | Kind::Epoch));
        if options.patience.is_some() && !is_ours {
            return Err("--patience applies only to --queue waitless and --queue epoch".into());
        }
        Ok(Some(options))
    }
}

/// Reads the value of `--flag`. The error says what is `expected`.
fn value<X>(
    parser: &mut Parser,
    flag: &str,
    expected: &str,
    parse: impl FnOnce(&str) -> Option<X>,
) -> Result<X, Error> {
    let text = parser.value()?;
    let parsed = text.to_str().and_then(parse);
    parsed.ok_or_else(|| format!("--{flag} must be {expected}, not {text:?}").into())
}

fn seconds(text: &str) -> Option<Duration> {
    let duration = Duration::try_from_secs_f64(text.parse().ok()?).ok()?;
    (!duration.is_zero()).then_some(duration)
}

fn nanoseconds(text: &str) -> Option<Duration> {
    let count = text.parse().ok()?;
    (count <= MAX_WORK).then(|| Duration::from_nanos(count))
}

fn threads(parser: &mut Parser, flag: &str) -> Result<usize, Error> {
    let range = format!("a whole number from 1 to {MAX_THREADS}");
    value(parser, flag, &range, |text| {
        let count = text.parse().ok()?;
        (1..=MAX_THREADS).contains(&count).then_some(count)
    })
}
