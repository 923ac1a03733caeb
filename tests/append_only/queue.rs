//! The order of `AppendOnlyQueue`.

use std::collections::VecDeque;
use std::iter;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use waitless::AppendOnlyQueue;

use crate::{on_threads, scaled};

#[test]
fn one_thread_sees_a_vec_deque() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (queue, mut model) = (AppendOnlyQueue::new(), VecDeque::new());
    for value in 0..scaled(60_000) {
        // It swells to thousands and drains again.
        let push_odds = if value % 20_000 < 8000 { 0.8 } else { 0.2 };
        if rng.f64() < push_odds {
            queue.push(value);
            model.push_back(value);
        } else {
            assert_eq!(queue.pop(), model.pop_front());
        }
        assert_eq!(queue.len(), model.len());
        assert_eq!(queue.is_empty(), model.is_empty());
    }
    assert!(queue.into_iter().eq(model));
}

#[test]
fn every_element_arrives_once_and_in_its_producers_order() {
    const PRODUCERS: usize = 4;
    const EACH: usize = scaled(8000);
    let (queue, finished) = (AppendOnlyQueue::new(), AtomicUsize::new(0));
    let received = on_threads(2 * PRODUCERS, |number| {
        if number < PRODUCERS {
            (0..EACH).for_each(|serial| queue.push((number, serial)));
            finished.fetch_add(1, SeqCst);
            return Vec::new();
        }
        let mut values = Vec::new();
        loop {
            let all_pushed = finished.load(SeqCst) == PRODUCERS;
            match queue.pop() {
                Some(value) => values.push(value),
                None if all_pushed => return values,
                None => std::thread::yield_now(),
            }
        }
    });
    for (values, producer) in received
        .iter()
        .flat_map(|v| iter::repeat(v).zip(0..PRODUCERS))
    {
        assert!(values.iter().filter(|(p, _)| *p == producer).is_sorted());
    }
    let mut all = received.concat();
    all.sort_unstable();
    let sent = (0..PRODUCERS).flat_map(|producer| iter::repeat(producer).zip(0..EACH));
    assert!(all.into_iter().eq(sent) && queue.is_empty());
}

#[test]
fn finished_push_is_never_reported_empty() {
    let queue = AppendOnlyQueue::new();
    on_threads(6, |number| {
        for _ in 0..scaled(4000) {
            queue.push(number);
            assert!((1..=6).contains(&queue.len()));
            assert!(queue.pop().is_some());
        }
    });
    assert_eq!(queue.pop(), None);
}

#[test]
fn len_counts_every_finished_push_and_no_future_one() {
    let queue = AppendOnlyQueue::new();
    let (begun, finished) = (AtomicUsize::new(0), AtomicUsize::new(0));
    on_threads(4, |_| {
        for _ in 0..scaled(4000) {
            begun.fetch_add(1, SeqCst);
            queue.push(());
            finished.fetch_add(1, SeqCst);
            assert!([finished.load(SeqCst), queue.len(), begun.load(SeqCst)].is_sorted());
        }
    });
}

#[test]
fn an_empty_answer_to_consumers_alone_is_final() {
    const TOTAL: usize = scaled(20_000);
    let queue = AppendOnlyQueue::from_iter(0..TOTAL);
    let counts = on_threads(4, |_| {
        let count = iter::from_fn(|| queue.pop()).count();
        assert_eq!((queue.len(), queue.pop()), (0, None));
        count
    });
    assert_eq!(counts.into_iter().sum::<usize>(), TOTAL);
}

#[test]
fn order_holds_across_threads_that_take_turns() {
    const THREADS: usize = scaled(200);
    let (queue, turn) = (AppendOnlyQueue::new(), std::sync::Mutex::new(0));
    on_threads(THREADS, |_| {
        for _ in 0..3 {
            let mut turn = turn.lock().unwrap();
            queue.push(*turn);
            *turn += 1;
        }
    });
    assert!(iter::from_fn(|| queue.pop()).take(THREADS).eq(0..THREADS));
    assert!(queue.into_iter().eq(THREADS..3 * THREADS));
}

#[test]
fn it_works_in_a_thread_local_destructor() {
    static QUEUE: AppendOnlyQueue<u8> = AppendOnlyQueue::new();
    struct Farewell(u8);
    impl Drop for Farewell {
        fn drop(&mut self) {
            QUEUE.push(self.0);
        }
    }
    thread_local! {
        static EARLY: Farewell = const { Farewell(1) };
        static LATE: Farewell = const { Farewell(2) };
    }
    // Whatever the order of destructors, one of the two outlives the thread's id.
    on_threads(1, |_| {
        EARLY.with(|_| QUEUE.push(0));
        LATE.with(|_| ());
    });
    let mut values: Vec<_> = iter::from_fn(|| QUEUE.pop()).collect();
    values[1..].sort_unstable();
    assert_eq!(values, [0, 1, 2]);
}
