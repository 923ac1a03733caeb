//! A new queue, whose elements wait in two slots outside any root.

use crate::harness::script::Step::{
    AtOnce, Close, Elsewhere, IsClosed, IsEmpty, IsFull, Len, Pop, Push, PushBatch,
};
use crate::harness::subjects::{DEFAULT, new_bounded, new_unbounded};
use crate::harness::{Case, deeper};

const LOST: &str = "a call lost the word of the few";
const FROZEN: &str = "the few were frozen";

#[test]
fn two_pops_share_an_element() {
    Case {
        preemptions: 3,
        subject: || new_bounded(1, DEFAULT),
        threads: &[(&[], &[Push, Pop]), (&[], &[IsFull, Pop, IsEmpty])],
        reaches: &[LOST],
    }
    .check();
}

#[test]
fn two_first_pushes_share_one_place() {
    Case {
        preemptions: 2,
        subject: || new_bounded(1, DEFAULT),
        threads: &[(&[], &[Push, Len]), (&[], &[Push, Pop])],
        reaches: &[LOST],
    }
    .check();
}

/// The word comes back to a value that the pop has read, with another element in the slot.
#[test]
fn a_slot_is_used_again_under_a_pop() {
    Case {
        preemptions: 2,
        subject: || new_bounded(1, DEFAULT),
        threads: &[(&[Push], &[Pop, Push, Pop, Push]), (&[], &[Pop])],
        reaches: &[LOST],
    }
    .check();
}

#[test]
fn a_pop_against_the_push_that_finds_no_slot() {
    Case {
        preemptions: 2,
        subject: || new_unbounded(DEFAULT),
        threads: &[(&[Push, Push], &[AtOnce(&[Push, Pop])]), (&[Len], &[Pop])],
        reaches: &[LOST, FROZEN],
    }
    .check();
}

#[test]
fn the_push_that_finds_no_slot_against_pops_and_a_push() {
    Case {
        preemptions: 2,
        subject: || new_unbounded(DEFAULT),
        threads: &[
            (&[Push, Push], &[Push]),
            (&[Len], &[AtOnce(&[Pop, Push, Pop])]),
        ],
        reaches: &[FROZEN],
    }
    .check();
}

#[test]
fn a_call_that_keeps_losing_goes_on_in_a_root() {
    Case {
        preemptions: 3,
        subject: || new_bounded(2, 1),
        threads: &[(&[Push], &[AtOnce(&[Pop]), AtOnce(&[Push])]), (&[], &[Pop])],
        reaches: &[FROZEN],
    }
    .check();
}

#[test]
fn stopped_calls_hold_slots_and_nobody_up() {
    for stopped in [
        &[(Push, "a push has filled one of the few")],
        &[(Pop, "a pop has claimed one of the few")],
    ] {
        Case {
            preemptions: 1,
            subject: || new_bounded(3, DEFAULT).after(&[Push]),
            threads: &[
                (&[Elsewhere], &[AtOnce(&[Push])]),
                (&[Elsewhere], &[AtOnce(&[Push, Pop])]),
            ],
            reaches: &[FROZEN],
        }
        .check_behind(stopped);
    }
}

#[test]
fn closing_against_a_push_and_a_pop() {
    Case {
        preemptions: 2,
        subject: || new_bounded(1, DEFAULT),
        threads: &[(&[], &[Push, Pop, IsClosed]), (&[], &[Close])],
        reaches: &[LOST],
    }
    .check();
}

#[test]
fn closing_against_the_call_that_makes_the_root() {
    Case {
        preemptions: deeper(2),
        subject: || new_bounded(3, DEFAULT),
        threads: &[
            (&[Push], &[AtOnce(&[PushBatch(2)])]),
            (&[Elsewhere], &[Close, AtOnce(&[IsClosed, Push])]),
        ],
        reaches: &[FROZEN],
    }
    .check();
}

#[test]
fn an_element_leaves_a_batch_less_room() {
    Case {
        preemptions: deeper(2),
        subject: || new_bounded(2, DEFAULT),
        threads: &[
            (&[Elsewhere], &[AtOnce(&[PushBatch(2)])]),
            (&[Elsewhere], &[Push]),
        ],
        reaches: &[LOST, FROZEN],
    }
    .check();
}
