//! A large element needs at most twice the stack that it needs in `SegQueue`.

use std::hint::black_box;

use crossbeam_queue::SegQueue;
use testkit::stack::{LARGE, Large, needed_by};
use waitless::{AppendOnlyQueue, Sequential, Universal, Vector};

/// Its destructor makes a structure go through the elements that are left.
struct Element(Large);

impl Drop for Element {
    fn drop(&mut self) {
        black_box(self);
    }
}

#[derive(Clone)]
struct Total(u64);

impl Sequential for Total {
    type Operation = Element;
    type Response = ();

    fn apply(&mut self, Element(terms): &Element) {
        self.0 += terms[0];
    }
}

/// The same source for each structure, so that the callers' own frames are alike.
macro_rules! needs {
    ($structure:expr, $push:ident) => {
        needed_by(|| _ = $structure.$push(Element(LARGE)))
    };
    ($call:expr) => {
        needed_by(|| assert!(black_box(&$call).is_some()))
    };
}

#[test]
fn no_call_needs_twice_the_stack_of_seg_queue() {
    let (theirs, queue, vector) = (SegQueue::new(), AppendOnlyQueue::new(), Vector::new());
    let universal = Universal::new(Total(0));
    let (push, pop) = (needs!(theirs, push), needs!(theirs.pop()));
    theirs.push(Element(LARGE));
    let into_iter = needs!(theirs.into_iter().next());
    let mut more = Vector::new();
    let batch = vec![Element(LARGE), Element(LARGE)];

    let calls = [
        ("AppendOnlyQueue::push", push, needs!(queue, push)),
        ("AppendOnlyQueue::pop", pop, needs!(queue.pop())),
        ("Vector::push", push, needs!(vector, push)),
        ("Universal::apply", push, needs!(universal, apply)),
        ("extend", push, needed_by(|| more.extend(batch))),
        ("into_iter", into_iter, needs!(vector.into_iter().next())),
        ("drop", pop, needed_by(|| drop(more))),
    ];
    assert_eq!(universal.read(|total| total.0), LARGE[0]);
    println!("call, SegQueue, ours: {calls:?}");
    assert!(calls.iter().all(|&(_, theirs, ours)| ours <= 2 * theirs));
}
