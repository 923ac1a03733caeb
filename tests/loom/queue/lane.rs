//! The lane under its root, and beside the tree.
//!
//! A busy thread's first push leaves the queue in its second segment.

use crate::harness::script::Step::{
    self, AtOnce, Elsewhere, IsEmpty, Len, Pop, PopBatch, Push, PushBatch,
};
use crate::harness::subjects::{DEFAULT, new_unbounded, unbounded};
use crate::harness::{Case, deeper};

#[test]
fn push_against_pop() {
    Case {
        preemptions: 3,
        subject: || unbounded(DEFAULT),
        threads: &[
            (&[Push, Push, Push], &[Push, Push, Push]),
            (&[PopBatch(3)], &[Pop, Pop]),
        ],
        reaches: &["a popper followed the links"],
    }
    .check();
}

#[test]
fn two_pops_against_a_push() {
    Case {
        preemptions: 2,
        subject: || unbounded(DEFAULT),
        threads: &[
            (&[Push, Push, Push, Pop], &[Push]),
            (&[Pop], &[Pop]),
            (&[Pop], &[Pop]),
        ],
        reaches: &["a popper followed the links"],
    }
    .check();
}

#[test]
fn batches_against_each_other() {
    Case {
        preemptions: 2,
        subject: || unbounded(DEFAULT),
        threads: &[
            (&[Push, Pop], &[PushBatch(2), Pop]),
            (&[Pop], &[PopBatch(3), AtOnce(&[Push])]),
        ],
        reaches: &["a popper followed the links"],
    }
    .check();
}

/// With both words moving, `len` seals the lane.
#[test]
fn len_against_push_and_pop() {
    Case {
        preemptions: 4,
        subject: || unbounded(DEFAULT),
        threads: &[
            (
                &[Push, Push, Push, Pop],
                &[AtOnce(&[Push, Pop]), AtOnce(&[Push, Pop])],
            ),
            (&[Len], &[Len, IsEmpty]),
        ],
        reaches: &["len found no word still"],
    }
    .check();
}

/// The long batch comes up the tree, and its root Refresh seals the lane.
#[test]
fn seal_against_push_and_pop() {
    Case {
        preemptions: 1,
        subject: || unbounded(DEFAULT),
        threads: &[
            (&[Push, Push, Push], &[Push]),
            (&[Pop], &[Pop]),
            (&[PushBatch(3)], &[PushBatch(3)]),
        ],
        reaches: &["the root's lane was found sealed"],
    }
    .check();
}

#[test]
fn seal_against_a_push() {
    Case {
        preemptions: deeper(2),
        subject: || unbounded(DEFAULT),
        threads: &[(&[PushBatch(3)], &[PushBatch(3)]), (&[Push], &[Push])],
        reaches: &["the root's lane was found sealed"],
    }
    .check();
}

#[test]
fn seal_against_a_pop_of_the_last_element() {
    Case {
        preemptions: deeper(2),
        subject: || unbounded(DEFAULT),
        threads: &[
            (&[PushBatch(3), PopBatch(3), Push], &[PushBatch(3)]),
            (&[Pop, Push], &[Pop]),
        ],
        reaches: &["the root's lane was found sealed"],
    }
    .check();
}

#[test]
fn two_pushes_change_the_segment() {
    Case {
        preemptions: 2,
        subject: || unbounded(DEFAULT),
        threads: &[
            (&[Push; 4], &[Push]),
            (&[Len], &[AtOnce(&[Push]), AtOnce(&[Pop])]),
        ],
        reaches: &["a segment was used up", "a sealer was not waited for"],
    }
    .check();
}

#[test]
fn a_frozen_sealer_holds_nobody_up() {
    Case {
        preemptions: 1,
        subject: || unbounded(DEFAULT).after(&[Push]),
        threads: &[(&[Len], &[Push, Pop]), (&[Len], &[Push, Len])],
        reaches: &["a sealer was not waited for"],
    }
    .check_behind(&[(Push, "a segment was used up")]);
}

/// Its segment becomes a block of the root, with its cell still unsaved.
#[test]
fn a_stopped_pusher_is_found_behind_a_call_through_the_tree() {
    Case {
        preemptions: 1,
        subject: || unbounded(DEFAULT).after(&[Push, Push, Push, PopBatch(3)]),
        threads: &[(&[Len], &[PushBatch(3), Pop]), (&[Len], &[Push, Pop])],
        reaches: &["a popper followed the links"],
    }
    .check_behind(&[(Push, "a push has won, and not saved its order")]);
}

#[test]
fn the_segment_changes_under_a_pop() {
    Case {
        preemptions: 2,
        subject: || unbounded(DEFAULT),
        threads: &[(&[Push; 4], &[Push, Push]), (&[Pop], &[Pop, Pop])],
        reaches: &["a segment was used up", "a sealer was not waited for"],
    }
    .check();
}

#[test]
fn a_segment_is_reused_while_a_thread_is_stopped() {
    const BURST: Step = AtOnce(&[PushBatch(2), PushBatch(2), PushBatch(2), PopBatch(6)]);
    Case {
        preemptions: 1,
        subject: || unbounded(DEFAULT),
        threads: &[
            (&[Push, Push, Push], &[BURST, BURST, BURST]),
            (&[Pop], &[Push, Pop]),
        ],
        reaches: &["a segment was reused"],
    }
    .check();
}

#[test]
fn a_push_that_loses_goes_through_the_tree() {
    Case {
        preemptions: 2,
        subject: || unbounded(1),
        threads: &[
            (&[Push, Push, Push], &[Push, Pop]),
            (&[PopBatch(3)], &[Push, Pop]),
        ],
        reaches: &["a call went through the tree"],
    }
    .check();
}

#[test]
fn a_pop_that_loses_goes_through_the_tree() {
    Case {
        preemptions: 3,
        subject: || unbounded(1),
        threads: &[
            (
                &[Push, Push, Push, Push],
                &[AtOnce(&[Pop]), AtOnce(&[Pop, Push])],
            ),
            (&[Pop], &[Pop]),
        ],
        reaches: &["a call went through the tree"],
    }
    .check();
}

/// The pop loses the lane's last element and its patience, but first sees an order cell that the
/// next lane has saved in the same segment. That leaves its cursor sure of an element too many.
#[test]
fn a_cursor_in_a_closed_lane_does_not_answer_empty() {
    Case {
        preemptions: 3,
        subject: || unbounded(1),
        threads: &[
            (
                &[Push, Push, Push, Push],
                &[AtOnce(&[Pop]), AtOnce(&[PushBatch(3), Push])],
            ),
            (&[Pop, Pop, Pop], &[Pop, AtOnce(&[PopBatch(2)])]),
        ],
        reaches: &[],
    }
    .check();
}

/// The threads' seats, the queue's slots and its count of threads are all made during the race.
#[test]
fn first_calls_race_to_build_the_queue() {
    Case {
        preemptions: 2,
        subject: || new_unbounded(DEFAULT),
        threads: &[(&[], &[Push]), (&[], &[AtOnce(&[Push, Pop])])],
        reaches: &[],
    }
    .check();
}

/// The pop holds the batch's first segment, or has yet to find it, while the rest is drained.
#[test]
fn a_long_batch_is_freed_in_pieces_under_a_pop() {
    const DRAIN: Step = AtOnce(&[PopBatch(9), Pop, Pop, Pop, Pop]);
    Case {
        preemptions: 1,
        subject: || unbounded(DEFAULT),
        threads: &[(&[PushBatch(9)], &[DRAIN]), (&[Len], &[Pop])],
        reaches: &["a canary was dropped"],
    }
    .check();
}

/// The cursor that the other thread has left is tidied, as the queue shrinks to its first size.
#[test]
fn quiet_calls_shrink_the_segment_under_a_thread_that_comes_back() {
    const QUIET: Step = AtOnce(&[Elsewhere, Push, Elsewhere, Pop]);
    Case {
        preemptions: 1,
        subject: || unbounded(DEFAULT),
        threads: &[
            (&[Push, Push, Push, PopBatch(3), Elsewhere], &[QUIET, QUIET]),
            (&[Elsewhere], &[Push]),
        ],
        reaches: &["a segment was used up", "a tidier has a record"],
    }
    .check();
}
