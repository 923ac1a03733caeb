//! Slot-queue between threads, through its public interface.

#[cfg(all(target_os = "linux", not(miri)))]
mod stack;

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use testkit::drops::Ledger;
use waitless::slot::{self, SizeError};

/// Miri runs the same tests, on less.
const SCALE: usize = if cfg!(miri) { 1 } else { 200 };

#[test]
fn sizes_that_make_no_queue_are_errors() {
    let error = |producers, capacity| slot::local::<u64>(producers, capacity).unwrap_err();
    assert_eq!(error(0, 8), SizeError::NoProducers);
    assert_eq!(error(8, 0), SizeError::ZeroCapacity);
    assert_eq!(error(1, usize::MAX), SizeError::TooLarge);
    assert_eq!(error(usize::MAX, 1), SizeError::TooLarge);
    if cfg!(all(target_pointer_width = "64", not(miri))) {
        // No overflow, but more than any address space.
        assert_eq!(error(1, usize::MAX / 64), SizeError::TooLarge);
    }
    assert!(error(0, 8).to_string().contains("at least one producer"));
}

#[test]
fn one_thread_sees_a_deque_with_a_limit_per_producer() {
    for seed in 0..SCALE as u64 * 2 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (rings, capacity) = (random.usize(1..6), random.usize(1..10));
        let (mut producers, mut consumer) = slot::local(rings, capacity).unwrap();
        let mut model: VecDeque<(usize, Box<usize>)> = VecDeque::new();
        for step in 0..200 {
            let ring = random.usize(..rings);
            let room = capacity - model.iter().filter(|(from, _)| *from == ring).count();
            let element = |offset| (ring, Box::new(step * 100 + offset));
            match random.u8(..6) {
                0..=2 if room == 0 => assert_eq!(producers[ring].push(element(0)), Err(element(0))),
                0..=2 => {
                    assert_eq!(producers[ring].push(element(0)), Ok(()));
                    model.push_back(element(0));
                }
                3 => {
                    let len = random.usize(..capacity + 2);
                    let (mut values, fit) = ((0..len).map(element).collect(), len.min(room));
                    assert_eq!(producers[ring].push_batch(&mut values), fit);
                    assert_eq!(values, Vec::from_iter((fit..len).map(element)));
                    model.extend((0..fit).map(element));
                }
                4 => assert_eq!(consumer.pop(), model.pop_front(), "seed {seed}"),
                _ => {
                    let max = random.choice([0, 1, 2, 5, 11, usize::MAX]).unwrap();
                    let (mut out, count) = (vec![element(99)], max.min(model.len()));
                    assert_eq!(consumer.pop_batch(max, &mut out), count, "seed {seed}");
                    assert_eq!(out[0], element(99));
                    assert_eq!(
                        out[1..],
                        Vec::from_iter(model.drain(..count)),
                        "seed {seed}"
                    );
                }
            }
        }
    }
}

/// An element that knows how many pushes each producer had finished before its own push began.
struct Witness {
    producer: usize,
    finished: Vec<usize>,
}

#[test]
fn no_element_overtakes_a_push_that_finished_before_it() {
    const PRODUCERS: usize = 4;
    const EACH: usize = 50 * SCALE;
    let finished = [const { AtomicUsize::new(0) }; PRODUCERS];
    let snapshot = || Vec::from_iter(finished.iter().map(|count| count.load(SeqCst)));
    let (producers, consumer) = slot::local(PRODUCERS, 61).unwrap();
    thread::scope(|scope| {
        for (producer, mut handle) in producers.into_iter().enumerate() {
            let count = &finished[producer];
            scope.spawn(move || {
                while count.load(SeqCst) < EACH && !handle.is_disconnected() {
                    let finished = snapshot();
                    match handle.push(Witness { producer, finished }) {
                        Ok(()) => drop(count.fetch_add(1, SeqCst)),
                        Err(_) => thread::yield_now(),
                    }
                }
            });
        }

        // Moved in, so that a panic drops it and the producers stop waiting for room.
        let mut consumer = consumer;
        let mut popped = [0; PRODUCERS];
        let covers = |popped: &[usize], due: &[usize]| popped.iter().zip(due).all(|(p, d)| p >= d);
        while popped != [EACH; PRODUCERS] {
            let (due, max, mut out) = (snapshot(), fastrand::usize(1..4).pow(2), Vec::new());
            match max {
                1 => out.extend(consumer.pop()),
                _ => drop(consumer.pop_batch(max, &mut out)),
            }
            for witness in &out {
                assert_eq!(witness.finished[witness.producer], popped[witness.producer]);
                assert!(covers(&popped, &witness.finished), "out of order");
                popped[witness.producer] += 1;
            }
            if out.len() < max {
                assert!(covers(&popped, &due), "a finished push was missed");
                thread::yield_now();
            }
        }
        assert!(consumer.pop().is_none());
    });
}

#[test]
fn the_last_handle_drops_what_is_left_once() {
    for consumer_goes_first in [false, true] {
        let ledger = Ledger::new(6);
        let mut elements = ledger.elements();
        let (mut producers, mut consumer) = slot::local(2, 3).unwrap();
        producers[0].push_batch(&mut elements.by_ref().take(3).collect());
        consumer.pop_batch(2, &mut Vec::new());
        // These wrap round the end of the ring.
        producers[0].push_batch(&mut elements.by_ref().take(2).collect());
        let consumer = (!consumer_goes_first).then_some(consumer);
        producers[1].push(elements.next().unwrap()).unwrap();
        assert_eq!(ledger.drops(), 2);
        drop(producers);
        if let Some(mut consumer) = consumer {
            assert_eq!(consumer.pop().unwrap().id, 2);
        }
        ledger.assert_each_dropped_once();
    }
}

#[test]
fn a_destructor_that_panics_leaks_no_other_element() {
    let ledger = Ledger::new(4);
    let (mut producers, consumer) = slot::local(2, 4).unwrap();
    let batch = [ledger.element(0), ledger.panicking(1), ledger.element(2)];
    producers[0].push_batch(&mut batch.into());
    producers[1].push(ledger.element(3)).unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| drop((producers, consumer)))).is_err());
    ledger.assert_each_dropped_once();
}

#[test]
fn several_destructors_that_panic_do_not_abort() {
    let ledger = Ledger::new(6);
    let (mut producers, consumer) = slot::local(2, 4).unwrap();
    (0..6).for_each(|id| producers[id % 2].push(ledger.panicking(id)).unwrap());
    assert!(catch_unwind(AssertUnwindSafe(|| drop((producers, consumer)))).is_err());
    ledger.assert_each_dropped_once();
}

#[test]
fn elements_need_no_size_and_need_not_be_sync() {
    let (mut producers, mut consumer) = slot::local(1, 2).unwrap();
    assert_eq!(producers[0].push_batch(&mut [(); 3].into()), 2);
    assert_eq!(consumer.pop_batch(usize::MAX, &mut Vec::new()), 2);
    assert_eq!(consumer.pop(), None);

    let (mut producers, mut consumer) = slot::local(1, 1).unwrap();
    let pushed = thread::spawn(move || producers[0].push(std::cell::Cell::new(7)));
    pushed.join().unwrap().unwrap();
    let popped = thread::spawn(move || consumer.pop());
    assert_eq!(popped.join().unwrap().unwrap().get(), 7);
}

/// Moving the rest at each call would make a long batch through a small ring quadratic.
#[test]
fn a_batch_leaves_the_rest_where_it_is() {
    let (mut producers, mut consumer) = slot::local(1, 3).unwrap();
    let (mut values, mut popped) = (VecDeque::from_iter(0..100), Vec::new());
    let last = std::ptr::from_ref(&values[99]);
    while !values.is_empty() {
        assert!(std::ptr::eq(&values[values.len() - 1], last), "it moved");
        producers[0].push_batch(&mut values);
        assert_ne!(consumer.pop_batch(3, &mut popped), 0);
    }
    assert!(popped.into_iter().eq(0..100));
}

#[test]
fn a_deque_that_wraps_is_one_batch() {
    let (mut producers, mut consumer) = slot::local(1, 4).unwrap();
    let mut values = VecDeque::with_capacity(8);
    values.extend([2, 3, 4].map(Box::new));
    values.push_front(Box::new(1));
    values.push_front(Box::new(0));
    assert_eq!(values.as_slices().0.len(), 2);
    assert_eq!(producers[0].push_batch(&mut values), 4);
    assert_eq!(producers[0].push_batch(&mut values), 0);
    assert_eq!(values, [Box::new(4)]);
    let mut popped = Vec::new();
    consumer.pop_batch(9, &mut popped);
    assert_eq!(popped, [0, 1, 2, 3].map(Box::new));
}

#[test]
fn the_consumer_is_disconnected_when_the_last_producer_goes() {
    let (mut producers, mut consumer) = slot::local(3, 1).unwrap();
    while let Some(mut producer) = producers.pop() {
        assert!(!consumer.is_disconnected() && !producer.is_disconnected());
        producer.push(producers.len()).unwrap();
    }
    assert!(consumer.is_disconnected());
    let popped = [(); 4].map(|()| consumer.pop());
    assert_eq!(popped, [Some(2), Some(1), Some(0), None]);
}

#[test]
fn every_producer_is_disconnected_when_the_consumer_goes() {
    let (producers, consumer) = slot::local(2, 1).unwrap();
    drop(consumer);
    for mut producer in producers {
        assert!(producer.is_disconnected());
        assert_eq!([producer.push(1), producer.push(2)], [Ok(()), Err(2)]);
    }
}
