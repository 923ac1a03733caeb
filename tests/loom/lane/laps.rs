//! A segment that goes round. A cell's lap wraps after 16 pushes, and a segment takes 22 in all.

use std::rc::Rc;

use super::owner::{lane, lane_for_a_crowd, lane_with_capacity};
use super::{UNSAVED, WALK};
use crate::harness::script::Step::{self, AtOnce, IsEmpty, Pop, PopBatch, Push, PushBatch, Seal};
use crate::harness::script::Subject;
use crate::harness::{Case, deeper, explore, passes};
use crate::sync::probe::stop_at;

const CLAIMED: &str = "a pop has won, and not taken its element";
const ROUND: &str = "a segment went round";
const KEPT: &str = "a call kept its slot from being used again";
const CHANGE: &str = "a segment was used up";
const LAST_POSITION: &str = "a segment ran out of positions";

const HALF: &[Step] = &[Push, Pop, Push, Pop];
const HALF_A_LAP: Step = AtOnce(HALF);
const LAP: Step = AtOnce(&[Push, Pop, Push, Pop, Push, Pop, Push, Pop]);

/// The subject after so many pushes, each followed by a pop.
fn after(pushes: usize, subject: Subject) -> Subject {
    subject.after(&[Push, Pop].repeat(pushes))
}

#[test]
fn laps_against_a_pop() {
    Case {
        preemptions: deeper(2),
        subject: lane,
        threads: &[(&[Push], &[HALF_A_LAP; 4]), (&[IsEmpty], &[Pop])],
        reaches: &[ROUND, KEPT],
    }
    .check();
}

/// A save that came laps late would hide the last element of the closed window.
#[test]
fn laps_against_a_push() {
    Case {
        preemptions: deeper(1),
        subject: lane_for_a_crowd,
        threads: &[
            (&[IsEmpty], &[Push]),
            (&[IsEmpty], &[LAP, LAP, AtOnce(&[Seal])]),
        ],
        reaches: &[ROUND, KEPT, WALK],
    }
    .check();
}

/// The ring is full, so the pushes go into the slots of the pops.
#[test]
fn a_pipe_goes_round() {
    Case {
        preemptions: deeper(2),
        subject: lane,
        threads: &[(&[Push; 4], &[Push, Push]), (&[IsEmpty], &[Pop, Pop])],
        reaches: &[ROUND, KEPT],
    }
    .check();
}

/// The pop may claim its element after the pusher has read its announcement.
#[test]
fn a_look_at_the_announcements_against_a_pop() {
    Case {
        preemptions: deeper(2),
        subject: lane_for_a_crowd,
        threads: &[(&[Push; 4], &[Push, Push]), (&[Pop], &[Pop])],
        reaches: &[ROUND],
    }
    .check();
}

/// The second pusher may rely on the first one's look.
#[test]
fn runs_pass_from_one_pusher_to_another() {
    Case {
        preemptions: deeper(2),
        subject: lane_for_a_crowd,
        threads: &[
            (&[Push; 4], &[AtOnce(&[Pop, Pop]), Push]),
            (&[IsEmpty], &[Push]),
        ],
        reaches: &[ROUND],
    }
    .check();
}

#[test]
fn batches_go_round() {
    Case {
        preemptions: deeper(2),
        subject: || after(3, lane_for_a_crowd()),
        threads: &[
            (&[], &[PushBatch(2), PushBatch(2)]),
            (&[Pop], &[PopBatch(4)]),
        ],
        reaches: &[ROUND],
    }
    .check();
}

#[test]
fn a_full_queue_goes_round() {
    Case {
        preemptions: deeper(2),
        subject: || after(3, lane_with_capacity(2)),
        threads: &[(&[Push, Push], &[Push, Push]), (&[IsEmpty], &[Pop, Pop])],
        reaches: &[ROUND],
    }
    .check();
}

/// The lane after the seal has the same segment, whose closed window nobody announces in.
#[test]
fn a_seal_in_the_middle_of_a_lap() {
    Case {
        preemptions: deeper(2),
        subject: || after(5, lane()),
        threads: &[(&[Push], &[HALF_A_LAP; 3]), (&[IsEmpty], &[Seal, Pop])],
        reaches: &[ROUND, CHANGE],
    }
    .check();
}

/// The sealer may save the last cell a lap late.
#[test]
fn a_seal_of_an_empty_lane_against_laps() {
    const NEXT_LAP: Step = AtOnce(&[Push, Pop, Push, Pop, Push, Pop, Push]);
    Case {
        preemptions: deeper(2),
        subject: || after(4, lane_for_a_crowd()),
        threads: &[
            (&[], &[NEXT_LAP, AtOnce(&[Seal]), AtOnce(&[Pop])]),
            (&[IsEmpty], &[Seal]),
        ],
        reaches: &[ROUND],
    }
    .check();
}

#[test]
fn across_the_wrap_of_a_cells_lap() {
    Case {
        preemptions: deeper(2),
        subject: || after(14, lane()),
        threads: &[(&[], &[Push, Push, Push]), (&[Pop], &[Pop, PopBatch(2)])],
        reaches: &[ROUND, WALK],
    }
    .check();
}

#[test]
fn across_the_last_position() {
    Case {
        preemptions: deeper(2),
        subject: || after(19, lane_for_a_crowd()),
        threads: &[
            (&[], &[Push, HALF_A_LAP, HALF_A_LAP]),
            (&[Pop], &[Push, Pop]),
        ],
        reaches: &[LAST_POSITION, CHANGE],
    }
    .check();
}

/// With both stopped, the cell that the poppers look ahead to is two laps old.
#[test]
fn laps_behind_a_stopped_pusher_and_a_stopped_popper() {
    for stopped in [
        &[(Push, UNSAVED)][..],
        &[(Pop, CLAIMED)],
        &[(Push, UNSAVED), (Pop, CLAIMED)],
    ] {
        Case {
            preemptions: 1,
            subject: || after(5, lane_for_a_crowd()).after(&[Push]),
            threads: &[(&[], &[HALF_A_LAP; 3]), (&[IsEmpty], &[Push, PopBatch(4)])],
            reaches: &[KEPT, CHANGE],
        }
        .check_behind(stopped);
    }
}

#[test]
fn a_stopped_call_costs_one_change_and_no_call_costs_none() {
    fn changes(subject: &Subject) -> u64 {
        let before = passes(CHANGE);
        subject.run(0, &HALF.repeat(7));
        passes(CHANGE) - before
    }

    explore(0, || assert_eq!(changes(&lane_for_a_crowd()), 0));
    for (step, mark) in [(Push, UNSAVED), (Pop, CLAIMED)] {
        explore(0, move || {
            let subject = Rc::new(lane_for_a_crowd().after(&[Push]));
            let shared = Rc::clone(&subject);
            stop_at(mark, 1, move || assert_eq!(changes(&shared), 1));
            subject.run(1, &[step]);
            Rc::into_inner(subject)
                .expect("the stop was reached")
                .judge();
        });
    }
}
