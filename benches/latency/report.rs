//! The percentiles as Markdown and as a plot.

use hdrhistogram::Histogram;
use testkit::plot::{Axis, Figure, Panel, nanoseconds};

use crate::paced::{Samples, Team};

const PERCENTILES: [f64; 5] = [50.0, 99.0, 99.9, 99.99, 100.0];
/// Where the target compares the first queue's time per call with the second's.
const TARGET: f64 = 99.99;

/// What each queue measured with one team.
pub struct Outcome {
    pub team: Team,
    pub queues: Vec<(&'static str, Samples)>,
}

#[derive(Clone, Copy)]
enum Measure {
    Call,
    /// A call that lasts for n of its thread's intervals has kept n more from starting. This adds
    /// a sample for each of those, of the time that it would have waited.
    CorrectedCall,
    Journey,
}

impl Measure {
    const ALL: [Self; 3] = [Self::Call, Self::CorrectedCall, Self::Journey];

    fn name(self) -> &'static str {
        match self {
            Self::Call => "per call",
            Self::CorrectedCall => "per call, corrected",
            Self::Journey => "push to pop",
        }
    }
}

impl Outcome {
    fn histograms(&self, measure: Measure) -> impl Iterator<Item = (&str, Histogram<u64>)> {
        self.queues.iter().map(move |(name, samples)| {
            let histogram = match measure {
                Measure::Call => samples.calls.clone(),
                Measure::CorrectedCall => samples.calls.clone_correct(self.team.interval()),
                Measure::Journey => samples.journeys.clone(),
            };
            (*name, histogram)
        })
    }

    pub fn print_table(&self) {
        let Team { threads, cores } = self.team;
        println!("\n### {threads} threads on {cores} cores\n");
        println!("| Time | Queue | p50 | p99 | p99.9 | p99.99 | max |");
        println!("| --- | --- | ---: | ---: | ---: | ---: | ---: |");
        for measure in Measure::ALL {
            for (name, histogram) in self.histograms(measure) {
                let cells =
                    PERCENTILES.map(|at| nanoseconds(histogram.value_at_percentile(at) as f64));
                // Markdown would read `<VecDeque>` as a tag.
                let name = name.replace('<', "\\<");
                println!("| {} | {name} | {} |", measure.name(), cells.join(" | "));
            }
        }
    }

    fn panel(&self, measure: Measure) -> Panel {
        let title = format!("{} threads: {}", self.team.threads, measure.name());
        // At x, one sample in x is slower.
        let x = Axis::log("percentile", 10)
            .ticks([2.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6])
            .format(|x| ((1e6 - 1e6 / x).round() / 1e4).to_string());
        let y = Axis::log("time", 10)
            .ticks((1..=8).map(|power| 10_f64.powi(power)))
            .format(nanoseconds);
        self.histograms(measure)
            .fold(Panel::new(&title, x, y), |panel, (name, histogram)| {
                let places = (3..=60).map(|tenths| 10_f64.powf(f64::from(tenths) / 10.0));
                panel.line(
                    name,
                    places.map(|x| (x, histogram.value_at_quantile(1.0 - 1.0 / x) as f64)),
                )
            })
    }
}

pub fn print_targets(outcomes: &[Outcome]) {
    let [(ours, _), (theirs, _), ..] = &outcomes[0].queues[..] else {
        unreachable!("the queue has a rival");
    };
    println!("\n### Target: p{TARGET} per call no worse than {theirs}'s\n");
    println!("| Threads | Time | {ours} | {theirs} | Result |\n| ---: | --- | ---: | ---: | --- |");
    for outcome in outcomes {
        for measure in [Measure::Call, Measure::CorrectedCall] {
            let tails: Vec<_> = (outcome.histograms(measure))
                .map(|(_, histogram)| histogram.value_at_percentile(TARGET) as f64)
                .collect();
            println!(
                "| {} | {} | {} | {} | {} |",
                outcome.team.threads,
                measure.name(),
                nanoseconds(tails[0]),
                nanoseconds(tails[1]),
                if tails[0] <= tails[1] {
                    "met"
                } else {
                    "**missed**"
                },
            );
        }
    }
}

pub fn figure(outcomes: &[Outcome]) -> Figure<'static> {
    let rows = outcomes
        .iter()
        .map(|outcome| Measure::ALL.map(|measure| outcome.panel(measure)));
    Figure {
        title: "Latency by percentile (lower is better)",
        columns: Measure::ALL.len(),
        panels: rows.flatten().collect(),
    }
}
