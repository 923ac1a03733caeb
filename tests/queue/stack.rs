//! A large element needs at most twice the stack that it needs in `SegQueue`.

use std::hint::black_box;

use testkit::stack::{LARGE, Large, needed_by, needed_by_seg_queue};
use waitless::{BoundedQueue, Queue};

use crate::setting::beside_others;

/// Its destructor makes a queue go through the elements that are left.
struct Element(#[allow(dead_code, reason = "only its size matters")] Large);

impl Drop for Element {
    fn drop(&mut self) {
        black_box(self);
    }
}

/// It is made on a new thread, as a first call takes the longest way.
type Call<Q> = (&'static str, fn(&Q));

/// Compares the most that each call needs, on any of the queues that `make` gives.
fn compare<Q: Sync>(theirs: usize, make: impl Fn() -> Vec<Q>, calls: &[Call<Q>]) {
    beside_others(|| {
        for (name, call) in calls {
            let ours = make()
                .iter()
                .map(|it| needed_by(|| call(it)))
                .max()
                .unwrap();
            println!("{name}: {ours} bytes, and SegQueue {theirs}");
            assert!(ours <= 2 * theirs, "{name}");
        }
    });
}

#[test]
#[ignore = "compares unoptimised code: .ci/run has the command"]
fn no_call_on_a_queue_needs_twice_the_stack_of_seg_queue() {
    let [push, pop] = needed_by_seg_queue();
    let make = || {
        let queues = [Queue::new(), Queue::with_patience(0)];
        queues.iter().for_each(|it| it.push_batch(vec![LARGE; 3]));
        Vec::from(queues)
    };
    compare(push, make, &[("push", |it| it.push(LARGE))]);
    let pops: [Call<Queue<Large>>; 3] = [
        ("pop", |it| assert!(black_box(&it.pop()).is_some())),
        ("drain", |it| {
            assert!(black_box(&it.drain().next()).is_some())
        }),
        ("pop_batch", |it| {
            assert_eq!(it.pop_batch(9, &mut Vec::new()), 3)
        }),
    ];
    compare(pop, make, &pops);
    for queue in make() {
        let batch = vec![LARGE; 3];
        assert!(needed_by(|| queue.push_batch(batch)) <= 2 * push);
    }
    let queue = Queue::from_iter([Element(LARGE), Element(LARGE)]);
    assert!(needed_by(|| drop(queue)) <= 2 * pop);
}

#[test]
#[ignore = "compares unoptimised code: .ci/run has the command"]
fn no_call_on_a_bounded_queue_needs_twice_the_stack_of_seg_queue() {
    let [push, pop] = needed_by_seg_queue();
    let holding = |len| {
        let queue = BoundedQueue::new(3);
        (0..len).for_each(|_| assert!(queue.push(LARGE).is_ok()));
        queue
    };
    let make = || (0..=3).map(holding).collect();
    let pushes: [Call<BoundedQueue<Large>>; 2] = [
        ("push", |it| _ = black_box(&it.push(LARGE))),
        ("force_push", |it| _ = black_box(&it.force_push(LARGE))),
    ];
    // Unlike a push in `SegQueue`, these also return an element.
    compare(push.max(pop), make, &pushes);
    compare(pop, make, &[("pop", |it| _ = black_box(&it.pop()))]);
    let queue = BoundedQueue::new(1);
    assert!(queue.push(Element(LARGE)).is_ok());
    assert!(needed_by(|| drop(queue)) <= 2 * pop);
}
