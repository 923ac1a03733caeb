//! Many quiet queues that share their threads: one table, and a plot against the threads.

use std::error::Error;
use std::path::PathBuf;

use testkit::peers::Seg;
use testkit::plot::{Axis, Figure, Panel, bytes};
use testkit::rig::quiet::Quiet;
use testkit::rig::subject::{
    Payload, Subject, bounded_channel, bounded_queue, holding, plain, unbounded_channel,
};

const THREADS: [usize; 4] = [1, 4, 16, 64];
const TABLED_THREADS: usize = 16;

type Subjects = [(&'static str, Subject); 5];

fn subjects<T: Payload>() -> (usize, Subjects) {
    let subjects: Subjects = [
        ("Queue", holding::<T>),
        ("BoundedQueue", bounded_queue::<T, 1024>),
        ("unbounded channel", unbounded_channel::<T>),
        ("bounded channel", bounded_channel::<T, 1024>),
        ("SegQueue", plain::<Seg<T>>),
    ];
    (size_of::<T>(), subjects)
}

/// Prints the table and draws the plot. The numbers of queues are divided by `divisor`.
pub fn measure(divisor: usize, save: bool) -> Result<PathBuf, Box<dyn Error>> {
    let (small, large) = (subjects::<u64>(), subjects::<[u8; 256]>());
    let loads = [
        (small, 10_000, 0, 20),
        (small, 2_000, 0, 2_000),
        (large, 2_000, 0, 500),
        (small, 1_000, 1_000, 500),
        (large, 1_000, 200, 500),
    ];
    let names = small.1.map(|(name, _)| name).join(" | ");
    println!("\n| Per queue, with {TABLED_THREADS} threads | {names} |");
    println!("| --- |{}", " ---: |".repeat(small.1.len()));
    let mut panels = Vec::new();
    for ((size, subjects), queues, burst, singles) in loads {
        let load = Quiet {
            queues: queues / divisor,
            burst,
            singles,
        };
        let cells =
            subjects.map(|(_, subject)| bytes(load.bytes_each(subject, TABLED_THREADS) as f64));
        println!("| {size}-byte elements, {load} | {} |", cells.join(" | "));
        if singles == 500 && size == 256 {
            panels.push(panel(load, subjects));
        }
    }
    let figure = Figure {
        title: "Heap for each quiet queue of 256-byte elements, against the threads that share them",
        columns: panels.len(),
        panels,
    };
    figure.write("memory-quiet", save)
}

fn panel(load: Quiet, subjects: Subjects) -> Panel {
    let (x, y) = (Axis::log("threads", 4), Axis::linear("heap").format(bytes));
    let title = match load.burst {
        0 => "Single elements".into(),
        burst => format!("After bursts of {burst}"),
    };
    subjects
        .into_iter()
        .fold(Panel::new(&title, x, y), |panel, (name, subject)| {
            let point = |threads| (threads as f64, load.bytes_each(subject, threads) as f64);
            panel.line(name, THREADS.map(point))
        })
}
