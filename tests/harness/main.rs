//! Tests of the linearizability checker itself, on histories whose verdict is known.

#[path = "mod.rs"]
mod harness;

use fastrand::Rng;
use harness::fifo::Op::{
    Close, Displace, Force, IsClosed, IsEmpty, IsFull, Len, Pop, Push, PushBatch, RoomAtMost,
};
use harness::fifo::{Fifo, Op};
use harness::{Call, History, Spec, linearize};

/// Each call is `(start, end, op)`, on a thread of its own.
fn calls(timed: impl IntoIterator<Item = (u64, u64, Op)>) -> Vec<Call<Op>> {
    let call = |(thread, (start, end, op))| Call {
        thread,
        start,
        end,
        op,
    };
    timed.into_iter().enumerate().map(call).collect()
}

fn is_legal(timed: impl IntoIterator<Item = (u64, u64, Op)>) -> bool {
    linearize(Fifo::default(), &calls(timed)).is_some()
}

fn is_legal_in_sequence(ops: impl IntoIterator<Item = Op>) -> bool {
    is_legal((0..).zip(ops).map(|(time, op)| (time, time, op)))
}

#[test]
fn lost_repeated_invented_and_reordered_elements_are_rejected() {
    let after_two_pushes = |results: [Option<u32>; 3]| {
        is_legal_in_sequence([Push(1), Push(2)].into_iter().chain(results.map(Pop)))
    };
    assert!(after_two_pushes([Some(1), Some(2), None]));
    assert!(!after_two_pushes([Some(1), None, None]));
    assert!(!after_two_pushes([Some(1), Some(1), Some(2)]));
    assert!(!after_two_pushes([Some(1), Some(2), Some(3)]));
    assert!(!after_two_pushes([Some(2), Some(1), None]));
}

#[test]
fn only_overlapping_calls_may_change_places() {
    let second_leaves_first = |start| {
        is_legal([
            (0, 2, Push(1)),
            (start, 4, Push(2)),
            (5, 6, Pop(Some(2))),
            (7, 8, Pop(Some(1))),
        ])
    };
    assert!(second_leaves_first(1));
    assert!(!second_leaves_first(3));
    assert!(!is_legal([(0, 1, Pop(Some(1))), (2, 3, Push(1))]));
}

/// No single element is there throughout the long call, but one or the other always is.
#[test]
fn a_queue_that_was_never_empty_may_not_say_so() {
    let during_a_relay = |op| {
        is_legal([
            (0, 1, Push(1)),
            (2, 9, op),
            (3, 4, Push(2)),
            (5, 6, Pop(Some(1))),
        ])
    };
    for wrong in [Pop(None), IsEmpty(true), Len(0), Len(3)] {
        assert!(!during_a_relay(wrong));
    }
    for right in [Pop(Some(2)), IsEmpty(false), Len(1), Len(2)] {
        assert!(during_a_relay(right));
    }
}

#[test]
fn a_batch_may_not_be_split() {
    let leaves_as = |order: [u32; 3]| {
        let pops = (2..).zip(order).map(|(at, v)| (at, at, Pop(Some(v))));
        is_legal(pops.chain([(0, 1, PushBatch(vec![1, 2])), (0, 1, Push(3))]))
    };
    assert!(leaves_as([1, 2, 3]) && leaves_as([3, 1, 2]));
    assert!(!leaves_as([1, 3, 2]));
    assert!(!is_legal([(0, 1, PushBatch(vec![1, 2])), (0, 1, Len(1))]));
}

#[test]
fn a_capacity_and_a_closing_are_held_to_exactly() {
    let after_one_of_two = |ops: &[Op]| {
        let ops = [Push(1)].into_iter().chain(ops.iter().cloned());
        let timed = (0..).zip(ops).map(|(time, op)| (time, time, op));
        linearize(Fifo::with_capacity(2), &calls(timed)).is_some()
    };
    let right: [&[Op]; 4] = [
        &[IsFull(false), Push(2), IsFull(true), RoomAtMost(0)],
        &[
            Force(2),
            Displace(None),
            Force(3),
            Len(2),
            Displace(Some(1)),
        ],
        &[IsClosed(false), Close(true), Close(false), IsClosed(true)],
        &[RoomAtMost(1), Close(true), Pop(Some(1))],
    ];
    let wrong: [&[Op]; 9] = [
        &[RoomAtMost(0)],
        &[IsFull(true)],
        &[PushBatch(vec![2, 3])],
        &[Force(2), Displace(Some(1))],
        &[Push(2), Force(3), Displace(None)],
        &[Push(2), Force(3), Displace(Some(2))],
        &[Close(false)],
        &[Close(true), Push(2)],
        &[Close(true), Force(2)],
    ];
    assert_eq!(right.map(after_one_of_two), [true; 4]);
    assert_eq!(wrong.map(after_one_of_two), [false; 9]);
}

/// All that a history under loom knows.
#[test]
fn a_threads_own_order_counts_when_the_clock_stands_still() {
    let mut calls = calls([(0, 0, Push(1)), (0, 0, Pop(None))]);
    assert_eq!(linearize(Fifo::default(), &calls), Some(vec![1, 0]));
    calls[1].thread = 0;
    assert_eq!(linearize(Fifo::default(), &calls), None);
}

#[test]
fn the_recorder_lets_overlapping_calls_go_either_way() {
    let history = History::new();
    history.record(0, || {
        history.record(1, || Pop(Some(1)));
        history.record(1, || Pop(None));
        Push(1)
    });
    history.assert_linearizable(Fifo::default());
}

#[test]
#[should_panic = "not linearizable"]
fn the_recorder_holds_a_finished_push_against_a_later_pop() {
    let history = History::new();
    history.record(0, || Push(1));
    history.record(1, || Pop(None));
    history.assert_linearizable(Fifo::default());
}

/// The definition, with no memory and no short cut.
fn some_permutation_is_legal(state: &Fifo, rest: &[Call<Op>]) -> bool {
    rest.is_empty()
        || (0..rest.len()).any(|first| {
            let (mut state, mut rest) = (state.clone(), rest.to_vec());
            let call = rest.remove(first);
            rest.iter().all(|other| other.end >= call.start)
                && state.apply(&call.op)
                && some_permutation_is_legal(&state, &rest)
        })
}

#[test]
fn the_search_agrees_with_trying_every_permutation() {
    let mut rng = Rng::with_seed(1);
    let mut verdicts = [0; 2];
    for _ in 0..20_000 {
        let mut ops = vec![Push(1), Push(2), PushBatch(vec![3, 4]), Len(rng.usize(..4))];
        ops.extend((0..3).map(|_| Pop(Some(rng.u32(..5)).filter(|&value| value > 0))));
        let calls = calls(ops.into_iter().map(|op| {
            let start = rng.u64(..8) + if matches!(op, Pop(_)) { 3 } else { 0 };
            (start, start + rng.u64(..8), op)
        }));
        let legal = some_permutation_is_legal(&Fifo::default(), &calls);
        let found = linearize(Fifo::default(), &calls);
        assert_eq!(found.is_some(), legal, "{calls:#?}");
        verdicts[usize::from(legal)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 2_000), "{verdicts:?}");
}
