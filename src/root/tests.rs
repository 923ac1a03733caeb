//! Scenarios that stop an operation halfway, which only code inside the crate can do.

use std::mem::MaybeUninit;
use std::sync::Arc;

use super::operation::{Element, Operation, Response};
use super::refresh::Cause;
use super::visit::Visit;
use crate::Queue;
use crate::lane::Segment;
use crate::rank::Deq;
use crate::reclaim::Hazard;
use crate::tree::Part;
use crate::tree::block::{Floor, Totals};

type Process<'a> = Visit<'a, char, Hazard>;

/// A dequeue that is in the tree, and has not looked for its answer.
struct Pending<'a>(&'a Process<'a>, Deq, Arc<Response<Element<char>>>);

impl Pending<'_> {
    fn finish(self) -> Option<char> {
        let mut answer = MaybeUninit::uninit();
        let found = self.0.finish_dequeue(self.1, &self.2, &mut answer);
        // SAFETY: it has been filled.
        found.then(|| unsafe { answer.assume_init() })
    }
}

/// Carries an operation to the top of the tree, but not into the root.
fn start(process: &Process, part: Part<Operation<char>>) -> Totals {
    let (leaf, parts) = (process.my_leaf(), [part].into_iter());
    (process.root.tree).append(leaf, Floor::default(), parts, &process.reader)
}

fn enqueue(process: &Process, value: char) {
    let payload = Operation::Enqueue {
        segment: Segment::copy_of(&[MaybeUninit::new(value)]),
        leaf: process.me.number,
        asks: None,
    };
    start(
        process,
        Part {
            enqs: 1,
            deqs: 0,
            payload,
        },
    );
}

fn dequeue<'a>(process: &'a Process) -> Pending<'a> {
    let response = Response::new();
    let before = start(process, Process::dequeue_part(&response));
    Pending(process, before.deqs, response)
}

/// Refreshes the root, and returns how many enqueues and dequeues its new block holds.
fn close_block(process: &Process) -> (u64, u64) {
    assert!(process.refresh(Cause::Tree));
    let block = *process.load().blocks.newest();
    (block.enqs.len(), block.deqs.len())
}

/// `E(a) E(e) D2 | E(b) D4 D5 | E(d) E(f) E(h) D1 | E(c) D3 | E(g)`, with `D6` still on its way.
#[test]
fn figure_2_of_the_paper_gives_each_dequeue_its_answer() {
    let figure = |p1: &Process, p2: &Process, p3: &Process, p4: &Process| {
        let mut by_leaf = [p1, p2, p3, p4];
        by_leaf.sort_by_key(|process| process.me.number);
        let [p1, p2, p3, p4] = by_leaf;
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
    // Nested calls hold different records, and so different leaves.
    let queue = Queue::with_patience(0);
    queue.visit(|p1| {
        queue.visit(|p2| queue.visit(|p3| queue.visit(|p4| figure(p1, p2, p3, p4))));
    });
    assert_eq!(queue.into_iter().collect::<String>(), "cg");
}

#[test]
fn a_dequeue_whose_blocks_were_collected_gets_its_answer_from_help() {
    for (patience, front) in [(0, Some('x')), (0, None), (16, Some('x')), (16, None)] {
        let queue = Queue::with_patience(patience);
        let pairs = |count| {
            for _ in 0..count {
                queue.push('y');
                assert_eq!(queue.pop(), Some('y'));
            }
        };
        // So that the segment has the size that it will keep.
        pairs(200);
        queue.push_batch(front);
        queue.visit(|slow| {
            let pending = dequeue(slow);
            close_block(slow);
            // Laps, which must leave the element's slot alone.
            pairs(2_000);
            // A backlog, so that a lane is sealed often enough to finish some phases.
            let len = if patience == 0 { 200 } else { 100_000 };
            (0..len).for_each(|_| queue.push('y'));
            assert_eq!(queue.drain().filter(|&it| it == 'y').count(), len);
            let version = slow.load();
            let (leaf, rank) = (slow.my_leaf(), pending.1);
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
    queue.visit(|sealer| {
        sealer.load().freeze();
        queue.push('b');
        assert_eq!(
            [queue.pop(), queue.pop(), queue.pop()],
            [Some('a'), Some('b'), None]
        );
    });
    assert_eq!(queue.stats().tree_operations, 0);
}
