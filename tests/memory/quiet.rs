//! A quiet queue costs so much for itself and so much for each thread, and never their product.

use std::sync::Arc;

use testkit::rig::KIB;
use testkit::rig::crew::Crew;
use testkit::rig::quiet::Quiet;
use testkit::rig::subject::{
    Payload, Subject, bounded_channel, bounded_queue, holding, pairs, poll, pop, push,
    unbounded_channel,
};

use crate::{DEFAULT, assert_at_most};

fn every_kind<T: Payload>() -> [Subject; 4] {
    [
        holding::<T>,
        bounded_queue::<T, 1024>,
        unbounded_channel::<T>,
        bounded_channel::<T, { usize::MAX }>,
    ]
}

#[track_caller]
fn assert_small(subjects: [Subject; 4], burst: u64, limit: usize) {
    let load = Quiet {
        queues: 1_000,
        burst,
        singles: 500,
    };
    // A burst makes a thread busy, and what it then keeps is its own share, not each queue's.
    let most = if burst > 0 { 4 } else { 64 };
    for (subject, threads) in subjects.into_iter().zip([16, most, 2, most]) {
        assert_at_most(load.bytes_each(subject, threads), limit);
    }
}

#[test]
fn a_queue_of_single_elements_has_only_a_few_slots() {
    assert_small(every_kind::<u64>(), 0, KIB);
    assert_small(every_kind::<[u8; 256]>(), 0, 2 * KIB);
}

#[test]
fn the_first_32_bytes_of_elements_take_no_heap() {
    fn check<T: PartialEq>(inline: u8, make: fn(u8) -> T) {
        for len in 1..=9 {
            let queue = waitless::BoundedQueue::new(9);
            let push = || (0..len).for_each(|it| assert!(queue.push(make(it)).is_ok()));
            assert_eq!(testkit::heap::calls_in(push).all == 0, len <= inline);
            assert!(queue.into_iter().eq((0..len).map(make)));
        }
    }
    check(8, |_| ());
    check(8, |it| [it; 3]);
    check(4, u64::from);
    check(2, |it| [u32::from(it); 3]);
    check(1, |it| [it; 32]);
    check(0, |it| [it; 33]);

    #[derive(PartialEq)]
    #[repr(align(16))]
    struct Aligned(u8);
    check(0, Aligned);
}

#[test]
fn single_elements_shrink_a_queue_that_every_thread_has_passed_a_burst_through() {
    assert_small(every_kind::<u64>(), 200, 5 * KIB);
    assert_small(every_kind::<[u8; 256]>(), 100, 8 * KIB);
}

#[test]
fn a_channel_that_carries_one_message_at_a_time_stays_small_however_busy() {
    let crew = Crew::new(unbounded_channel::<[u8; 256]>, 8);
    crew.run_each(pairs, 2_000);
    assert_at_most(crew.meter.peak() + crew.inline_bytes(), 2 * KIB);
}

/// The consumer goes from queue to queue, so it would have each shrink under its producer.
#[test]
fn a_busy_producer_and_a_consumer_of_many_queues_settle_on_one_size() {
    let crew = Crew::new(DEFAULT, 2);
    let others: Arc<[_]> = (0..32).map(|_| DEFAULT(crew.meter, 2)).collect();
    for queue in &*others {
        queue.push_batch(0, 2);
        queue.pop_batch(0, 2);
    }
    crew.run(0, pairs, 1_000);
    let round = |_| {
        let (others, pushed) = (Arc::clone(&others), crew.run(0, push, 1));
        let consumer = crew.start_job(1, move |queue| {
            let calls = testkit::heap::calls_in(|| {
                queue.with_handle(1, &mut |handle| pop(handle, 1));
                for queue in others
                    .iter()
                    .map(|it| &**it)
                    .chain([queue])
                    .cycle()
                    .take(33 * 40)
                {
                    queue.with_handle(1, &mut |handle| poll(handle, 1));
                }
            });
            calls.all
        });
        pushed + consumer.wait()
    };
    let _warming: u64 = (0..20).map(round).sum();
    assert_eq!((0..100).map(round).sum::<u64>(), 0);
}

/// Whether they made one call each, or enough to keep a record.
#[test]
fn a_drain_gives_a_burst_back_after_many_threads_have_come_and_gone() {
    const THREADS: usize = 300;
    for operations in [2, 200] {
        let mut crew = Crew::new(DEFAULT, THREADS);
        crew.run(0, push, 100);
        crew.run_each(pairs, operations);
        (1..THREADS).for_each(|thread| crew.dismiss(thread));
        let before = crew.meter.live();
        crew.run(0, push, 300_000);
        crew.run(0, pop, 300_100);
        assert_at_most(crew.meter.live(), before + 128 * KIB);
    }
}
