//! The queue, through its public interface. Segments hold 2 and then 4 elements, and a batch of
//! more than 2 goes through the tree.

mod lane;
mod tree;

use std::rc::Rc;
use std::sync::Arc;

use waitless::Queue;

use crate::harness::script::{Step, Subject};
use crate::harness::{Marks, explore, race};

struct Case {
    preemptions: usize,
    patience: u32,
    /// For each thread: what it does before the race, and what it does in it.
    threads: &'static [(&'static [Step], &'static [Step])],
    /// The marks that some execution must pass during the race.
    reaches: &'static [&'static str],
}

/// For cases that do not use the tree before the race.
const THROUGH_THE_TREE: &str = "a call went through the tree";

impl Case {
    /// Every execution must have a legal order, and no data race, use after free or leak.
    fn check(self) {
        let marks = Arc::new(Marks::new(self.reaches));
        let counted = Arc::clone(&marks);
        if explore(self.preemptions, move || self.execute(&counted)) {
            marks.assert_reached();
        }
    }

    fn execute(&self, marks: &Arc<Marks>) {
        let subject = Rc::new(Subject::new(Queue::with_patience(self.patience)));
        let (shared, marks, threads) = (Rc::clone(&subject), Arc::clone(marks), self.threads);
        let watches_tree = self.reaches.contains(&THROUGH_THE_TREE);
        let used_tree = move |s: &Subject| watches_tree && s.queue.stats().tree_operations > 0;
        race(threads.len(), move |thread| {
            let (subject, (before, during)) = (Rc::clone(&shared), threads[thread]);
            marks.ignoring(|| subject.run(thread, before));
            assert!(!used_tree(&subject));
            subject.history.barrier();
            move || subject.run(thread, during)
        });
        if used_tree(&subject) {
            waitless::probe::reach(THROUGH_THE_TREE);
        }
        Rc::into_inner(subject).expect("all are joined").judge();
    }
}
