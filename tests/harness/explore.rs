//! The driver of `cargo loom`.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use loom::thread;

use super::report::{is_deep, on_failure, say, setting, test_name};

/// This bound, and one more in a deep run.
pub fn deeper(preemptions: usize) -> usize {
    preemptions + usize::from(is_deep())
}

/// Runs `case` in every execution that loom finds with at most `preemptions` preemptions.
///
/// `LOOM_MAX_PREEMPTIONS` replaces the bound. Returns whether it was at least the one asked for,
/// so that the case should have met what it is named for.
pub fn explore(preemptions: usize, case: impl Fn() + Send + Sync + 'static) -> bool {
    let bound = setting("LOOM_MAX_PREEMPTIONS").map_or(preemptions, |bound| bound as usize);
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(bound);
    model.max_branches = 50_000;

    let (test, start) = (test_name(), Instant::now());
    on_failure(format!("To run it again: cargo loom -- --exact {test}"));
    let executions = Arc::new(AtomicU64::new(0));
    let counter = Arc::clone(&executions);
    model.check(move || {
        counter.fetch_add(1, Relaxed);
        case();
    });
    let (executions, time) = (executions.load(Relaxed), start.elapsed());
    say(&format!(
        "{test}: preemption bound {bound}, {executions} executions, {time:.1?}"
    ));
    bound >= preemptions
}

/// Runs `prepare(i)` on thread i for each i below `threads` (at most 4), one thread after another
/// and unexplored. Then it races what they returned, each on its own thread, and joins them.
///
/// So a case can start from threads that have their ids and caches, and spend its preemptions on
/// the calls that it is about. All preparation happens before the race, and nothing here orders
/// one racer with another.
pub fn race<F: FnOnce()>(threads: usize, prepare: impl Fn(usize) -> F + 'static) {
    let (prepare, running) = (Rc::new(prepare), Rc::new(Cell::new(threads)));
    loom::stop_exploring();
    let start = |number| {
        let (prepare, running) = (Rc::clone(&prepare), Rc::clone(&running));
        let starter = thread::current();
        let racer = thread::spawn(move || {
            let run = prepare(number);
            starter.unpark();
            thread::park();
            run();
            running.set(running.get() - 1);
            if running.get() == 0 {
                loom::stop_exploring();
                starter.unpark();
            }
        });
        thread::park();
        racer
    };
    let racers: Vec<_> = (0..threads).map(start).collect();
    racers.iter().for_each(|racer| racer.thread().unpark());
    loom::explore();
    thread::park();
    racers.into_iter().for_each(|racer| racer.join().unwrap());
    loom::explore();
}
