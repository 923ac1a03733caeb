//! What the three types allocate, and that it all comes back.

use std::sync::Mutex;

use testkit::heap::Meter;
use waitless::{AppendOnlyQueue, Universal, Vector};

use crate::on_threads;
use crate::script::List;

/// A thread's first call may allocate for its id, which is not any one structure's memory.
fn take_an_id() {
    Vector::new().push(());
}

#[test]
fn everything_is_freed_on_drop() {
    let meter = Meter::new();
    let (queue, vector) = (AppendOnlyQueue::new(), Vector::new());
    let universal = Universal::<List>::default();
    on_threads(8, |_| {
        take_an_id();
        meter.measure(|| {
            for value in 0..1000 {
                vector.push(Box::new(value));
                universal.apply(value);
                queue.push(Box::new(value));
                if value % 3 == 0 {
                    queue.pop();
                }
            }
        });
    });
    assert!(meter.live() > 1 << 20);
    drop((queue, vector, universal));
    assert_eq!(meter.live(), 0);
}

#[test]
fn a_long_history_drops_on_a_small_stack() {
    let meter = Meter::new();
    take_an_id();
    let queue = meter.measure(|| AppendOnlyQueue::from_iter((0..100_000).map(Box::new)));
    let small = std::thread::Builder::new().stack_size(64 << 10);
    small.spawn(|| drop(queue)).unwrap().join().unwrap();
    assert_eq!(meter.live(), 0);
}

#[test]
fn nothing_is_allocated_before_the_first_push() {
    let meter = Meter::new();
    meter.measure(|| {
        let (queue, vector) = (AppendOnlyQueue::<u8>::new(), Vector::<u8>::new());
        assert_eq!((queue.pop(), vector.get(0)), (None, None));
        assert_eq!(Universal::<List>::default().operations().len(), 0);
    });
    assert_eq!(meter.peak(), 0);
}

#[test]
fn polling_an_empty_queue_uses_no_memory() {
    let (meter, queue) = (Meter::new(), AppendOnlyQueue::from_iter([1]));
    queue.pop();
    meter.measure(|| assert!((0..1000).all(|_| queue.pop().is_none())));
    assert_eq!(meter.peak(), 0);
}

#[test]
fn no_push_allocates_in_proportion_to_the_length() {
    let (meter, vector) = (Meter::new(), Vector::new());
    for value in 0..100_000_u64 {
        let before = meter.live();
        meter.measure(|| vector.push(value));
        assert!(meter.live() - before < 16 << 10);
    }
}

/// The threads take turns, which is the worst case: no two pushes share a block. With
/// `--nocapture` it prints the table of docs/append-only.md.
#[test]
fn bytes_per_element_grow_with_the_depth_of_the_tree() {
    const PUSHES: usize = 32 << 10;
    println!("| Threads | Bytes per `u64` |\n| ---: | ---: |");
    for threads in [1_usize, 2, 8, 32] {
        let (meter, vector, turn) = (Meter::new(), Vector::new(), Mutex::new(()));
        on_threads(threads, |_| {
            take_an_id();
            let _turn = turn.lock().unwrap();
            meter.measure(|| (0..PUSHES / threads).for_each(|_| _ = vector.push(0_u64)));
        });
        let bytes = meter.live() / PUSHES;
        println!("| {threads} | {bytes} |");
        let most_levels = 2 * threads.ilog2() as usize + 2;
        assert!(bytes <= 32 + 80 * most_levels);
    }
}
