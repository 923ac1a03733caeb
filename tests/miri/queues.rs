//! `Queue` and `BoundedQueue`, on each of their paths.

use testkit::race::eventually;
use waitless::{BoundedQueue, Epoch, Hazard, Queue, Reclaim};

use crate::parcel::{Large, Small, both, exchange, insist, race};

fn racing_calls_lose_nothing(reclaimer: impl Reclaim) {
    for (patience, rounds) in [(64, 12), (1, 10), (0, 3)] {
        let queue = Queue::<Large, _>::with_patience_and_reclaimer(patience, reclaimer);
        take_root(&queue);
        exchange(rounds, |parcel| queue.push(parcel), || queue.pop());
        assert!(queue.is_empty());
    }
}

/// A batch does not go into a queue's first few slots.
fn take_root(queue: &Queue<Large, impl Reclaim>) {
    queue.push_batch(Large::series(0..2));
    assert_eq!(queue.drain().count(), 2);
}

/// Has this thread keep a record of a queue that has its root.
fn get_busy(queue: &Queue<Large>) {
    (0..64).for_each(|_| _ = queue.is_empty());
}

#[test]
fn two_busy_threads_go_round_in_one_segment_and_leave_nothing_in_their_seats() {
    let mut queue = Queue::new();
    take_root(&queue);
    let got = both(|thread| {
        get_busy(&queue);
        let round = |round: usize| {
            queue.push(Large::new(2 * round + thread));
            queue.pop().expect("a push has finished").open()
        };
        (0..24).map(round).collect()
    });
    assert!(got.into_iter().eq(0..48));
    assert!(queue.stats().gc_phases > 0);
    // Its root may get the address of the one that this thread has a record of.
    queue = Queue::new();
    take_root(&queue);
}

#[test]
fn a_consumer_follows_a_producer_round_a_borrowed_ring() {
    let queue = BoundedQueue::new(2);
    Large::series(0..3).for_each(|parcel| _ = queue.force_push(parcel));
    race(
        || Large::series(3..16).for_each(|parcel| insist(parcel, |it| queue.push(it).err())),
        || assert!((1..15).all(|it| eventually(|| queue.pop()).open() == it)),
    );
    assert_eq!(queue.len(), 1);
}

#[test]
fn racing_calls_lose_nothing_with_hazard() {
    racing_calls_lose_nothing(Hazard);
}

#[test]
fn racing_calls_lose_nothing_with_epoch() {
    racing_calls_lose_nothing(Epoch);
}

#[test]
fn a_backlog_and_batches_come_out_in_order_by_every_way() {
    let queue = Queue::new();
    Large::series(0..130).for_each(|parcel| queue.push(parcel));
    queue.push_batch(Large::series(130..140));
    queue.push_batch(Large::series(140..220));
    let stats = queue.stats();
    assert!(stats.blocks > 3 && stats.tree_operations == 1, "{stats:?}");

    let mut got = Vec::new();
    assert_eq!(queue.pop_batch(100, &mut got), 100);
    got.extend(queue.drain().take(80));
    assert_eq!(queue.len(), 40);
    // The iterator drops the rest.
    got.extend(queue.into_iter().take(20));
    assert!(got.into_iter().map(Large::open).eq(0..200));
}

#[test]
fn a_consumer_follows_a_producer_of_batches() {
    let queue = Queue::new();
    race(
        || [0..3, 3..40, 40..50].map(|batch| queue.push_batch(Large::series(batch))),
        || assert!((0..45).all(|it| eventually(|| queue.pop()).open() == it)),
    );
    assert_eq!(queue.len(), 5);
}

#[test]
fn a_drain_and_a_batch_of_pops_share_the_elements() {
    let mut queue = Queue::from_iter(Small::series(0..4));
    queue.push_mut(Small::new(4));
    assert_eq!(queue.pop_mut().map(Small::open), Some(0));
    let got = both(|thread| {
        let mut got = Vec::new();
        if thread == 0 {
            queue.push_batch(Small::series(5..8));
            assert_eq!(queue.pop_batch(8, &mut got), got.len());
        } else {
            got.extend(queue.drain());
            assert!(queue.stats().len <= 8 - got.len());
        }
        got.into_iter().map(Small::open).collect()
    });
    assert!(got.into_iter().eq(1..8));
}

#[test]
fn a_bounded_queue_has_room_for_its_capacity_from_the_first_element_on() {
    let queue = BoundedQueue::<Large>::new(2);
    exchange(12, |parcel| queue.push(parcel).unwrap(), || queue.pop());
    let refused = Large::series(0..3).map(|it| queue.push(it).err().map(Large::open));
    assert!(refused.eq([None, None, Some(2)]));
}

/// Four of the slots are beside the word. Both threads may make the box of the others.
#[test]
fn small_elements_pass_through_inline_and_boxed_slots_and_move_with_the_queue() {
    let queue = Queue::<Small>::new();
    exchange(4, |parcel| queue.push(parcel), || queue.pop());
    Small::series(2..6).for_each(|parcel| queue.push(parcel));
    let moved = Box::new(queue);
    let mut got = both(|thread| {
        moved.push(Small::new(thread));
        vec![moved.pop().unwrap().open()]
    });
    got.extend(moved.into_iter().map(Small::open));
    got.sort_unstable();
    assert!(got.into_iter().eq(0..6));
}

/// Both threads may build a root from the two slots, and the slower one copies an element when the
/// other has freed it.
#[test]
fn the_first_elements_move_into_one_of_two_racing_roots() {
    for _ in 0..2 {
        let mut queue = BoundedQueue::new(4);
        Large::series(2..4).for_each(|parcel| queue.push_mut(parcel).unwrap());
        let mut got = both(|thread| {
            queue.push(Large::new(thread)).unwrap();
            vec![queue.pop().unwrap().open()]
        });
        got.extend(std::iter::from_fn(|| queue.pop_mut()).map(Large::open));
        got.sort_unstable();
        assert_eq!(got, [0, 1, 2, 3]);
    }
}

#[test]
fn a_refused_element_can_be_pushed_again() {
    let queue = BoundedQueue::new(1);
    race(
        || Small::series(0..6).for_each(|parcel| insist(parcel, |it| queue.push(it).err())),
        || assert!((0..5).all(|it| eventually(|| queue.pop()).open() == it)),
    );
    assert!(queue.is_full());
}

#[test]
fn racing_forced_pushes_hand_back_each_displaced_element_once() {
    let queue = BoundedQueue::new(1);
    let mut got = both(|thread| {
        let parcels = Large::series(10 * thread..10 * thread + 10);
        Vec::from_iter(parcels.filter_map(|it| queue.force_push(it).map(Large::open)))
    });
    assert_eq!(queue.len(), 1);
    got.extend(queue.into_iter().map(Large::open));
    got.sort_unstable();
    assert!(got.into_iter().eq(0..20));
}
