//! Scenarios that stop an operation halfway, which only code inside the crate can do.

use std::mem::ManuallyDrop;
use std::sync::Arc;

use super::Queue;
use super::call::Call;
use super::operation::{Operation, Response};
use crate::rank::Index;
use crate::reclaim::Hazard;
use crate::tree::block::Block;
use crate::tree::route::Route;

type Process<'a> = Call<'a, char, Hazard>;

/// A dequeue that is in the tree, and has not looked for its answer.
struct Pending<'a>(&'a Process<'a>, Block, Arc<Response<char>>);

impl Pending<'_> {
    fn finish(self) -> Option<char> {
        let mut answer = None;
        self.0.finish_dequeue(&self.1, &self.2, &mut answer);
        answer
    }
}

/// Carries an operation to the top of the tree, but not into the root.
fn start(process: &Process, enqs: u64, deqs: u64, operation: Operation<char>) -> Block {
    let make = |previous: &Block| (previous.then(enqs, deqs), operation);
    process.root.tree.append(
        Route::to_leaf(process.me.number),
        Index(0),
        make,
        &process.reader,
    )
}

fn enqueue(process: &Process, value: char) {
    start(
        process,
        1,
        0,
        Operation::enqueue(&[ManuallyDrop::new(value)], 0),
    );
}

#[expect(
    clippy::arc_with_non_send_sync,
    reason = "it is shared through the queue, which is `Sync`"
)]
fn dequeue<'a>(process: &'a Process) -> Pending<'a> {
    let response = Arc::new(Response::new());
    Pending(
        process,
        start(process, 0, 1, Operation::Dequeue(Arc::clone(&response))),
        response,
    )
}

/// Refreshes the root, and returns how many enqueues and dequeues its new block holds.
fn close_block(process: &Process) -> (u64, u64) {
    assert!(process.refresh_root_from_tree());
    let block = *process.root.version.load(&process.reader).blocks.newest();
    (block.enqs.len(), block.deqs.len())
}

/// `E(a) E(e) D2 | E(b) D4 D5 | E(d) E(f) E(h) D1 | E(c) D3 | E(g)`, with `D6` still on its way.
#[test]
fn figure_2_of_the_paper_gives_each_dequeue_its_answer() {
    let figure = |p1: &Process, p2: &Process, p3: &Process, p4: &Process| {
        // Whenever a dequeue arrives, it takes effect after the enqueues of its block.
        let d2 = dequeue(p2);
        enqueue(p1, 'a');
        enqueue(p3, 'e');
        assert_eq!(close_block(p1), (2, 1));
        assert_eq!(d2.finish(), Some('a'));

        let (d4, d5) = (dequeue(p3), dequeue(p4));
        enqueue(p1, 'b');
        assert_eq!(close_block(p2), (1, 2));
        assert_eq!((d5.finish(), d4.finish()), (Some('b'), Some('e')));

        let d1 = dequeue(p1);
        enqueue(p2, 'd');
        enqueue(p3, 'f');
        enqueue(p4, 'h');
        assert_eq!(close_block(p3), (3, 1));
        assert_eq!(d1.finish(), Some('d'));

        enqueue(p1, 'c');
        let d3 = dequeue(p2);
        assert_eq!(close_block(p4), (1, 1));
        enqueue(p3, 'g');
        assert_eq!(close_block(p3), (1, 0));
        let d6 = dequeue(p4);
        assert_eq!(d3.finish(), Some('f'));

        assert_eq!(close_block(p4), (0, 1));
        assert_eq!(d6.finish(), Some('h'));
    };
    // Nested calls hold different ids, and so different leaves.
    let queue = Queue::with_patience(0);
    queue.call(|p1, _| {
        queue.call(|p2, _| queue.call(|p3, _| queue.call(|p4, _| figure(p1, p2, p3, p4))));
    });
    assert_eq!(queue.into_iter().collect::<String>(), "cg");
}

#[test]
fn a_dequeue_whose_blocks_were_collected_gets_its_answer_from_help() {
    for (patience, front) in [(0, Some('x')), (0, None), (16, Some('x')), (16, None)] {
        let queue = Queue::with_patience(patience);
        queue.push_batch(front);
        queue.call(|slow, _| {
            let pending = dequeue(slow);
            close_block(slow);
            for _ in 0..20_000 {
                queue.push('y');
                assert_eq!(queue.pop(), Some('y'));
            }
            let version = slow.root.version.load(&slow.reader);
            let (leaf, rank) = (Route::to_leaf(slow.me.number), pending.1.deqs.start);
            assert!(
                slow.root
                    .complete_dequeue(&version, leaf, rank, &slow.reader)
                    .is_none()
            );
            drop(version);
            assert_eq!(pending.finish(), front);
        });
    }
}

#[test]
fn a_sealer_that_stops_holds_nobody_up() {
    let queue = Queue::new();
    queue.push('a');
    queue.call(|sealer, _| {
        sealer.root.version.load(&sealer.reader).waiting();
        queue.push('b');
        assert_eq!(
            [queue.pop(), queue.pop(), queue.pop()],
            [Some('a'), Some('b'), None]
        );
    });
    assert_eq!(queue.stats().tree_operations, 0);
}
