//! Calls on different queues are sequentially consistent: if each of two threads changes one queue
//! and then checks the other, they cannot both find nothing.

use std::cell::Cell;
use std::rc::Rc;

use waitless::with_total_order;

use crate::harness::fifo::Op;
use crate::harness::script::Step::{
    self, Close, Elsewhere, IsClosed, IsEmpty, IsFull, Len, Pop, PopBatch, Push, PushBatch,
};
use crate::harness::script::Subject;
use crate::harness::subjects::{DEFAULT, bounded, new_bounded, new_unbounded, unbounded};
use crate::harness::{explore, race};

/// A way to change a queue.
#[derive(Clone, Copy)]
pub struct Path {
    pub subject: fn() -> Subject,
    /// What each thread does before the race. It leaves the queue empty.
    pub before: &'static [Step],
    pub change: Step,
}

const LANE: Path = Path {
    subject: || unbounded(DEFAULT),
    before: &[Push, Pop, Push, Pop],
    change: Push,
};

pub const TREE_BESIDE_A_LANE: Path = Path {
    before: &[PushBatch(3), PopBatch(3), Pop],
    change: PushBatch(3),
    ..LANE
};

pub const TREE_ALONE: Path = Path {
    subject: || unbounded(0),
    before: &[Push, Pop],
    change: Push,
};

/// Every thread's cursor is in its current lane. So a check of it passes no fence, which would cover
/// for one that the other queue lacks.
pub const OTHER: Path = Path {
    subject: || unbounded(DEFAULT).after(&[Push, Pop]),
    before: &[IsEmpty, IsEmpty],
    change: Push,
};

const CHECKS: &[Step] = &[Pop, Len, IsEmpty];

pub fn finds_nothing(ops: &[Op]) -> bool {
    use Op::{IsClosed, IsEmpty, IsFull, Len, Pop, PushBatch};
    matches!(
        ops,
        [Pop(None) | Len(0) | IsEmpty(true) | IsFull(false) | IsClosed(false) | PushBatch(_)]
    )
}

/// Thread i changes queue i, and then makes the other queue's check. Further `threads` only prepare.
fn cross(threads: usize, queues: [(Path, Step); 2]) {
    explore(1, move || {
        let subjects = Rc::new(queues.map(|(path, _)| (path.subject)()));
        let blind = Rc::new(Cell::new(0));
        let count = Rc::clone(&blind);
        race(threads, move |me| {
            for (subject, (path, _)) in subjects.iter().zip(queues) {
                subject.run(me, path.before);
            }
            let (subjects, count) = (Rc::clone(&subjects), Rc::clone(&count));
            move || {
                if me < 2 {
                    subjects[me].perform(me, queues[me].0.change);
                    let found = subjects[1 - me].perform(me, queues[1 - me].1);
                    count.set(count.get() + u8::from(finds_nothing(&found)));
                }
            }
        });
        assert!(blind.get() < 2, "both found nothing");
    });
}

fn check(path: Path, checks: &[Step]) {
    with_total_order(|| {
        for &check in checks {
            cross(2, [(path, check), (OTHER, IsEmpty)]);
        }
    });
}

#[test]
fn in_the_lane() {
    check(LANE, CHECKS);
}

#[test]
fn in_a_bounded_lane() {
    let subject = || bounded(1, DEFAULT);
    check(Path { subject, ..LANE }, &[Pop, IsFull, Push]);
}

#[test]
fn in_a_call_that_makes_the_root() {
    check(
        Path {
            subject: || new_unbounded(DEFAULT),
            before: &[],
            change: PushBatch(2),
        },
        CHECKS,
    );
}

#[test]
fn among_the_few_slots() {
    let subject = || new_bounded(1, DEFAULT);
    let path = Path {
        subject,
        before: &[],
        change: Push,
    };
    check(path, &[Pop, Len, IsEmpty, Push]);
}

#[test]
fn through_the_tree_beside_a_lane() {
    check(TREE_BESIDE_A_LANE, CHECKS);
}

#[test]
fn at_patience_0() {
    check(TREE_ALONE, CHECKS);
}

/// With four threads only every other replacement of the root is followed by a scan and its fence.
#[test]
fn through_the_tree_with_no_scan() {
    let subjects: [fn() -> Subject; 2] = [|| unbounded(0), || unbounded(0).after(&[Pop])];
    with_total_order(|| {
        for subject in subjects {
            let path = Path {
                subject,
                ..TREE_ALONE
            };
            cross(4, [(path, IsEmpty), (OTHER, IsEmpty)]);
        }
    });
}

#[test]
fn in_closing() {
    type Make = fn() -> Subject;
    let subjects: [(Make, _, &[Step]); 3] = [
        (|| new_bounded(2, DEFAULT), &[][..], &[IsClosed, Push]),
        // Here the closing makes the root.
        (|| new_bounded(2, 0), &[Elsewhere], &[IsClosed]),
        (|| bounded(2, DEFAULT), LANE.before, &[IsClosed, Push]),
    ];
    for (subject, before, checks) in subjects {
        check(
            Path {
                subject,
                before,
                change: Close,
            },
            checks,
        );
    }
}
