//! One table of how closely memory follows the backlog.

use testkit::freeze;
use testkit::rig::limits::{self, Finding};

type Measure = fn() -> Vec<Finding>;

/// A promise has one line, for the case that comes closest to what the tests allow, or with
/// `every_case` one for each.
pub fn print<const DIVISOR: u64>(every_case: bool) {
    println!("\n| Memory follows the backlog | `waitless` |\n| --- | ---: |");
    let mut cases = limits::everyday_cases::<DIVISOR>();
    cases.extend(limits::dropped_with_epoch::<DIVISOR>());
    cases.iter().for_each(|finding| print_line("", finding));

    for (promise, measure) in promises::<DIVISOR>() {
        let findings = measure();
        if every_case {
            let head = format!("{promise}: ");
            findings.iter().for_each(|it| print_line(&head, it));
        } else {
            // The 1 is for limits of 0.
            let closeness = |it: &Finding| (it.value + 1.0) / (it.limit + 1.0);
            let worst = (findings.iter()).max_by(|a, b| closeness(a).total_cmp(&closeness(b)));
            let head = format!("{promise}, the worst of {}: ", findings.len());
            print_line(&head, worst.expect("a promise has cases"));
        }
    }
}

fn promises<const D: u64>() -> Vec<(&'static str, Measure)> {
    let mut promises: Vec<(_, Measure)> = vec![
        ("A short queue", limits::short_queue::<D>),
        ("An idle thread", limits::idle_in_short_queue::<D>),
        ("The same after a burst", limits::idle_after_burst::<D>),
        ("Kept by a drain", limits::drains::<D>),
        ("A waiting `u64`", limits::per_waiting_u64::<D>),
        ("Allocator calls when warm", limits::calls_when_warm::<D>),
        ("The same, at once", limits::calls_when_warm_at_once::<D>),
    ];
    if freeze::SUPPORTED {
        promises.push(("Frees in one call", limits::frees_in_one_call::<D>));
    }
    promises
}

fn print_line(head: &str, finding: &Finding) {
    let value = (finding.format)(finding.value);
    println!("| {head}{} | {value} |", finding.case);
}
