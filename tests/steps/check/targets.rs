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

#[derive(Clone, Copy)]
pub enum Limit {
    AtMost(f64),
    /// For a lock-free queue, whose worst call lasts as long as the run does.
    MeanAtLeast(f64),
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtMost(factor) => write!(f, "≤ {factor}"),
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
            Limit::MeanAtLeast(factor) => mean >= factor,
        })
    }
}

pub fn growths(results: &Results) -> Vec<Growth> {
    // The limits against p, and against q.
    let bounded = [
        (Subject::Default, None, LOG_SQUARED, LOGARITHMIC),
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
        let scenarios = Scenario::ALL
            .into_iter()
            .filter(|&it| results.has(subject, it));
        growths.extend(scenarios.map(|scenario| {
            let limit = Limit::AtMost(match scenario {
                Scenario::Backlog => against_q,
                _ => against_p,
            });
            Growth::new(results, (subject, kind), scenario, limit)
        }));
    }
    let (baseline, limit) = ((Subject::MichaelScott, None), Limit::MeanAtLeast(LINEAR));
    if results.has(Subject::MichaelScott, Scenario::Lockstep) {
        growths.push(Growth::new(results, baseline, Scenario::Lockstep, limit));
    }
    growths
}

/// One phrase for each target that is missed.
pub fn misses(results: &Results) -> Vec<String> {
    let mut misses = Vec::new();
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
