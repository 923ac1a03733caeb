//! Slot-queue: the hand-over of a slot, the reuse of cells, and order across rings.

#[path = "../slot/model.rs"]
mod model;

use std::sync::Arc;

use loom::sync::atomic::AtomicBool;
use loom::sync::atomic::Ordering::{Acquire, Release};
use loom::thread;
use model::{NO_SLACK, ONE, Slack, recorded_queue};

use crate::harness::{Marks, explore};

/// Each ring's script runs on a thread of its own, against the consumer's.
fn race(bound: usize, capacity: usize, pushes: &'static [&[usize]], pops: &'static [usize]) {
    explore(bound, move || {
        let (pushers, mut judge) = recorded_queue(pushes.len(), capacity, NO_SLACK);
        let threads = Vec::from_iter(
            pushers
                .into_iter()
                .enumerate()
                .map(|(ring, mut pusher)| thread::spawn(move || pusher.run(ring, pushes[ring]))),
        );
        judge.run(pops);
        threads
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
        judge.finish();
    });
}

#[test]
fn a_push_that_meets_the_pop_of_the_last_element_is_shown() {
    race(6, 2, &[&[ONE, ONE, ONE]], &[ONE, ONE, ONE]);
}

#[test]
fn a_cell_is_reused_only_after_it_was_read() {
    race(6, 1, &[&[ONE, ONE, ONE]], &[ONE, 1, ONE]);
}

#[test]
fn batches_wrap_round_the_ring() {
    race(6, 3, &[&[2, 2, 2]], &[ONE, 2, 3]);
}

#[test]
fn nothing_gets_into_the_middle_of_a_batch() {
    race(4, 2, &[&[ONE], &[2]], &[ONE, 2]);
}

#[test]
fn two_producers_race_the_consumer() {
    race(4, 2, &[&[ONE, ONE], &[ONE]], &[ONE, ONE]);
}

/// As between ranks, on one ring. Each side makes the calls of its first script in turn, and then
/// their second scripts race. Some execution must pass each of `marks`.
fn race_with_slack(
    capacity: usize,
    slack: Slack,
    pushes: [&'static [usize]; 2],
    pops: [&'static [usize]; 2],
    marks: &[&'static str],
) {
    let marks = Marks::new(marks);
    let was_whole = explore(4, move || {
        let (mut pushers, mut judge) = recorded_queue(1, capacity, slack);
        pushers[0].run(0, pushes[0]);
        judge.history.barrier();
        judge.run(pops[0]);
        judge.history.barrier();
        let pushing = thread::spawn(move || {
            pushers[0].run(0, pushes[1]);
            pushers
        });
        judge.run(pops[1]);
        let mut pushers = pushing.join().unwrap();
        // The consumer has stopped calling, and all that it popped must be room.
        judge.history.barrier();
        pushers[0].run(0, &[capacity]);
        judge.finish();
    });
    if was_whole {
        marks.assert_reached();
    }
}

#[test]
fn a_copy_stays_true_as_its_ring_wraps_fills_and_empties() {
    let marks = ["a copy was topped up", "a read ran past the copy"];
    let (pushes, pops) = ([&[3][..], &[2, ONE]], [&[ONE][..], &[ONE, 2, 3]]);
    race_with_slack(3, (2, false), pushes, pops, &marks);
}

#[test]
fn a_push_that_fills_its_ring_misses_no_deferred_pop() {
    let (pushes, pops) = ([&[4][..], &[ONE, ONE, ONE]], [&[ONE][..], &[ONE, ONE]]);
    race_with_slack(5, (2, true), pushes, pops, &["a pop was deferred"]);
}

#[test]
fn a_batch_gets_the_room_of_deferred_pops() {
    let marks = ["a batch asked for its room", "a pop was deferred"];
    let (pushes, pops) = ([&[4][..], &[3, ONE]], [&[1][..], &[ONE, 2]]);
    race_with_slack(5, (2, true), pushes, pops, &marks);
}

#[test]
fn one_batch_that_fills_an_empty_ring_gets_each_cell_back() {
    let (pushes, pops) = ([&[][..], &[3, ONE, ONE]], [&[][..], &[1, 1]]);
    race_with_slack(3, (3, true), pushes, pops, &["a pop was deferred"]);
}

#[test]
fn the_pop_that_empties_a_ring_makes_up_for_the_deferred() {
    let (pushes, pops) = ([&[3][..], &[ONE, ONE]], [&[1][..], &[ONE, ONE, ONE]]);
    race_with_slack(5, (2, true), pushes, pops, &["a pop was deferred"]);
}

#[test]
fn pops_defer_again_once_a_full_ring_has_drained() {
    let marks = ["a producer let pops defer again", "a pop was deferred"];
    let (pushes, pops) = ([&[3, ONE][..], &[ONE, 2, ONE]], [&[3][..], &[1, ONE]]);
    race_with_slack(4, (2, true), pushes, pops, &marks);
}

/// One thread pushes through each of three rings in turn, so only that order may come out.
#[test]
fn a_scan_does_not_pass_an_older_element() {
    for (order, pop) in [([0, 1, 2], ONE), ([1, 2, 0], ONE), ([0, 1, 2], 2)] {
        explore(5, move || {
            let (mut pushers, mut judge) = recorded_queue(3, 1, NO_SLACK);
            let pushing = thread::spawn(move || order.map(|ring| pushers[ring].run(0, &[ONE])));
            judge.run(&[pop, pop]);
            pushing.join().unwrap();
            judge.finish();
        });
    }
}

/// Ring 1's push may follow ring 0's by way of a flag. The first scan may meet only ring 2's,
/// which is tied to them by nothing but the counter.
#[test]
fn order_holds_across_threads() {
    for max in [ONE, 3] {
        explore(3, move || {
            let (producers, mut consumer) = waitless::slot::local(3, 1).unwrap();
            let first_is_in = Arc::new(AtomicBool::new(false));
            let threads = Vec::from_iter(producers.into_iter().enumerate().map(
                |(ring, mut producer)| {
                    let first_is_in = Arc::clone(&first_is_in);
                    thread::spawn(move || {
                        let follows_first = ring == 1 && first_is_in.load(Acquire);
                        producer.push(follows_first).unwrap();
                        if ring == 0 {
                            first_is_in.store(true, Release);
                        }
                    })
                },
            ));
            let mut popped = Vec::new();
            match max {
                ONE => popped.extend(consumer.pop()),
                _ => drop(consumer.pop_batch(max, &mut popped)),
            }
            assert_ne!(popped.first(), Some(&true), "it overtook the first push");
            threads
                .into_iter()
                .for_each(|thread| thread.join().unwrap());
        });
    }
}

#[test]
fn a_disconnected_consumer_can_pop_everything() {
    for max in [ONE, 3] {
        explore(3, move || {
            let (producers, mut consumer) = waitless::slot::local(2, 1).unwrap();
            let push_and_leave = |mut producer: waitless::slot::Producer<u8>| {
                thread::spawn(move || producer.push(1).unwrap())
            };
            let threads = Vec::from_iter(producers.into_iter().map(push_and_leave));
            while !consumer.is_disconnected() {
                thread::yield_now();
            }
            let popped = match max {
                ONE => std::iter::from_fn(|| consumer.pop()).count(),
                _ => consumer.pop_batch(max, &mut Vec::new()),
            };
            assert_eq!(popped, 2, "an element was left behind");
            threads
                .into_iter()
                .for_each(|thread| thread.join().unwrap());
        });
    }
}
