//! `Universal` called from inside itself: by an operation, by `clone` and by a panic hook.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Barrier, Mutex, Once};
use std::thread;

use waitless::{Sequential, Universal};

use crate::{on_threads, scaled};

/// Counts its operations. Each is a function, whose result is its response and goes into `sum`.
#[derive(Clone)]
struct Tally {
    count: usize,
    sum: usize,
}

impl Sequential for Tally {
    type Operation = fn() -> usize;
    type Response = usize;

    fn apply(&mut self, operation: &fn() -> usize) -> usize {
        self.count += 1;
        let response = operation();
        self.sum += response;
        response
    }
}

const fn tally() -> Universal<Tally> {
    Universal::new(Tally { count: 0, sum: 0 })
}

fn count(tally: &Universal<Tally>) -> usize {
    tally.read(|tally| tally.count)
}

fn message_of<X>(work: impl FnOnce() -> X) -> &'static str {
    let payload = catch_unwind(AssertUnwindSafe(work)).err().unwrap();
    *payload.downcast().unwrap()
}

thread_local!(static HOOK: Cell<Option<fn()>> = const { Cell::new(None) });

/// Gives this thread a panic hook, and leaves the other tests' threads theirs.
fn set_hook(hook: fn()) {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| match HOOK.get() {
            Some(hook) => hook(),
            None => usual(info),
        }));
    });
    HOOK.set(Some(hook));
}

/// Runs `work` under `hook`, and sees that it panics.
fn panics_under<X>(hook: fn(), work: impl FnOnce() -> X) {
    set_hook(hook);
    let outcome = catch_unwind(AssertUnwindSafe(work));
    HOOK.set(None);
    assert!(outcome.is_err());
}

#[test]
fn an_operation_reads_the_state_before_itself_on_every_replica() {
    const EACH: usize = scaled(3000);
    static TALLY: Universal<Tally> = tally();
    static RUNS: AtomicUsize = AtomicUsize::new(0);
    fn plain() -> usize {
        RUNS.fetch_add(1, Relaxed);
        0
    }
    let reads = || plain() + count(&TALLY);
    let responses = on_threads(2, |_| {
        let steps = (0..EACH).map(|step| if step % 3 == 0 { plain } else { reads });
        steps.map(|step| TALLY.apply(step)).sum::<usize>()
    });
    let sum: usize = responses.iter().sum();
    assert_eq!(on_threads(3, |_| TALLY.read(|it| it.sum)), [sum; 3]);
    assert_eq!(TALLY.apply(reads), 2 * EACH);
    let replicas = 2 + 3 + 1;
    assert!(
        RUNS.load(Relaxed) <= 2 * replicas * (2 * EACH + 1),
        "{RUNS:?}"
    );
}

#[test]
fn reads_nest_inside_an_operation_and_pass_through_other_instances() {
    static OURS: Universal<Tally> = tally();
    static OTHER: Universal<Tally> = tally();
    OURS.apply(|| 0);
    assert_eq!(OURS.apply(|| OURS.read(|it| it.count + count(&OURS))), 2);
    assert_eq!(OURS.apply(|| OTHER.read(|_| count(&OURS))), 2);
    assert_eq!(on_threads(2, |_| OURS.read(|it| it.sum)), [4, 4]);
}

#[test]
fn an_operation_that_applies_panics_with_the_cause_and_logs_nothing_more() {
    static TALLY: Universal<Tally> = tally();
    let message = message_of(|| TALLY.apply(|| TALLY.apply(|| 1)));
    assert!(message.contains("`Universal::apply` was called from inside"));
    assert_eq!(on_threads(2, |_| count(&TALLY)), [1, 1]);
    assert_eq!((TALLY.apply(|| 5), TALLY.operations().len()), (5, 2));
}

#[test]
fn a_clone_that_reads_panics_with_the_cause() {
    struct Vain;
    static VAIN: Universal<Vain> = Universal::new(Vain);

    impl Clone for Vain {
        fn clone(&self) -> Self {
            VAIN.read(|_| Self)
        }
    }

    impl Sequential for Vain {
        type Operation = ();
        type Response = ();

        fn apply(&mut self, (): &()) {}
    }

    assert!(message_of(|| VAIN.apply(())).contains("`Universal::read` was called from inside"));
    assert_eq!(VAIN.operations().len(), 0);
}

#[test]
fn a_hook_reads_the_state_before_the_operation_that_panicked() {
    static TALLY: Universal<Tally> = tally();
    static SEEN: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    let hook = || SEEN.lock().unwrap().push(count(&TALLY));
    for _ in 0..3 {
        TALLY.apply(|| 0);
        panics_under(hook, || TALLY.apply(|| panic!()));
    }
    assert_eq!(*SEEN.lock().unwrap(), [1, 3, 5]);

    // These threads' replicas have all three panics still ahead of them.
    on_threads(2, |_| panics_under(hook, || panic!()));
    assert_eq!(SEEN.lock().unwrap()[3..], [6, 6]);
    on_threads(1, |_| panics_under(hook, || TALLY.apply(|| panic!())));
    assert_eq!(SEEN.lock().unwrap()[5..], [6]);
    assert_eq!(count(&TALLY), 7);
}

#[test]
fn a_hook_leaves_alone_an_operation_that_another_thread_is_still_running() {
    static TALLY: Universal<Tally> = tally();
    static STEP: Barrier = Barrier::new(2);
    static SEEN: AtomicUsize = AtomicUsize::new(0);
    TALLY.apply(|| 0);
    let stall = || {
        STEP.wait();
        STEP.wait();
    };
    let stalled = thread::spawn(move || panics_under(stall, || TALLY.apply(|| panic!())));
    STEP.wait();
    panics_under(|| SEEN.store(count(&TALLY), Relaxed), || panic!());
    STEP.wait();
    stalled.join().unwrap();
    assert_eq!(SEEN.load(Relaxed), 1);
}
