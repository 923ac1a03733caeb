//! What else a process that runs for months does to a queue.

use std::sync::Barrier;
use std::thread;

use testkit::heap::Meter;
use testkit::rig::crew::{Crew, alone};
use testkit::rig::subject::{ours, pairs, poll, pop, push, with_patience};
use testkit::rig::{KIB, MIB, limits, scenarios};
use waitless::{Epoch, Hazard, Queue};

use crate::backlog::{SMALL, assert_within_limits};
use crate::{DEFAULT, TREE_ONLY, assert_at_most};

#[test]
fn heap_and_blocks_stay_flat_over_millions_of_operations() {
    let loads = [
        (DEFAULT, 2_000_000),
        (with_patience::<Hazard, 1>, 200_000),
        (TREE_ONLY, 5_000),
    ];
    for (subject, operations_each) in loads {
        let crew = Crew::new(subject, 4);
        crew.run_all(pairs, operations_each);
        assert_at_most(crew.meter.peak(), MIB);
        let stats = crew.stats().unwrap();
        assert!(stats.blocks < 400 && stats.gc_phases > 10, "{stats:?}");
    }
}

#[test]
fn threads_come_and_go_without_the_queue_growing() {
    for patience in [16, 0] {
        let (queue, meter) = (Queue::with_patience(patience), Meter::new());
        // Enough in the first hundred visits for segments to reach their full size.
        let pairs = if patience == 0 { 2 } else { 200 };
        let visit = || {
            for value in 0..pairs {
                queue.push(value);
                assert_eq!(queue.pop(), Some::<u64>(value));
            }
            queue.stats().threads
        };
        let peak_after = |visits| {
            for _ in 0..visits {
                // Unlike the end of the scope, `join` waits for the thread to give its id back.
                let threads = thread::scope(|scope| scope.spawn(|| meter.measure(visit)).join());
                assert_eq!(threads.unwrap(), 1);
            }
            meter.peak()
        };
        let [early, late] = alone(|| [100, 400].map(peak_after));
        assert_at_most(late, early + early / 10);
    }
}

#[test]
fn a_high_thread_id_costs_no_more_than_a_low_one() {
    const THREADS: usize = 600;
    let (other, all_have_ids) = (Queue::new(), Barrier::new(THREADS));
    let cost_of_a_queue = || {
        other.push(());
        all_have_ids.wait();
        let (queue, meter) = (Queue::new(), Meter::new());
        meter.measure(|| queue.push(1u64));
        meter.live()
    };
    let costs = alone(|| {
        thread::scope(|scope| {
            [(); THREADS]
                .map(|()| scope.spawn(cost_of_a_queue))
                .map(|thread| thread.join().unwrap())
        })
    });
    assert_eq!(costs.iter().min(), costs.iter().max());
}

#[test]
fn threads_that_have_exited_do_not_keep_their_burst() {
    const THREADS: usize = 9;
    for (subject, share, polls) in [(DEFAULT, 50_000, 50_000), (TREE_ONLY, 400, 3_200)] {
        let mut crew = Crew::new(subject, THREADS);
        crew.run(0, pairs, 2);
        // All push before any exits, so that none takes over another's id.
        for thread in 1..THREADS {
            crew.run(thread, push, share);
            crew.push_batch(thread, share);
        }
        (1..THREADS).for_each(|thread| crew.dismiss(thread));
        assert!(crew.meter.live() > 4 * MIB);
        crew.run(0, pop, 2 * share * (THREADS as u64 - 1));
        crew.run(0, poll, polls);
        assert_at_most(crew.meter.live(), THREADS * 40 * KIB);
    }
}

#[test]
fn a_long_batch_comes_back_at_once_among_many_threads() {
    const THREADS: usize = 64;
    const COUNT: u64 = 500_000;
    let crew = Crew::new(DEFAULT, THREADS);
    for thread in 0..THREADS {
        crew.run(thread, push, 1);
        crew.run(thread, pop, 1);
    }
    let before = crew.meter.live();
    crew.push_batch(0, COUNT);
    crew.run(1, pop, COUNT);
    assert_at_most(crew.meter.live(), before + 256 * KIB);
}

#[test]
fn asking_an_unused_queue_allocates_nothing() {
    let (queue, meter) = (Queue::<u64>::new(), Meter::new());
    let answers = meter.measure(|| (queue.pop(), queue.len(), queue.is_empty()));
    assert_eq!((answers, meter.peak()), ((None, 0, true), 0));
}

/// The only test here that pins an epoch, so no other can hold it up.
#[test]
fn epoch_gives_a_burst_back_as_later_calls_run_or_when_it_is_dropped() {
    assert_within_limits(&limits::dropped_with_epoch::<SMALL>());
    let burst = scenarios::burst(ours::<Epoch>, 500_000);
    assert!(burst.waiting > 4 * MIB);
    assert_at_most(burst.polled, 256 * KIB);
}
