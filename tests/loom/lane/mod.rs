//! The lane alone. A segment has 4 slots, and a batch up to 2.
//!
//! `IsEmpty` before a race makes a thread enter the lane.

mod laps;
mod owner;
mod runs;

use owner::{SEALED_BOTH, SEALED_TAIL, lane, lane_for_a_crowd, lane_with_capacity};

use crate::harness::Case;
use crate::harness::script::Step::{
    self, AtOnce, IsEmpty, Leave, Pop, PopBatch, Push, PushBatch, Seal,
};

const UNSAVED: &str = "a push has won, and not saved its order";
const LINK: &str = "a walk went back by one link";
const WALK: &str = "a popper followed the links";
const STOOD_IN: &str = "a thread did a sealer's work";
const REUSED: &str = "a segment was reused";

#[test]
fn pushes_against_pops() {
    Case {
        preemptions: 3,
        subject: lane,
        threads: &[(&[Push], &[Push, Push]), (&[Pop], &[Pop, Pop])],
        reaches: &[WALK],
    }
    .check();
}

/// The loser rewrites its link, and both may stop before they save.
#[test]
fn two_pushes_against_pops() {
    Case {
        preemptions: 3,
        subject: lane,
        threads: &[
            (&[IsEmpty], &[Push]),
            (&[Push], &[Push]),
            (&[Pop], &[AtOnce(&[Pop, Pop])]),
        ],
        reaches: &[LINK],
    }
    .check();
}

#[test]
fn a_batch_against_a_push_and_pops() {
    Case {
        preemptions: 2,
        subject: lane,
        threads: &[
            (&[IsEmpty], &[PushBatch(2)]),
            (&[IsEmpty], &[Push]),
            (&[Pop], &[PopBatch(3)]),
        ],
        reaches: &[LINK],
    }
    .check();
}

#[test]
fn two_poppers_walk_past_four_stopped_pushers() {
    Case {
        preemptions: 2,
        subject: lane_for_a_crowd,
        threads: &[(&[IsEmpty], &[Pop, Pop]), (&[IsEmpty], &[PopBatch(2)])],
        reaches: &[LINK],
    }
    .check_behind(&[(Push, UNSAVED); 4]);
}

#[test]
fn poppers_share_the_batches_of_stopped_pushers() {
    Case {
        preemptions: 3,
        subject: lane,
        threads: &[(&[IsEmpty], &[Pop, Pop]), (&[IsEmpty], &[PopBatch(3)])],
        reaches: &[LINK],
    }
    .check_behind(&[(PushBatch(2), UNSAVED); 2]);
}

#[test]
fn stopped_pushers_are_found_across_a_seal() {
    Case {
        preemptions: 2,
        subject: lane,
        threads: &[(&[IsEmpty], &[Seal, Push]), (&[IsEmpty], &[Pop, Pop, Pop])],
        reaches: &[LINK, STOOD_IN],
    }
    .check_behind(&[(Push, UNSAVED), (PushBatch(2), UNSAVED)]);
}

/// The second lane goes on in the first one's segment, and links to its last push.
#[test]
fn stopped_pushers_are_found_in_each_of_two_lanes() {
    Case {
        preemptions: 2,
        subject: lane,
        threads: &[(&[], &[Pop, Pop]), (&[], &[Seal, Pop])],
        reaches: &[LINK],
    }
    .check_behind(&[
        (Push, UNSAVED),
        (Seal, SEALED_TAIL),
        (PushBatch(2), UNSAVED),
    ]);
}

#[test]
fn a_seal_against_a_push_and_a_pop() {
    Case {
        preemptions: 2,
        subject: lane,
        threads: &[(&[Push], &[Push]), (&[], &[Seal]), (&[Pop], &[Pop])],
        reaches: &[WALK, STOOD_IN],
    }
    .check();
}

#[test]
fn a_seal_against_pops_of_the_last_element() {
    Case {
        preemptions: 3,
        subject: lane,
        threads: &[(&[Push, Push], &[Seal, Pop]), (&[Pop], &[Pop, IsEmpty])],
        reaches: &[STOOD_IN],
    }
    .check();
}

#[test]
fn a_frozen_sealer_holds_nobody_up() {
    for sealer in [
        &[(Push, UNSAVED), (Seal, SEALED_TAIL)],
        &[(Push, UNSAVED), (Seal, SEALED_BOTH)],
    ] {
        Case {
            preemptions: 2,
            subject: lane,
            threads: &[(&[], &[Push, Pop]), (&[], &[Pop])],
            reaches: &[STOOD_IN],
        }
        .check_behind(sealer);
    }
}

/// Uses up a segment, and drains it.
const BURST: Step = AtOnce(&[PushBatch(2), PushBatch(2), PushBatch(2), PopBatch(6)]);

#[test]
fn a_segment_is_not_reused_under_a_pop() {
    Case {
        preemptions: 2,
        subject: lane,
        threads: &[
            (&[Push, Push], &[BURST, BURST, BURST]),
            (&[Pop], &[Pop, Leave]),
        ],
        reaches: &[REUSED],
    }
    .check();
}

#[test]
fn a_segment_is_not_reused_under_a_push() {
    Case {
        preemptions: 2,
        subject: lane,
        threads: &[(&[Pop], &[BURST, BURST, BURST]), (&[Push], &[Push, Leave])],
        reaches: &[REUSED],
    }
    .check();
}

#[test]
fn two_pushers_share_the_last_place() {
    Case {
        preemptions: 3,
        subject: || lane_with_capacity(2),
        threads: &[(&[Push], &[Push, Pop]), (&[IsEmpty], &[PushBatch(2), Push])],
        reaches: &[],
    }
    .check();
}
