//! Calls on different queues are sequentially consistent: if each of two threads changes one queue
//! and then checks the other, they cannot both find nothing.

use std::cell::Cell;
use std::rc::Rc;

use loom::sync::atomic::Ordering::{self, Acquire, Release, SeqCst};
use waitless::with_total_order;

use crate::harness::fifo::Op;
use crate::harness::script::Step::{
    self, Close, IsClosed, IsEmpty, IsFull, Len, Pop, PopBatch, Push, PushBatch,
};
use crate::harness::script::Subject;
use crate::harness::subjects::{DEFAULT, bounded, unbounded};
use crate::harness::{explore, race};
use crate::sync::atomic::{AtomicBool, fence};

/// A way to change a queue.
#[derive(Clone, Copy)]
struct Path {
    subject: fn() -> Subject,
    /// What each thread does before the race. It leaves the queue empty.
    before: &'static [Step],
    change: Step,
}

const LANE: Path = Path {
    subject: || unbounded(DEFAULT),
    before: &[Push, Pop, Push, Pop],
    change: Push,
};

/// Every thread's cursor is in its current lane. So a check of it passes no fence, which would cover
/// for one that the other queue lacks.
const OTHER: Path = Path {
    subject: || unbounded(DEFAULT).after(&[Push, Pop]),
    before: &[IsEmpty, IsEmpty],
    change: Push,
};

const CHECKS: &[Step] = &[Pop, Len, IsEmpty];

fn finds_nothing(ops: &[Op]) -> bool {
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
fn in_a_queue_that_has_no_root_yet() {
    check(
        Path {
            before: &[],
            ..LANE
        },
        CHECKS,
    );
}

#[test]
fn in_the_first_element() {
    let subject = || bounded(1, DEFAULT);
    let path = Path {
        subject,
        before: &[],
        change: Push,
    };
    check(path, &[Pop, Len, IsEmpty, Push]);
}

#[test]
fn through_the_tree_beside_a_lane() {
    let before = &[PushBatch(3), PopBatch(3), Pop];
    check(
        Path {
            before,
            change: PushBatch(3),
            ..LANE
        },
        CHECKS,
    );
}

#[test]
fn at_patience_0() {
    let subject = || unbounded(0);
    check(
        Path {
            subject,
            before: &[Push, Pop],
            change: Push,
        },
        CHECKS,
    );
}

/// With four threads only every other replacement of the root is followed by a scan and its fence.
#[test]
fn through_the_tree_with_no_scan() {
    let subjects: [fn() -> Subject; 2] = [|| unbounded(0), || unbounded(0).after(&[Pop])];
    with_total_order(|| {
        for subject in subjects {
            let path = Path {
                subject,
                before: &[Push, Pop],
                change: Push,
            };
            cross(4, [(path, IsEmpty), (OTHER, IsEmpty)]);
        }
    });
}

#[test]
fn in_closing() {
    let subject = || bounded(2, DEFAULT);
    for before in [&[], LANE.before] {
        check(
            Path {
                subject,
                before,
                change: Close,
            },
            &[IsClosed, Push],
        );
    }
}

/// Whether two threads can each set a flag and then miss the other's. Each has an ordering for its
/// store, perhaps a fence, and an ordering for its load.
fn can_both_miss(threads: [(Ordering, bool, Ordering); 2]) -> bool {
    std::thread_local!(static BOTH_MISSED: Cell<bool> = const { Cell::new(false) });
    crate::sync::with_total_order(|| {
        loom::model(move || {
            let flags = Rc::new([false; 2].map(AtomicBool::new));
            let run = move |flags: &[AtomicBool; 2], me: usize| {
                let (store, has_fence, load) = threads[me];
                flags[me].store(true, store);
                has_fence.then(|| fence(SeqCst));
                flags[1 - me].load(load)
            };
            let shared = Rc::clone(&flags);
            let other = loom::thread::spawn(move || run(&shared, 1));
            if !(run(&flags, 0) | other.join().unwrap()) {
                BOTH_MISSED.set(true);
            }
        });
    });
    BOTH_MISSED.take()
}

#[test]
fn the_total_order_forbids_only_what_the_memory_model_does() {
    let (strong, fenced) = ((SeqCst, false, SeqCst), (Release, true, Acquire));
    for other in [strong, fenced] {
        assert!(!can_both_miss([strong, other]) && !can_both_miss([other, strong]));
        assert!(can_both_miss([(SeqCst, false, Acquire), other]));
        assert!(can_both_miss([(Release, false, SeqCst), other]));
    }
}
