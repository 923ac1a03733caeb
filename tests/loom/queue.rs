//! The queue's cases.

use std::rc::Rc;

use waitless::Queue;

use crate::harness::script::Step::{Pop, Push};
use crate::harness::script::Subject;
use crate::harness::{explore, race};

#[test]
fn push_against_pop_in_the_lane() {
    explore(3, || {
        let subject = Rc::new(Subject::new(Queue::new()));
        let shared = Rc::clone(&subject);
        race(2, move |thread| {
            let subject = Rc::clone(&shared);
            subject.run(thread, [&[Push], &[Pop]][thread]);
            subject.history.barrier();
            move || subject.run(thread, [&[Push], &[Pop]][thread])
        });
        Rc::into_inner(subject).unwrap().judge();
    });
}
