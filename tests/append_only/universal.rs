//! Replicas, catching up and panics in `Universal`.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc;
use std::thread;

use testkit::drops::{Counted, Ledger};
use waitless::{Sequential, Universal};

use crate::{on_threads, scaled};

/// What happens to all the replicas of one counter together.
#[derive(Default)]
struct Watch {
    clones: AtomicUsize,
    applied: AtomicUsize,
    refuses_to_clone: AtomicBool,
}

struct Counter<'a> {
    count: usize,
    watch: &'a Watch,
}

enum Op<'a> {
    Increment,
    IncrementThenPanic,
    Carry(#[allow(dead_code, reason = "it is there to be dropped")] Counted<'a>),
}

impl Clone for Counter<'_> {
    fn clone(&self) -> Self {
        if self.watch.refuses_to_clone.load(Relaxed) {
            resume_unwind(Box::new("a clone that panics"));
        }
        self.watch.clones.fetch_add(1, Relaxed);
        Self { ..*self }
    }
}

impl<'a> Sequential for Counter<'a> {
    type Operation = Op<'a>;
    type Response = usize;

    fn apply(&mut self, op: &Op) -> usize {
        self.watch.applied.fetch_add(1, Relaxed);
        self.count += 1;
        if let Op::IncrementThenPanic = op {
            resume_unwind(Box::new(self.count));
        }
        self.count
    }
}

fn counter(watch: &Watch) -> Universal<Counter<'_>> {
    Universal::new(Counter { count: 0, watch })
}

#[test]
fn every_response_is_that_of_one_order_and_each_replica_applies_each_operation_once() {
    const THREADS: usize = 5;
    const ALL: usize = THREADS * scaled(4000);
    let (watch, all_done) = (Watch::default(), std::sync::Barrier::new(THREADS));
    let counter = counter(&watch);
    let results = on_threads(THREADS, |_| {
        let increments = (0..ALL / THREADS).map(|_| counter.apply(Op::Increment));
        let responses: Vec<_> = increments.collect();
        all_done.wait();
        assert_eq!(counter.read(|counter| counter.count), ALL);
        responses
    });
    assert!(results.iter().all(|responses| responses.is_sorted()));
    let mut responses = results.concat();
    responses.sort_unstable();
    assert!(responses.into_iter().eq(1..=ALL));
    assert_eq!(watch.clones.load(Relaxed), THREADS);
    assert_eq!(watch.applied.load(Relaxed), THREADS * ALL);
    assert_eq!(counter.operations().len(), ALL, "reads are not logged");
}

#[test]
fn a_panic_reaches_only_its_submitter_and_replicas_still_agree() {
    let watch = Watch::default();
    let counter = counter(&watch);
    counter.apply(Op::Increment);
    let panic = catch_unwind(AssertUnwindSafe(|| counter.apply(Op::IncrementThenPanic)));
    assert_eq!(panic.unwrap_err().downcast_ref::<usize>(), Some(&2));
    assert_eq!(on_threads(1, |_| counter.apply(Op::Increment)), [3]);
    assert_eq!(counter.apply(Op::Increment), 4);
    assert_eq!(on_threads(2, |_| counter.read(|it| it.count)), [4, 4]);
}

#[test]
fn a_panic_in_clone_or_in_a_reader_changes_nothing() {
    let watch = Watch::default();
    let counter = counter(&watch);
    watch.refuses_to_clone.store(true, Relaxed);
    assert!(catch_unwind(AssertUnwindSafe(|| counter.apply(Op::Increment))).is_err());
    watch.refuses_to_clone.store(false, Relaxed);
    let read = || counter.read(|_| resume_unwind(Box::new(())));
    assert!(catch_unwind(AssertUnwindSafe(read)).is_err());
    assert_eq!(counter.apply(Op::Increment), 1);
}

#[test]
fn a_call_inside_a_read_leaves_that_readers_state_alone() {
    let watch = Watch::default();
    let counter = counter(&watch);
    counter.read(|outer| {
        assert_eq!(counter.apply(Op::Increment), 1);
        assert_eq!(counter.read(|inner| (outer.count, inner.count)), (0, 1));
    });
    assert_eq!(counter.apply(Op::Increment), 2);
}

#[test]
fn a_stalled_reader_delays_nobody() {
    let watch = Watch::default();
    let counter = &counter(&watch);
    let (entered, has_entered) = mpsc::channel();
    thread::scope(|scope| {
        let (release, is_released) = mpsc::channel::<()>();
        let reader = scope.spawn(move || {
            counter.read(|state| {
                entered.send(()).unwrap();
                is_released.recv().unwrap_err();
                state.count
            })
        });
        has_entered.recv().unwrap();
        assert!((1..=10).all(|count| counter.apply(Op::Increment) == count));
        drop(release);
        assert_eq!(reader.join().unwrap(), 0);
    });
}

#[test]
fn each_operation_is_dropped_once_with_the_log() {
    let (ledger, watch) = (Ledger::new(4), Watch::default());
    let counter = counter(&watch);
    on_threads(4, |id| counter.apply(Op::Carry(ledger.element(id))));
    assert_eq!(ledger.drops(), 0);
    drop(counter);
    ledger.assert_each_dropped_once();
}

#[test]
fn a_payload_that_panics_when_dropped_reaches_no_other_caller() {
    struct Payload;

    impl Drop for Payload {
        fn drop(&mut self) {
            resume_unwind(Box::new(()));
        }
    }

    #[derive(Clone)]
    struct Calls(u32);

    impl Sequential for Calls {
        type Operation = bool;
        type Response = u32;

        fn apply(&mut self, &panics: &bool) -> u32 {
            self.0 += 1;
            if panics {
                resume_unwind(Box::new(Payload));
            }
            self.0
        }
    }

    let calls = Universal::new(Calls(0));
    let payload = catch_unwind(AssertUnwindSafe(|| calls.apply(true))).unwrap_err();
    assert!(catch_unwind(AssertUnwindSafe(|| drop(payload))).is_err());
    assert_eq!(on_threads(1, |_| calls.apply(false)), [2]);
}
