//! Starts the staff, takes them through the phases, and reports.

use std::io::{self, Write};
use std::thread::{self, Builder, ScopedJoinHandle};
use std::time::{Duration, Instant};

use testkit::freeze;
use testkit::heap::Meter;
use testkit::peers::Plain;

use crate::Outcome;
use crate::audit::{self, Job, Log};
use crate::options::Options;
use crate::staff::Staff;
use crate::summary::Summary;

/// The backlog at the top of the burst.
const BURST: u64 = 1_000_000;
/// The same at patience 0, where a waiting job has a block in each node above its leaf.
const TREE_BURST: u64 = 20_000;

const TICK: Duration = Duration::from_millis(2);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Steady,
    Burst,
    Drain,
    Freeze,
}

impl Phase {
    /// The phase when `share` of the run is over, and the share of the burst that is then waiting.
    /// Each ramp ends a little early, so that a line of the report shows where it led.
    fn at(share: f64) -> (Self, f64) {
        let ramp = |start: f64| ((share - start) / 0.18).min(1.0);
        match share {
            ..0.2 => (Self::Steady, 0.0),
            ..0.4 => (Self::Burst, ramp(0.2)),
            ..0.6 => (Self::Drain, 1.0 - ramp(0.4)),
            _ if freeze::SUPPORTED => (Self::Freeze, 0.0),
            _ => (Self::Steady, 0.0),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Steady => "steady",
            Self::Burst => "burst",
            Self::Drain => "drain",
            Self::Freeze => "freeze",
        }
    }
}

/// Lets the threads go on every way out of their scope, which would otherwise wait for ever.
struct Dismiss<'a>(&'a Staff);

impl Drop for Dismiss<'_> {
    fn drop(&mut self) {
        self.0.dismiss_producers();
        self.0.dismiss_workers();
    }
}

/// Runs the whole service on the queue that `create` makes, and checks the result.
pub fn serve<Q: Plain<Value = Job>>(
    create: impl FnOnce() -> Q,
    options: &Options,
    out: &mut dyn Write,
) -> Outcome<Summary> {
    let (producers, workers) = (options.producers, options.workers);
    let patience = options.patience.map(|tries| format!(", patience {tries}"));
    let name = Q::LABEL.to_owned() + &patience.unwrap_or_default();
    writeln!(
        out,
        "queue: {name}; producers: {producers}; workers: {workers}; work: {:?}\n",
        options.work
    )?;

    let burst = if options.patience == Some(0) {
        TREE_BURST
    } else {
        BURST
    };
    let staff = &Staff::new(producers, workers, burst / 200, options.work);
    let meter = Meter::new();
    let queue = &meter.measure(create);
    let (summary, made, done) = thread::scope(|scope| {
        let _dismiss = Dismiss(staff);
        let producers = (0..producers)
            .map(|n| Builder::new().spawn_scoped(scope, move || staff.produce(n, queue)))
            .collect::<io::Result<_>>()?;
        let workers = (0..workers)
            .map(|n| Builder::new().spawn_scoped(scope, move || staff.consume(n, queue)))
            .collect::<io::Result<_>>()?;
        let summary = supervise(staff, options.duration, burst, meter, out)?;
        staff.dismiss_producers();
        let made = logs(producers);
        staff.dismiss_workers();
        io::Result::Ok((summary, made, logs(workers)))
    })?;

    let jobs = audit::check(&made, &done)?;
    writeln!(
        out,
        "ok: {jobs} jobs, each done exactly once and in its producer's order"
    )?;
    Ok(Summary {
        queue: name,
        ..summary
    })
}

fn logs(threads: Vec<ScopedJoinHandle<'_, Log>>) -> Vec<Log> {
    let join = |thread: ScopedJoinHandle<'_, Log>| thread.join().expect("a thread panicked");
    threads.into_iter().map(join).collect()
}

/// Steers the backlog for `duration`, and prints a line each second and at the end.
fn supervise(
    staff: &Staff,
    duration: Duration,
    burst: u64,
    meter: Meter,
    out: &mut dyn Write,
) -> io::Result<Summary> {
    writeln!(out, "second  phase        jobs/s    backlog   heap bytes")?;
    let mut summary = Summary::default();
    let heap = || meter.live() + staff.heap();
    let start = Instant::now();
    let (mut reported, mut jobs_reported) = (Duration::ZERO, 0);
    while reported < duration {
        let due = duration.min(Duration::from_secs(reported.as_secs() + 1));
        let phase = loop {
            let (phase, waiting) = Phase::at(start.elapsed().div_duration_f64(duration));
            staff.set_level((waiting * burst as f64) as u64);
            if phase == Phase::Freeze {
                summary.workers.try_one(&staff.workers, staff);
                thread::sleep(TICK);
                summary.producers.try_one(&staff.producers, staff);
            }
            thread::sleep(TICK);
            summary.top = summary.top.max((staff.backlog(), heap()));
            summary.last_heap = heap();
            if phase == Phase::Steady && start.elapsed() < duration / 2 {
                summary.steady_rate = staff.jobs_done() as f64 / start.elapsed().as_secs_f64();
            }
            if start.elapsed() >= due {
                break phase;
            }
        };
        let (now, jobs) = (start.elapsed(), staff.jobs_done());
        writeln!(
            out,
            "{:6.1}  {:6}  {:11.0}  {:9}  {:11}",
            now.as_secs_f64(),
            phase.name(),
            (jobs - jobs_reported) as f64 / (now - reported).as_secs_f64(),
            staff.backlog(),
            heap(),
        )?;
        (reported, jobs_reported) = (now, jobs);
    }
    writeln!(out)?;
    if freeze::SUPPORTED {
        let (workers, producers) = (summary.workers, summary.producers);
        writeln!(out, "a worker was frozen inside pop {workers}")?;
        writeln!(out, "a producer was frozen inside push {producers}")?;
    }
    Ok(summary)
}
