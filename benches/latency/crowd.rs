//! The paced load with eight threads to a core, where the scheduler stops threads inside calls.

use std::time::Duration;

use testkit::peers::{Locked, Plain, Seg, Waitless};

use crate::paced::{self, RATE_PER_CORE, Samples, Team};
use crate::times::{self, HEADS};

/// Long enough for every thread to be preempted several times.
const ROUND: Duration = Duration::from_millis(500);

type Contender = (&'static str, fn(Team, Duration) -> Samples, Samples);

fn contender<Q: Plain<Value = u64>>() -> Contender {
    (Q::LABEL, paced::run::<Q>, Samples::new())
}

pub fn measure_and_print(cores: usize, rounds: usize) {
    let threads = 8 * cores;
    let team = Team { threads, cores };
    let mut queues = [
        contender::<Waitless<u64>>(),
        contender::<Seg<u64>>(),
        contender::<Locked<u64>>(),
    ];
    for round in 0..rounds {
        for turn in 0..queues.len() {
            let (_, run, samples) = &mut queues[(round + turn) % queues.len()];
            samples.add(&run(team, ROUND));
        }
    }

    println!(
        "\n### {threads} threads on {cores} cores, {} elements a second\n\n\
         \"Corrected\" adds a sample for each call that fell due while an earlier one was stalled. \
         \"Push to pop\" starts when the push was due.\n",
        RATE_PER_CORE * cores as u64
    );
    println!("| Queue | Time | {HEADS} |");
    println!("| --- | --- |{}", " ---: |".repeat(5));
    for (name, _, Samples { calls, journeys }) in &queues {
        let corrected = calls.clone_correct(team.interval());
        for (measure, times) in [
            ("per call", calls),
            ("per call, corrected", &corrected),
            ("push to pop", journeys),
        ] {
            println!("| `{name}` | {measure} | {} |", times::cells(times));
        }
    }
}
