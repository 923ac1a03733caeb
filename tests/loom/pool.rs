//! Each hand-over of a record: between borrowers, keepers and tidiers.
//!
//! A pool has two shared records here, and a thread keeps one after two calls. Every use of a
//! record writes its cells, so loom fails two uses that are not ordered. A thread can be preempted at
//! each of its steps for as long as the others run, and those must finish all the same.

use std::rc::Rc;

use crate::harness::{deeper, explore, passes, race};
use crate::sync::UnsafeCell;
use crate::threads::{Origin, Pool, Tenure, call_elsewhere};

#[derive(Default)]
struct Record {
    leaf: UnsafeCell<usize>,
    cache: UnsafeCell<usize>,
}

struct World {
    pool: Pool<Record>,
    origin: Origin,
}

#[derive(Clone, Copy)]
enum Step {
    /// As a queue's call is made: with the record that is kept, if there is one.
    Call,
    /// The same, but it holds the record and makes another call meanwhile.
    Nested,
    Elsewhere,
    Tidy(usize),
}

use Step::{Call, Elsewhere, Nested, Tidy};

fn count(cell: &UnsafeCell<usize>) {
    // SAFETY: loom checks it.
    cell.with_mut(|count| unsafe { *count += 1 });
}

impl World {
    fn new() -> Self {
        Self {
            pool: Pool::new(),
            origin: Origin::new(),
        }
    }

    fn hold(&self, meanwhile: impl FnOnce()) {
        let lease = self.pool.lease(&self.origin);
        // SAFETY: each world stays where it is first used.
        let held = unsafe { self.pool.hold(&lease, 0, |_| Record::default(), |_| ()) };
        held.record.leaf.with_mut(|_| meanwhile());
        count(&held.record.leaf);
        if held.tenure != Tenure::WithoutCache {
            count(&held.record.cache);
        }
    }

    fn take(&self, step: Step) {
        match step {
            Call => match self.pool.kept(0) {
                Some(record) => [&record.leaf, &record.cache].into_iter().for_each(count),
                None => self.hold(|| ()),
            },
            Nested => self.hold(|| self.take(Call)),
            Elsewhere => call_elsewhere(),
            Tidy(number) => self.pool.tidy(number, |record| count(&record.cache)),
        }
    }

    fn calls(&self) -> usize {
        let mut calls = 0;
        // SAFETY: the race is over.
        (self.pool).for_each(|record| calls += record.leaf.with(|count| unsafe { *count }));
        calls
    }
}

type Threads = &'static [(&'static [Step], &'static [Step])];

/// Each thread takes its first steps alone, and then races with the others. Some run must pass `goal`.
fn check(preemptions: usize, goal: &str, threads: Threads) {
    let in_full = explore(deeper(preemptions), move || {
        let world = Rc::new(World::new());
        let shared = Rc::clone(&world);
        race(threads.len(), move |thread| {
            let (world, (before, during)) = (Rc::clone(&shared), threads[thread]);
            before.iter().for_each(|&step| world.take(step));
            move || during.iter().for_each(|&step| world.take(step))
        });
        let steps = threads
            .iter()
            .flat_map(|(before, during)| before.iter().chain(*during));
        let calls = steps.map(|step| match step {
            Call => 1,
            Nested => 2,
            Elsewhere | Tidy(_) => 0,
        });
        assert_eq!(world.calls(), calls.sum());
    });
    assert!(!in_full || passes(goal) > 0, "no execution reached: {goal}");
}

const OWN: &str = "a call took a record of its own";

#[test]
fn three_borrowers_share_two_records_and_need_a_third() {
    const BORROWER: (&[Step], &[Step]) = (&[Elsewhere], &[Call]);
    check(
        2,
        OWN,
        &[(&[Nested, Elsewhere], &[Call]), BORROWER, BORROWER],
    );
}

#[test]
fn a_borrower_against_a_thread_that_begins_to_keep() {
    let threads: Threads = &[(&[Call], &[Call, Call]), (&[Elsewhere], &[Call])];
    check(3, "a record was kept under a borrower", threads);
}

#[test]
fn a_borrower_against_a_keeper_that_gives_up_and_keeps_again() {
    let threads: Threads = &[
        (&[Call, Call], &[Call, Elsewhere, Call, Call, Call]),
        (&[Elsewhere], &[Call]),
    ];
    check(3, "a thread gave up a record", threads);
}

#[test]
fn a_tidier_against_the_thread_whose_own_record_it_has() {
    let threads: Threads = &[
        (&[Call, Call], &[Tidy(2)]),
        (&[Call, Call], &[Call, Elsewhere, Call, Call, Call]),
    ];
    check(3, "a call did without its cache", threads);
}

#[test]
fn a_nested_call_gets_another_record_whether_the_outer_one_is_kept_or_not() {
    check(
        1,
        OWN,
        &[(&[Elsewhere], &[Nested; 2]), (&[Elsewhere], &[Call])],
    );
    check(
        1,
        OWN,
        &[(&[Call, Call], &[Nested]), (&[Elsewhere], &[Call])],
    );
}

/// A thread that has exited leaves its seat, with what it keeps, to the next.
#[test]
fn a_keeper_exits_as_a_thread_begins() {
    check(
        3,
        "a thread kept a record",
        &[(&[Call, Call], &[Call]), (&[], &[Nested])],
    );
}

#[test]
fn a_pool_in_the_place_of_a_dropped_one_has_no_keepers() {
    explore(0, || {
        let mut world = Box::new(World::new());
        [Call; 2].into_iter().for_each(|step| world.take(step));
        assert!(world.pool.kept(0).is_some());
        *world = World::new();
        assert!(world.pool.kept(0).is_none());
    });
}
