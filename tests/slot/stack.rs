//! A large element needs at most twice the stack that it needs in `SegQueue`.

use std::collections::VecDeque;
use std::hint::black_box;

use testkit::stack::{LARGE, Large, needed_by, needed_by_seg_queue};
use waitless::slot;

/// Its destructor makes the queue go through the elements that are left.
struct Element(#[allow(dead_code, reason = "only its size matters")] Large);

impl Drop for Element {
    fn drop(&mut self) {
        black_box(self);
    }
}

#[test]
#[ignore = "compares unoptimised code: .ci/run has the command"]
fn no_call_needs_twice_the_stack_of_seg_queue() {
    let [push, pop] = needed_by_seg_queue();
    let (mut producers, mut consumer) = slot::local(1, 4).unwrap();
    let (producer, mut out) = (&mut producers[0], Vec::new());
    let mut batch = VecDeque::from([LARGE; 3]);
    let (mut keepers, reader) = slot::local(1, 1).unwrap();
    assert!(keepers[0].push(Element(LARGE)).is_ok());

    let calls = [
        (
            "local",
            push,
            needed_by(|| drop(slot::local::<Large>(2, 2))),
        ),
        (
            "push",
            push,
            needed_by(|| assert!(black_box(&producer.push(LARGE)).is_ok())),
        ),
        (
            "push_batch",
            push,
            needed_by(|| assert_eq!(producer.push_batch(&mut batch), 3)),
        ),
        (
            "pop",
            pop,
            needed_by(|| assert!(black_box(&consumer.pop()).is_some())),
        ),
        (
            "pop_batch",
            pop,
            needed_by(|| assert_eq!(consumer.pop_batch(9, &mut out), 3)),
        ),
        ("drop", pop, needed_by(|| drop((keepers, reader)))),
    ];
    assert!(out == [LARGE; 3]);
    println!("call, SegQueue, Slot-queue: {calls:?}");
    assert!(calls.iter().all(|&(_, theirs, ours)| ours <= 2 * theirs));
}
