//! What the counts must show.

use std::fmt;

use super::calls::{Calls, Measure, STEPS, STEPS_AND_FREEING};
use super::results::{Results, Scenario};
use super::subject::{Operation, Subject};

// From p = 32 to 1024, and from q = 1,000 to a million, the logarithm doubles. Each limit is what
// its bound predicts and half as much again, since a leaf's depth is not quite a multiple of log p.
const CONSTANT: f64 = 1.5;
const LOGARITHMIC: f64 = 3.0;
const LOG_SQUARED: f64 = 6.0;
/// Half of the 32 that a linear cost predicts. A scheduler that falls short is too kind.
const LINEAR: f64 = 16.0;
/// What a doubling of p may do to the mean at default patience, if a pause lets the others run.
const NO_CLIFF: f64 = 1.5;
/// The mean and the worst call with a lane, over those at patience 0, if pauses are ignored.
const NEAR_THE_TREE: f64 = 1.5;

#[derive(Clone, Copy)]
pub enum Limit {
    AtMost(f64),
    /// For a mix of lane and tree, whose mean mostly shows how many calls take the tree.
    WorstAtMost(f64),
    /// For a lock-free queue, whose worst call lasts as long as the run does.
    MeanAtLeast(f64),
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtMost(factor) => write!(f, "≤ {factor}"),
            Self::WorstAtMost(factor) => write!(f, "worst ≤ {factor}"),
            Self::MeanAtLeast(factor) => write!(f, "mean ≥ {factor}"),
        }
    }
}

/// How much the steps of a call grow when p or q does.
pub struct Growth {
    pub calls: String,
    pub scenario: Scenario,
    /// `None` if a call did not finish.
    pub mean: Option<f64>,
    pub worst: Option<f64>,
    pub limit: Limit,
}

impl Growth {
    fn new(
        results: &Results,
        (subject, kind): (Subject, Option<Operation>),
        scenario: Scenario,
        limit: Limit,
    ) -> Self {
        let ends = match scenario {
            Scenario::Backlog => [1_000, 1_000_000],
            _ => [32, 1024],
        };
        let [small, large] = ends.map(|at| results.calls(subject, scenario, at).only(kind));
        let ratio = |of: fn(&Calls, Measure) -> Option<f64>, measure| {
            Some(of(&large, measure)? / of(&small, measure)?)
        };
        // Freeing is amortized over all threads, so it belongs in every mean that has them all.
        let amortized = match scenario {
            Scenario::Starved => STEPS,
            _ => STEPS_AND_FREEING,
        };
        Self {
            calls: subject.name_of(kind),
            scenario,
            mean: ratio(Calls::mean, amortized),
            worst: ratio(Calls::worst, STEPS),
            limit,
        }
    }

    pub fn is_met(&self) -> bool {
        let both = self.mean.zip(self.worst);
        both.is_some_and(|(mean, worst)| match self.limit {
            Limit::AtMost(factor) => mean <= factor && worst <= factor,
            Limit::WorstAtMost(factor) => worst <= factor,
            Limit::MeanAtLeast(factor) => mean >= factor,
        })
    }
}

pub fn growths(results: &Results) -> Vec<Growth> {
    // The limits against p, and against q.
    let bounded = [
        (Subject::Default, None, LOG_SQUARED, LOGARITHMIC),
        (Subject::Cold, None, LOG_SQUARED, LOGARITHMIC),
        (Subject::PatienceTwo, None, LOG_SQUARED, LOGARITHMIC),
        (Subject::PatienceZero, None, LOG_SQUARED, LOGARITHMIC),
        (
            Subject::AppendOnly,
            Some(Operation::Push),
            LOGARITHMIC,
            CONSTANT,
        ),
        (
            Subject::AppendOnly,
            Some(Operation::Pop),
            LOG_SQUARED,
            LOGARITHMIC,
        ),
    ];
    let mut growths = Vec::new();
    for (subject, kind, against_p, against_q) in bounded {
        // With pauses ignored, the default is in the lane at one end and in the tree at the other,
        // so that ratio shows no order of growth. Patience 2's does, and `lane_misses` has the rest.
        let spans_both = |it| (subject, it) == (Subject::Default, Scenario::Lockstep);
        let scenarios = Scenario::ALL
            .into_iter()
            .filter(|&it| results.has(subject, it) && !spans_both(it));
        growths.extend(scenarios.map(|scenario| {
            let limit = match (subject, scenario) {
                (_, Scenario::Backlog) => Limit::AtMost(against_q),
                (Subject::PatienceTwo, _) => Limit::WorstAtMost(against_p),
                _ => Limit::AtMost(against_p),
            };
            Growth::new(results, (subject, kind), scenario, limit)
        }));
    }
    let (baseline, limit) = ((Subject::MichaelScott, None), Limit::MeanAtLeast(LINEAR));
    if results.has(Subject::MichaelScott, Scenario::Lockstep) {
        growths.push(Growth::new(results, baseline, Scenario::Lockstep, limit));
    }
    growths
}

/// Back-off must keep a crowd in the lane, and a lane that fails must add little to the tree.
fn lane_misses(results: &Results) -> Vec<String> {
    // For each p, the mean and the worst call.
    let figures = |subject, scenario: Scenario| -> Vec<(usize, [f64; 2])> {
        let threads = scenario.variable().1.iter().copied();
        let at = |p| {
            let calls = results.calls(subject, scenario, p);
            let both = [calls.mean(STEPS_AND_FREEING), calls.worst(STEPS)];
            (p, both.map(|it| it.expect("a lockstep ends")))
        };
        let measured = threads.filter(|_| results.has(subject, scenario));
        measured.map(at).collect()
    };
    let pausing = figures(Subject::Default, Scenario::Pausing);
    let mut misses: Vec<_> = (pausing.iter().zip(pausing.iter().skip(1)))
        .filter(|((_, [before, _]), (_, [mean, _]))| *mean > NO_CLIFF * before)
        .map(|(_, (p, _))| format!("a cliff in the mean at p = {p}"))
        .collect();
    let tree = figures(Subject::PatienceZero, Scenario::Lockstep);
    for subject in [Subject::Default, Subject::PatienceTwo] {
        for ((p, ours), (_, tree)) in figures(subject, Scenario::Lockstep).into_iter().zip(&tree) {
            if (ours.iter().zip(tree)).any(|(&ours, tree)| ours > NEAR_THE_TREE * tree) {
                misses.push(format!("{} over the tree at p = {p}", subject.name()));
            }
        }
    }
    misses
}

/// One phrase for each target that is missed.
pub fn misses(results: &Results) -> Vec<String> {
    let mut misses = lane_misses(results);
    for growth in growths(results).iter().filter(|growth| !growth.is_met()) {
        let (calls, scenario) = (&growth.calls, growth.scenario.name().to_lowercase());
        misses.push(format!("the growth of {calls} ({scenario})"));
    }
    for subject in Subject::ALL
        .into_iter()
        .filter(|&it| results.has(it, Scenario::Starved))
    {
        let must_starve = subject == Subject::MichaelScott;
        let wrong = Scenario::Starved.variable().1.iter().find(|&&threads| {
            let starved = results.calls(subject, Scenario::Starved, threads);
            starved.has_unfinished != must_starve
        });
        misses.extend(wrong.map(|threads| {
            let outcome = if must_starve {
                "does not starve"
            } else {
                "starves"
            };
            format!("{} {outcome} at p = {threads}", subject.name())
        }));
    }
    misses
}
