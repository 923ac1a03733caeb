//! The experiments, and what they found.

use std::collections::BTreeMap;

use super::calls::Calls;
use super::subject::Subject;
use super::team::Team;

const THREADS: [usize; 10] = [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024];
const LENGTHS: [usize; 7] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000];
const THREADS_AT_EACH_LENGTH: usize = 4;

/// A run in lockstep has this many calls for each thread,
const CALLS_PER_THREAD: usize = 32;
/// and at least this many in all.
const LEAST_CALLS: usize = 4096;

/// Each turn of a starved call costs the others two calls, which are cheap only in the lane.
fn starved_calls(subject: Subject) -> usize {
    if subject == Subject::Default { 128 } else { 8 }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scenario {
    /// Lockstep in which a pause lets the others run. It is run at default patience.
    Pausing,
    /// The adversary: lockstep in which a pause gains nothing.
    Lockstep,
    /// The calls of the thread that is starved.
    Starved,
    /// All the calls of that same run.
    Starving,
    Backlog,
}

impl Scenario {
    pub const ALL: [Self; 5] = [
        Self::Pausing,
        Self::Lockstep,
        Self::Starved,
        Self::Starving,
        Self::Backlog,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Pausing => "Lockstep, with pauses",
            Self::Lockstep => "Lockstep, pauses ignored",
            Self::Starved => "The starved thread",
            Self::Starving => "All threads while one starves",
            Self::Backlog => "Lockstep with a backlog",
        }
    }

    /// The letter of what is varied, and its values.
    pub fn variable(self) -> (char, &'static [usize]) {
        match self {
            Self::Backlog => ('q', &LENGTHS),
            _ => ('p', &THREADS),
        }
    }
}

pub struct Results(BTreeMap<(Subject, Scenario, usize), Calls>);

impl Results {
    /// Runs every scenario, with `scale` times the usual number of calls.
    pub fn measure(subjects: &[Subject], scale: usize) -> Self {
        let calls_for = |threads| scale * LEAST_CALLS.max(CALLS_PER_THREAD * threads);
        let mut found = BTreeMap::new();
        for &subject in subjects {
            eprintln!("counting the steps of {}", subject.name());
            let mut lockstep = |scenario, rounds_per_hint| {
                for threads in THREADS {
                    let calls =
                        Team::new(subject, threads).lockstep(calls_for(threads), rounds_per_hint);
                    found.insert((subject, scenario, threads), calls);
                }
            };
            // In the other scenarios, a cold call and patience 2 would show no more than the default.
            if subject != Subject::Cold {
                lockstep(Scenario::Lockstep, 0);
            }
            match subject {
                Subject::Default | Subject::Cold => lockstep(Scenario::Pausing, 1),
                Subject::PatienceTwo => continue,
                _ => {}
            }
            for threads in THREADS {
                let (starved, all) =
                    Team::new(subject, threads).starve(scale * starved_calls(subject));
                found.insert((subject, Scenario::Starved, threads), starved);
                found.insert((subject, Scenario::Starving, threads), all);
            }
            if subject == Subject::Cold {
                continue;
            }
            let mut team = Team::new(subject, THREADS_AT_EACH_LENGTH);
            for length in LENGTHS {
                team.fill_to(length);
                let calls = team.lockstep(calls_for(THREADS_AT_EACH_LENGTH), 0);
                found.insert((subject, Scenario::Backlog, length), calls);
            }
        }
        Self(found)
    }

    pub fn has(&self, subject: Subject, scenario: Scenario) -> bool {
        self.0
            .keys()
            .any(|key| (key.0, key.1) == (subject, scenario))
    }

    /// The calls that were made when the scenario's variable had the value `at`.
    pub fn calls(&self, subject: Subject, scenario: Scenario, at: usize) -> &Calls {
        &self.0[&(subject, scenario, at)]
    }
}
