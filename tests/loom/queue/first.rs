//! The first element of a bounded queue or a channel, which waits outside any root.

use crate::harness::script::Step::{Close, IsClosed, IsEmpty, IsFull, Len, Pop, Push, PushBatch};
use crate::harness::subjects::{DEFAULT, bounded};
use crate::harness::{Case, deeper};

const LOST: &str = "a pop lost the first element";
const MOVED: &str = "the first word moved under a freezer";

#[test]
fn two_pops_share_it() {
    Case {
        preemptions: 3,
        subject: || bounded(1, DEFAULT),
        threads: &[(&[], &[Push, Pop]), (&[], &[IsFull, Pop, IsEmpty])],
        reaches: &[LOST],
    }
    .check();
}

#[test]
fn two_first_pushes_share_one_place() {
    Case {
        preemptions: 2,
        subject: || bounded(1, DEFAULT),
        threads: &[(&[], &[Push, Len]), (&[], &[Push, Pop])],
        reaches: &[],
    }
    .check();
}

#[test]
fn a_pop_against_the_push_that_freezes_it() {
    Case {
        preemptions: 2,
        subject: || bounded(1, DEFAULT),
        threads: &[(&[Push], &[Push]), (&[], &[Pop, Len])],
        reaches: &[LOST, MOVED],
    }
    .check();
}

#[test]
fn closing_against_its_push_and_pop() {
    Case {
        preemptions: deeper(1),
        subject: || bounded(1, DEFAULT),
        threads: &[(&[], &[Push, Pop, IsClosed]), (&[], &[Close])],
        reaches: &[LOST, MOVED],
    }
    .check();
}

#[test]
fn it_leaves_a_batch_less_room() {
    Case {
        preemptions: 2,
        subject: || bounded(2, DEFAULT),
        threads: &[(&[], &[PushBatch(2)]), (&[], &[Push])],
        reaches: &[MOVED],
    }
    .check();
}
