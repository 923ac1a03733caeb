//! The ordering tree and its garbage collection, at patience 0.

use crate::harness::script::Step::{self, AtOnce, Len, Pop, PopBatch, Push, PushBatch};
use crate::harness::subjects::unbounded;
use crate::harness::{Case, deeper};

/// Enough to finish several GC phases, and discard every block from before them.
const CHURN: Step = AtOnce(&[Pop, Push, Pop, Push, Pop, Push, Pop, Push]);

#[test]
fn push_against_pop() {
    Case {
        preemptions: deeper(1),
        subject: || unbounded(0),
        threads: &[(&[Push], &[Push]), (&[Pop], &[Pop])],
        reaches: &[],
    }
    .check();
}

#[test]
fn two_pops_share_one_element() {
    Case {
        preemptions: deeper(1),
        subject: || unbounded(0),
        threads: &[(&[Push, Push], &[Pop]), (&[Pop], &[Pop])],
        reaches: &[],
    }
    .check();
}

#[test]
fn a_push_whose_refreshes_both_lose_is_carried_up() {
    Case {
        preemptions: 3,
        subject: || unbounded(0),
        threads: &[
            (&[Push], &[Push, Len]),
            (&[Pop], &[AtOnce(&[Push]), AtOnce(&[Push])]),
        ],
        reaches: &["both Refreshes lost"],
    }
    .check();
}

#[test]
fn help_answers_a_slow_dequeuer() {
    Case {
        preemptions: 1,
        subject: || unbounded(0),
        threads: &[(&[Push], &[Pop]), (&[Push], &[CHURN])],
        reaches: &["a call relied on Help"],
    }
    .check();
}

#[test]
fn help_answers_a_slow_dequeuer_of_nothing() {
    Case {
        preemptions: 1,
        subject: || unbounded(0),
        threads: &[(&[Push], &[Pop]), (&[Pop], &[CHURN])],
        reaches: &["a call relied on Help"],
    }
    .check();
}

#[test]
fn the_tree_grows_under_a_pop() {
    Case {
        preemptions: 1,
        subject: || unbounded(0),
        threads: &[(&[Push], &[Pop, Pop]), (&[], &[Push, Len])],
        reaches: &[],
    }
    .check();
}

/// Leaves 1 and 2 share two ancestors that do not exist yet.
#[test]
fn two_newcomers_build_the_same_nodes() {
    Case {
        preemptions: 1,
        subject: || unbounded(0),
        threads: &[(&[Push], &[]), (&[Len], &[Push]), (&[Len], &[Pop])],
        reaches: &[],
    }
    .check();
}

/// The batch is three blocks of its leaf, and the slow dequeuer's element is in the first.
#[test]
fn a_long_batch_is_freed_in_pieces_under_a_slow_dequeuer() {
    Case {
        preemptions: 1,
        subject: || unbounded(0),
        threads: &[
            (&[Len], &[Pop]),
            (&[PushBatch(9)], &[AtOnce(&[PopBatch(8)])]),
        ],
        reaches: &["a call relied on Help"],
    }
    .check();
}
