//! A host and two plugins use one structure at once.

use std::sync::Barrier;
use std::{iter, thread};

use plugin::Subject;

use crate::for_every_structure;
use crate::host::{HOST, Library, Pick, alone, on_a_thread};

for_every_structure!(each_value_arrives_once_and_in_order);

/// Each copy has two threads of its own, and two more threads go from copy to copy.
fn each_value_arrives_once_and_in_order<S: Subject>(pick: Pick<S>) {
    const THREADS: u64 = 8;
    const EACH: u64 = 600;
    let _alone = alone();
    let libraries = [Library::new(), Library::new()];
    let plugins = libraries.each_ref().map(Library::load);
    let copies = [HOST, plugins[0].table(), plugins[1].table()].map(pick);
    let (subject, start) = (&(copies[0].new)(), &Barrier::new(THREADS as usize));
    let work = move |thread: u64| {
        start.wait();
        let step = |number| {
            let calls = copies[if thread < 6 { thread } else { number } as usize % 3];
            (calls.put)(subject, number * THREADS + thread);
            (number % 2 == 0).then(|| (calls.take)(subject).expect("it has just put one"))
        };
        (0..EACH).filter_map(step).collect::<Vec<_>>()
    };
    let mut taken: Vec<_> = thread::scope(|scope| {
        let team: Vec<_> = (0..THREADS).map(|n| scope.spawn(move || work(n))).collect();
        team.into_iter().map(|t| t.join().unwrap()).collect()
    });
    taken.push(iter::from_fn(|| subject.take()).collect());

    for (values, source) in taken
        .iter()
        .flat_map(|values| iter::repeat(values).zip(0..THREADS))
    {
        assert!(
            values
                .iter()
                .filter(|&value| value % THREADS == source)
                .is_sorted()
        );
    }
    let mut all = taken.concat();
    all.sort_unstable();
    assert!(all.into_iter().eq(0..THREADS * EACH));
}

#[test]
fn a_thread_that_calls_through_several_copies_counts_once() {
    let _alone = alone();
    let libraries = [Library::new(), Library::new()];
    let plugins = libraries.each_ref().map(Library::load);
    let copies = [HOST, plugins[0].table(), plugins[1].table()];
    let queue = waitless::Queue::new();
    on_a_thread(|| {
        // Enough for it to keep a record, which each copy must find.
        for (value, copy) in (0..600).zip(copies.iter().cycle()) {
            (copy.hazard_lane.put)(&queue, value);
        }
        assert_eq!(queue.stats().threads, 1);
    });
    assert!(queue.into_iter().eq(0..600));
}

#[test]
fn a_thread_counts_once_although_a_lower_id_has_come_free() {
    let _alone = alone();
    let library = Library::new();
    let plugin = library.load();
    let put = plugin.table().hazard_lane.put;
    let (queue, step) = (waitless::Queue::new(), Barrier::new(2));
    thread::scope(|scope| {
        let early = scope.spawn(|| {
            waitless::Queue::new().push(0);
            (step.wait(), step.wait())
        });
        step.wait();
        on_a_thread(|| {
            queue.push(1);
            step.wait();
            early.join().unwrap();
            put(&queue, 2);
            assert_eq!(queue.stats().threads, 1);
        });
    });
}

#[test]
fn each_copy_wakes_the_others_receiver() {
    const ROUNDS: u64 = 300;
    let _alone = alone();
    let library = Library::new();
    let (requests, replies) = ((HOST.bounded_channel.new)(), (HOST.unbounded_channel.new)());
    thread::scope(|scope| {
        scope.spawn(|| {
            for round in 0..ROUNDS {
                requests.put(round);
                assert_eq!(replies.1.recv(), Ok(round));
            }
        });
        library.visit(|table| {
            for _ in 0..ROUNDS {
                (table.unbounded_channel.put)(&replies, (table.recv)(&requests.1).unwrap());
            }
        });
    });
    requests.put(ROUNDS);
    assert_eq!(requests.1.recv(), Ok(ROUNDS));
}
