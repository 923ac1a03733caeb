//! Capacity and closing, in the lane and in the tree.

use crate::harness::script::Step::{
    self, AtOnce, Close, ForcePush, IsClosed, IsFull, Len, Pop, PopBatch, Push, PushBatch,
};
use crate::harness::subjects::{DEFAULT, bounded};
use crate::harness::{Case, deeper};

const TREE: &str = "a call went through the tree";
const REFUSED: &str = "the tree refused a push";
const PART: &str = "the tree admitted part of a batch";
const HELPED: &str = "a pusher got its verdict from Help";

/// Enough to finish several GC phases, and discard every block from before them.
const CHURN: Step = AtOnce(&[Pop, Push, Pop, Push, Pop, Push, Pop, Push]);

#[test]
fn a_push_after_a_pop_finds_room() {
    Case {
        preemptions: 3,
        subject: || bounded(1, DEFAULT),
        threads: &[(&[Push, Push], &[Pop, Push]), (&[IsFull], &[Pop, IsFull])],
        reaches: &[],
    }
    .check();
}

#[test]
fn two_pushes_share_the_last_place() {
    Case {
        preemptions: 2,
        subject: || bounded(2, DEFAULT),
        threads: &[
            (&[Push, Push, Pop, Push, Pop], &[Push, Len]),
            (&[Len], &[Push, Pop]),
        ],
        reaches: &[],
    }
    .check();
}

#[test]
fn is_full_against_pops_and_pushes() {
    Case {
        preemptions: 4,
        subject: || bounded(2, DEFAULT),
        threads: &[
            (
                &[Push, Push, Pop, Push],
                &[AtOnce(&[Pop, Push]), AtOnce(&[Pop, Push])],
            ),
            (&[Len], &[IsFull, Len]),
        ],
        reaches: &["len found no word still"],
    }
    .check();
}

#[test]
fn a_push_that_loses_meets_the_capacity_in_the_tree() {
    Case {
        preemptions: 3,
        subject: || bounded(4, 1),
        threads: &[
            (&[Push, Push, Pop, Push, Pop], &[Push]),
            (&[Push], &[AtOnce(&[Push]), AtOnce(&[Push])]),
        ],
        reaches: &[TREE, REFUSED],
    }
    .check();
}

#[test]
fn two_pushes_share_the_last_place_in_the_tree() {
    Case {
        preemptions: 1,
        subject: || bounded(2, 0),
        threads: &[(&[Push], &[Push, IsFull]), (&[Len], &[Push, Pop])],
        reaches: &[REFUSED],
    }
    .check();
}

#[test]
fn a_long_batch_and_a_push_share_the_room() {
    Case {
        preemptions: deeper(1),
        subject: || bounded(4, DEFAULT),
        threads: &[(&[Push, Push, Pop], &[PushBatch(3)]), (&[Len], &[Push])],
        reaches: &[PART],
    }
    .check();
}

#[test]
fn help_admits_a_slow_pusher() {
    Case {
        preemptions: 1,
        subject: || bounded(2, 0),
        threads: &[(&[Push], &[Push]), (&[Len], &[CHURN])],
        reaches: &[HELPED],
    }
    .check();
}

#[test]
fn help_refuses_a_slow_pusher() {
    Case {
        preemptions: 1,
        subject: || bounded(1, 0),
        threads: &[(&[Push], &[Push]), (&[Len], &[CHURN])],
        reaches: &[HELPED, REFUSED],
    }
    .check();
}

#[test]
fn a_long_batch_is_freed_in_pieces_before_its_pusher_has_its_verdict() {
    const DRAIN: Step = AtOnce(&[Push, PopBatch(7), Push, PopBatch(2), Pop, Pop, Pop]);
    Case {
        preemptions: 1,
        subject: || bounded(5, 0),
        threads: &[(&[Len], &[PushBatch(5)]), (&[Len], &[DRAIN])],
        reaches: &[HELPED],
    }
    .check();
}

#[test]
fn closing_against_a_push_in_the_lane() {
    Case {
        preemptions: 2,
        subject: || bounded(3, DEFAULT),
        threads: &[
            (&[Push, Push, Pop], &[Push, IsClosed]),
            (&[Len], &[Close, Len]),
        ],
        reaches: &["the root's lane was found sealed"],
    }
    .check();
}

#[test]
fn closing_against_a_push_in_the_tree() {
    Case {
        preemptions: 1,
        subject: || bounded(3, 0),
        threads: &[(&[Push], &[Push, IsClosed]), (&[Len], &[Close, Len])],
        reaches: &[REFUSED],
    }
    .check();
}

#[test]
fn whoever_hears_of_a_closing_is_refused() {
    Case {
        preemptions: deeper(1),
        subject: || bounded(3, DEFAULT),
        threads: &[(&[Push, Push], &[Close]), (&[Len], &[IsClosed, Push])],
        reaches: &[],
    }
    .check();
}

#[test]
fn two_forced_pushes_displace_one_element_each() {
    Case {
        preemptions: 2,
        subject: || bounded(2, DEFAULT),
        threads: &[(&[Push], &[ForcePush]), (&[Push], &[ForcePush])],
        reaches: &[],
    }
    .check();
}

#[test]
fn a_forced_push_against_a_pop() {
    Case {
        preemptions: deeper(2),
        subject: || bounded(2, 1),
        threads: &[
            (&[Push, Push, Pop, Push], &[ForcePush]),
            (&[Len], &[Pop, Len]),
        ],
        reaches: &[],
    }
    .check();
}

/// The queue stays over its capacity for the whole race.
#[test]
fn a_forced_push_that_is_stopped_between_its_steps_holds_nobody_up() {
    Case {
        preemptions: 1,
        subject: || bounded(2, DEFAULT).after(&[Push, Push, Pop, Push]),
        threads: &[(&[Len], &[ForcePush, Len]), (&[Len], &[Pop, Pop, Push])],
        reaches: &[],
    }
    .check_behind(&[(ForcePush, "a push has won, and not saved its order")]);
}
