//! Draws docs/plots/cores.svg from the simulator's CSV on standard input. `run plot` calls it.

use std::error::Error;
use std::io;

use testkit::plot::{Axis, Figure, Panel};

struct Point {
    queue: String,
    panel: String,
    cores: f64,
    rate: f64,
}

fn parse(line: &str) -> Result<Point, Box<dyn Error>> {
    let [queue, load, work, capacity, cores, rate] = line.split(',').collect::<Vec<_>>()[..] else {
        return Err(format!("expected six fields in {line:?}").into());
    };
    let load = match load {
        "Pairs" => "Each pushes and pops",
        "Pipe" => "Half push, half pop",
        "FanIn" => "Many push, one pops",
        "FanOut" => "One pushes, many pop",
        other => other,
    };
    let mut panel = format!("{load}; {work} ns of work");
    if !capacity.is_empty() {
        panel += &format!(", capacity {capacity}");
    }
    Ok(Point {
        queue: queue.into(),
        panel,
        cores: cores.parse()?,
        rate: rate.parse()?,
    })
}

fn panel(points: &[Point]) -> Panel {
    let x = Axis::log("simulated cores", 2);
    let y = Axis::linear("million calls a second");
    let queues = points.iter().take_while(|it| it.cores == points[0].cores);
    queues.fold(Panel::new(&points[0].panel, x, y), |panel, first| {
        let own = points.iter().filter(|point| point.queue == first.queue);
        panel.line(&first.queue, own.map(|point| (point.cores, point.rate)))
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let csv = io::read_to_string(io::stdin())?;
    let points: Vec<_> = csv.lines().skip(1).map(parse).collect::<Result<_, _>>()?;
    if points.is_empty() {
        return Err("there is nothing to draw".into());
    }
    let figure = Figure {
        title: "Simulated throughput against cores (higher is better)",
        columns: 2,
        panels: Vec::from_iter(points.chunk_by(|a, b| a.panel == b.panel).map(panel)),
    };
    eprintln!("The plot is in {}", figure.write("cores", true)?.display());
    Ok(())
}
