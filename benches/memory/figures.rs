//! The plots: heap over time, and peak heap against the queue's length and its threads.

use std::error::Error;
use std::iter;
use std::path::PathBuf;

use testkit::plot::{Axis, Figure, Panel, bytes};
use testkit::rig::crew::{Crew, Load};
use testkit::rig::stops::freeze_repeatedly;
use testkit::rig::subject::{Subject, pairs, pop, push};

use crate::Table;
use crate::groups::{Contender, STANDSTILL, Sizes};

/// The phases of the timeline. Each is one unit wide, however long a queue takes over it.
const PHASES: [&str; 6] = ["steady", "burst", "drain", "steady", "freezes", "steady"];
/// Samples in each phase.
const SAMPLES: u64 = 40;

type Points = Vec<(f64, f64)>;

pub struct Curves {
    timeline: Points,
    by_length: Points,
    by_threads: Points,
}

impl Curves {
    pub fn measure(queue: &Contender, progress: &dyn Fn(&str)) -> Self {
        let sizes = &queue.sizes;
        progress("the plots");
        Self {
            timeline: timeline(queue, sizes),
            by_length: by_length(queue.subject, sizes),
            by_threads: by_threads(queue.subject, sizes),
        }
    }

    pub fn labelled(&self) -> [(&'static str, &Points); 3] {
        [
            ("Heap by phase", &self.timeline),
            ("Peak by length", &self.by_length),
            ("Peak by threads", &self.by_threads),
        ]
    }
}

/// Each sample is the peak since the one before. Among the freezes, each is one stop.
fn timeline(queue: &Contender, sizes: &Sizes) -> Points {
    let crew = Crew::new(queue.subject, 2);
    let phase = |load: Load, threads: &[usize]| {
        let sample = |&thread| {
            crew.run(thread, load, sizes.burst / SAMPLES);
            crew.meter.take_peak()
        };
        let turns = threads.iter().cycle().take(SAMPLES as usize);
        turns.map(sample).collect::<Vec<_>>()
    };
    let steady = || phase(pairs, &[0, 1]);
    let mut samples = [steady(), phase(push, &[0]), phase(pop, &[1]), steady()].concat();
    if queue.can_be_frozen() {
        let lengths = iter::repeat_n(sizes.per_stop / 5, SAMPLES as usize);
        let stops = freeze_repeatedly(&crew, lengths, STANDSTILL);
        samples.extend(stops.iter().map(|stop| stop.peak));
        samples.extend(steady());
    }
    let point = |(number, peak)| ((number as f64 + 1.0) / SAMPLES as f64, peak as f64);
    samples.into_iter().enumerate().map(point).collect()
}

/// Two threads push and pop at once, over a standing backlog.
fn by_length(subject: Subject, sizes: &Sizes) -> Points {
    let lengths = iter::successors(Some(1), |length| Some(10 * length));
    let point = |length| {
        let crew = Crew::new(subject, 2);
        crew.run(0, push, length);
        crew.run_all(pairs, sizes.steady / 10);
        (length as f64, crew.meter.peak() as f64)
    };
    lengths
        .take_while(|&length| length <= sizes.burst)
        .map(point)
        .collect()
}

/// The threads share a fixed number of operations on a short queue, all at once.
fn by_threads(subject: Subject, sizes: &Sizes) -> Points {
    let point = |threads: usize| {
        let crew = Crew::new(subject, threads);
        crew.run_all(pairs, sizes.steady / threads as u64);
        (threads as f64, crew.meter.peak() as f64)
    };
    (0..=8).map(|power| point(1 << power)).collect()
}

pub fn write(tables: &[Table], save: bool) -> Result<Vec<PathBuf>, Box<dyn Error>> {
    let figure = |name, title, x: Axis, curve: fn(&Curves) -> &Points| {
        let panel = |table: &Table| {
            let y = Axis::log("heap", 32).format(bytes);
            let empty = Panel::new(table.title, x.clone(), y);
            table.columns.iter().fold(empty, |panel, column| {
                panel.line(column.name, curve(&column.curves).iter().copied())
            })
        };
        let panels: Vec<_> = tables.iter().map(panel).collect();
        let columns = panels.len();
        Figure {
            title,
            columns,
            panels,
        }
        .write(name, save)
    };
    let phases = Axis::linear("")
        .ticks((0..PHASES.len()).map(|phase| phase as f64 + 0.5))
        .format(|middle| PHASES[middle as usize].into());
    Ok(vec![
        figure(
            "memory-timeline",
            "Heap through a burst, then with one of two threads frozen 40 times",
            phases,
            |curves| &curves.timeline,
        )?,
        figure(
            "memory-length",
            "Peak heap against the length of the queue, two threads",
            Axis::log("elements waiting", 10),
            |curves| &curves.by_length,
        )?,
        figure(
            "memory-threads",
            "Peak heap against the number of threads, short queue",
            Axis::log("threads", 2),
            |curves| &curves.by_threads,
        )?,
    ])
}
