//! A loom case as a table: a subject, and each thread's calls.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use super::explore::{explore, race};
use super::marks::Marks;
use super::script::{Step, Subject};

pub struct Case {
    pub preemptions: usize,
    pub subject: fn() -> Subject,
    /// For each thread: what it does before the race, and what it does in it.
    pub threads: &'static [(&'static [Step], &'static [Step])],
    /// The marks that some execution must pass during the race.
    pub reaches: &'static [&'static str],
}

/// Calls that each stop at a mark, one after another.
type Stopped = &'static [(Step, &'static str)];

impl Case {
    /// Every execution must have a legal order, and no data race, use after free or leak.
    pub fn check(self) {
        self.check_behind(&[]);
    }

    /// The same, behind further threads that stay `stopped` until the race is over. Their calls
    /// are nested on one model thread, so a subject with more than one must tell threads apart by
    /// their numbers.
    pub fn check_behind(self, stopped: Stopped) {
        let marks = Arc::new(Marks::new(self.reaches));
        let counted = Arc::clone(&marks);
        let in_full = explore(self.preemptions, move || {
            let subject = Rc::new((self.subject)());
            let (shared, marks) = (Rc::clone(&subject), Arc::clone(&counted));
            let prepare = move |thread: usize| {
                let (subject, (before, during)) = (Rc::clone(&shared), self.threads[thread]);
                marks.ignoring(|| subject.prepare(thread, before));
                subject.history.barrier();
                move || subject.run(thread, during)
            };
            let threads = self.threads.len();
            let run = Box::new(move || race(threads, prepare));
            behind(&subject, threads, stopped, run);
            Rc::into_inner(subject).expect("all are joined").judge();
        });
        if in_full {
            marks.assert_reached();
        }
    }
}

fn behind(subject: &Rc<Subject>, thread: usize, stopped: Stopped, run: Box<dyn FnOnce()>) {
    let Some((&(step, mark), others)) = stopped.split_first() else {
        return run();
    };
    let shared = Rc::clone(subject);
    let has_stopped = Rc::new(Cell::new(false));
    let witness = Rc::clone(&has_stopped);
    let go_on = move || {
        witness.set(true);
        behind(&shared, thread + 1, others, run);
    };
    subject.stop_at(mark, Box::new(go_on));
    subject.run(thread, &[step]);
    assert!(has_stopped.get(), "{step:?} did not pass {mark:?}");
}
