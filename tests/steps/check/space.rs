//! The worst heap against p and q with threads frozen, and what it must show.

use waitless::{Epoch, Hazard};

use super::report::{print_head, print_row};
use super::stalls::Place::{Anywhere, InAScan};
use super::stalls::Traffic::{Lockstep, OneThread};
use super::stalls::{Place, Stalls, Traffic};

/// Enough that no call in these schedules leaves the lane.
const PATIENT: u32 = u32::MAX;

/// Each case is run again with p, and with q, this many times as large.
const FACTOR: usize = 4;
// Each limit is the growth that its term predicts, times two: half way to another factor of four.
const LINEAR: f64 = 8.0;
const QUADRATIC: f64 = 32.0;
const LOGARITHMIC: f64 = 2.0;

/// A ratio of smaller counts than this says nothing.
const FEW_FREES: u64 = 16;

struct Case {
    name: &'static str,
    patience: u32,
    stalls: Stalls,
    /// How much the peak may grow with p.
    limit: f64,
}

fn cases() -> Vec<Case> {
    let case = |name, patience, place: Place, traffic: Traffic, length, limit| Case {
        name,
        patience,
        stalls: Stalls {
            place,
            traffic,
            threads: 16,
            length,
        },
        limit,
    };
    vec![
        case(
            "Lane, in a scan",
            PATIENT,
            InAScan,
            OneThread,
            1 << 15,
            LINEAR,
        ),
        case("Tree, anywhere", 0, Anywhere, OneThread, 512, LINEAR),
        case("Tree, in a scan", 0, InAScan, OneThread, 512, LINEAR),
        case("Short tree, in a scan", 0, InAScan, OneThread, 1, QUADRATIC),
        case(
            "Short tree in lockstep, anywhere",
            0,
            Anywhere,
            Lockstep,
            1,
            QUADRATIC,
        ),
        case(
            "Short tree in lockstep, in a scan",
            0,
            InAScan,
            Lockstep,
            1,
            QUADRATIC,
        ),
    ]
}

/// Prints the table, and returns one phrase for each limit that is missed.
pub fn check() -> Vec<String> {
    let mut misses = Vec::new();
    print_head(
        "Peak heap, with half of the threads frozen",
        &[
            "Calls, and where frozen",
            "p",
            "q",
            "KiB",
            "At 4p",
            "Limit",
            "At 4q",
            "Limit",
            "Most frees in an unstalled call, in the three runs",
        ],
    );
    for Case {
        name,
        patience,
        stalls,
        limit,
    } in cases()
    {
        let Stalls {
            threads, length, ..
        } = stalls;
        let sizes = [
            (threads, length),
            (FACTOR * threads, length),
            (threads, FACTOR * length),
        ];
        let runs = sizes.map(|(threads, length)| {
            Stalls {
                threads,
                length,
                ..stalls
            }
            .run(patience, Hazard)
        });
        let [with_p, with_q] = [1, 2].map(|run| runs[run].peak as f64 / runs[0].peak as f64);
        let frees = runs[2].frees as f64 / runs[0].frees.max(FEW_FREES) as f64;
        print_row([
            name.into(),
            threads.to_string(),
            length.to_string(),
            (runs[0].peak >> 10).to_string(),
            format!("×{with_p:.1}"),
            limit.to_string(),
            format!("×{with_q:.1}"),
            LINEAR.to_string(),
            runs.map(|run| run.frees.to_string()).join(", "),
        ]);
        let verdicts = [
            (with_p > limit, "the heap's growth with p"),
            (with_q > LINEAR, "the heap's growth with q"),
            (frees > LOGARITHMIC, "the growth of one call's frees with q"),
        ];
        let missed = verdicts.into_iter().filter(|verdict| verdict.0);
        misses.extend(missed.map(|(_, what)| format!("{what} ({})", name.to_lowercase())));
    }
    let control = Stalls {
        place: Anywhere,
        traffic: OneThread,
        threads: 16,
        length: 512,
    };
    let ratio = control.run(0, Epoch).peak as f64 / control.run(0, Hazard).peak as f64;
    println!(
        "\nWith `Epoch`, which has no bound, the second row takes {ratio:.0} times as much.\n"
    );
    if ratio < LINEAR {
        misses.push("the freezes do not hold `Epoch` up".into());
    }
    misses
}
