//! Each path of the queues, in few enough calls for Miri: see `.ci/miri`.

use std::thread;

use waitless::{BoundedQueue, Epoch, Hazard, Queue, Reclaim};

/// It owns memory, so Miri sees a lost or doubled drop. It is so large that a segment holds from 8
/// to 32, so a few calls change segments, reuse them, and make a batch too long for the lane.
#[derive(Debug)]
struct Parcel(Box<usize>, #[expect(dead_code)] [u64; 80]);

fn parcel(number: usize) -> Parcel {
    Parcel(Box::new(number), [0; 80])
}

fn number(parcel: Parcel) -> usize {
    *parcel.0
}

fn eventually<X>(mut attempt: impl FnMut() -> Option<X>) -> X {
    loop {
        match attempt() {
            Some(result) => return result,
            None => thread::yield_now(),
        }
    }
}

/// Two threads each push and pop `rounds` times. Returns the numbers that they got, sorted.
fn exchange(
    rounds: usize,
    push: impl Fn(Parcel) + Sync,
    pop: impl Fn() -> Option<Parcel> + Sync,
) -> Vec<usize> {
    let work = |thread: usize| {
        let round = |round| {
            push(parcel(2 * round + thread));
            number(pop().expect("a push has finished"))
        };
        let got = Vec::from_iter((0..rounds).map(round));
        for pusher in 0..2 {
            assert!(got.iter().filter(|&it| it % 2 == pusher).is_sorted());
        }
        got
    };
    let mut got = thread::scope(|scope| {
        let other = scope.spawn(|| work(1));
        [work(0), other.join().unwrap()].concat()
    });
    got.sort_unstable();
    got
}

fn racing_calls_lose_nothing(reclaimer: impl Reclaim) {
    for (patience, rounds) in [(64, 24), (1, 16), (0, 4)] {
        let queue = Queue::with_patience_and_reclaimer(patience, reclaimer);
        let got = exchange(rounds, |parcel| queue.push(parcel), || queue.pop());
        assert!(got.into_iter().eq(0..2 * rounds));
        assert!(queue.is_empty());
    }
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
    (0..130).for_each(|it| queue.push(parcel(it)));
    queue.push_batch((130..140).map(parcel));
    queue.push_batch((140..220).map(parcel));
    let stats = queue.stats();
    assert!(stats.blocks > 4 && stats.tree_operations == 1, "{stats:?}");

    let mut got = Vec::new();
    assert_eq!(queue.pop_batch(100, &mut got), 100);
    got.extend(queue.drain().take(80));
    assert_eq!(queue.len(), 40);
    // The iterator drops the rest.
    got.extend(queue.into_iter().take(20));
    assert!(got.into_iter().map(number).eq(0..200));
}

#[test]
fn a_consumer_follows_a_producer_of_batches() {
    let queue = Queue::new();
    thread::scope(|scope| {
        scope.spawn(|| {
            for batch in [0..3, 3..40, 40..50] {
                queue.push_batch(batch.map(parcel));
            }
        });
        assert!((0..45).all(|it| number(eventually(|| queue.pop())) == it));
    });
    assert_eq!(queue.len(), 5);
}

#[test]
fn a_bounded_queue_has_room_for_its_capacity_from_the_first_element_on() {
    let queue = BoundedQueue::new(2);
    let got = exchange(12, |parcel| queue.push(parcel).unwrap(), || queue.pop());
    assert!(got.into_iter().eq(0..24));
    let refused = (0..3).map(|it| queue.push(parcel(it)).err().map(number));
    assert!(refused.eq([None, None, Some(2)]));
}

#[test]
fn racing_forced_pushes_hand_back_each_displaced_element_once() {
    let queue = BoundedQueue::new(1);
    let force = |numbers: std::ops::Range<usize>| {
        Vec::from_iter(numbers.filter_map(|it| queue.force_push(parcel(it)).map(number)))
    };
    let mut got = thread::scope(|scope| {
        let other = scope.spawn(|| force(10..20));
        [force(0..10), other.join().unwrap()].concat()
    });
    assert_eq!(queue.len(), 1);
    got.extend(queue.into_iter().map(number));
    got.sort_unstable();
    assert!(got.into_iter().eq(0..20));
}
