//! The results as Markdown tables and as a plot.

use testkit::plot::{Axis, Figure, Panel};

use super::calls::{CASES, Calls, FREEING, Measure, STEPS, VISITS};
use super::results::{Results, Scenario};
use super::subject::{Operation, Subject};
use super::targets::growths;

pub fn print_row(cells: impl IntoIterator<Item = String>) {
    println!("| {} |", cells.into_iter().collect::<Vec<_>>().join(" | "));
}

pub fn print_head(title: &str, columns: &[&str]) {
    println!("\n### {title}\n");
    print_row(columns.iter().map(|&column| column.into()));
    print_row(columns.iter().map(|_| "---".into()));
}

/// "mean / worst".
fn cell(calls: &Calls, measure: Measure) -> String {
    match calls.mean(measure).zip(calls.worst(measure)) {
        Some((mean, worst)) if mean < 9.95 && worst > 0.0 => format!("{mean:.1} / {worst}"),
        Some((mean, worst)) => format!("{mean:.0} / {worst}"),
        None => "never ends".into(),
    }
}

fn print_scenario(results: &Results, scenario: Scenario) {
    let mut columns = vec![
        ("Default: steps", Subject::Default, None, STEPS),
        ("nodes", Subject::Default, None, VISITS),
        ("CASes", Subject::Default, None, CASES),
        ("freeing", Subject::Default, None, FREEING),
        ("Cold: steps", Subject::Cold, None, STEPS),
        ("Patience 2: steps", Subject::PatienceTwo, None, STEPS),
        ("Patience 0: steps", Subject::PatienceZero, None, STEPS),
        ("nodes", Subject::PatienceZero, None, VISITS),
        ("CASes", Subject::PatienceZero, None, CASES),
        ("freeing", Subject::PatienceZero, None, FREEING),
        ("Michael-Scott: steps", Subject::MichaelScott, None, STEPS),
        ("CASes", Subject::MichaelScott, None, CASES),
        (
            "Append-only: push",
            Subject::AppendOnly,
            Some(Operation::Push),
            STEPS,
        ),
        ("pop", Subject::AppendOnly, Some(Operation::Pop), STEPS),
    ];
    columns.retain(|column| results.has(column.1, scenario));
    if columns.is_empty() {
        return;
    }
    let (letter, values) = scenario.variable();
    let letter = letter.to_string();
    let mut head = vec![letter.as_str()];
    head.extend(columns.iter().map(|column| column.0));
    print_head(scenario.name(), &head);
    for &at in values {
        let cells = columns.iter().map(|&(_, subject, kind, measure)| {
            cell(&results.calls(subject, scenario, at).only(kind), measure)
        });
        print_row([at.to_string()].into_iter().chain(cells));
    }
}

pub fn print_tables(results: &Results) {
    println!("Each cell is mean / worst, per call. No thread's first call is counted.");
    for scenario in Scenario::ALL {
        print_scenario(results, scenario);
    }
    print_head(
        "Growth from p = 32 to 1024, or from q = 1,000 to a million",
        &["Calls", "Schedule", "Mean", "Worst", "Target", "Met"],
    );
    let factor = |ratio: Option<f64>| ratio.map_or("never ends".into(), |it| format!("{it:.2}"));
    for growth in growths(results) {
        print_row([
            growth.calls.clone(),
            growth.scenario.name().into(),
            factor(growth.mean),
            factor(growth.worst),
            growth.limit.to_string(),
            if growth.is_met() { "yes" } else { "NO" }.into(),
        ]);
    }
}

pub fn figure(results: &Results) -> Figure<'static> {
    let lines = [
        (Subject::Default, None),
        (Subject::PatienceZero, None),
        (Subject::MichaelScott, None),
        (Subject::AppendOnly, Some(Operation::Push)),
        (Subject::AppendOnly, Some(Operation::Pop)),
    ];
    let panel = |title, scenario: Scenario, of: fn(&Calls, Measure) -> Option<f64>| {
        let x = match scenario {
            Scenario::Backlog => Axis::log("queue length q", 10),
            _ => Axis::log("threads p", 2).format(|threads| format!("{threads:.0}")),
        };
        let empty = Panel::new(title, x, Axis::log("steps", 10));
        let measured = lines
            .iter()
            .filter(|line| results.has(line.0, Scenario::Lockstep));
        measured.fold(empty, |panel, &(subject, kind)| {
            // A queue that never pauses runs alike in both kinds of lockstep.
            let scenario = if results.has(subject, scenario) {
                scenario
            } else {
                Scenario::Lockstep
            };
            let points = scenario.variable().1.iter().filter_map(|&at| {
                let calls = results.calls(subject, scenario, at).only(kind);
                Some((at as f64, of(&calls, STEPS)?))
            });
            panel.line(&subject.name_of(kind), points)
        })
    };
    Figure {
        title: "Shared-memory steps per call on simulated threads, apart from freeing",
        columns: 2,
        panels: vec![
            panel("Lockstep with pauses, mean", Scenario::Pausing, Calls::mean),
            panel(
                "Lockstep with pauses, worst",
                Scenario::Pausing,
                Calls::worst,
            ),
            panel(
                "Lockstep, pauses ignored, mean",
                Scenario::Lockstep,
                Calls::mean,
            ),
            panel(
                "Lockstep, pauses ignored, worst",
                Scenario::Lockstep,
                Calls::worst,
            ),
            panel(
                "Starved, worst (Michael-Scott never ends)",
                Scenario::Starved,
                Calls::worst,
            ),
            panel(
                "Four threads and a backlog, mean",
                Scenario::Backlog,
                Calls::mean,
            ),
        ],
    }
}
