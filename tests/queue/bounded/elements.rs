//! Each element is dropped once, whether it waits in the first box, in the lane or nowhere.

use std::panic::{AssertUnwindSafe, catch_unwind};

use testkit::drops::Ledger;
use waitless::BoundedQueue;

#[test]
fn a_refused_or_displaced_element_is_the_callers() {
    for capacity in [1, 2, 300] {
        let (ledger, queue) = (Ledger::new(capacity + 2), BoundedQueue::new(capacity));
        (0..capacity).for_each(|id| queue.push(ledger.element(id)).unwrap());
        let refused = queue.push(ledger.element(capacity)).unwrap_err();
        let displaced = queue.force_push(ledger.element(capacity + 1)).unwrap();
        assert_eq!((refused.id, displaced.id, ledger.drops()), (capacity, 0, 0));
        drop(queue);
        assert_eq!(ledger.drops(), capacity);
        drop((refused, displaced));
        ledger.assert_each_dropped_once();
    }
}

#[test]
fn the_first_elements_are_dropped_once_however_they_leave() {
    for pushes in 0..=3 {
        for (pops, taken) in [(0, 0), (1, 0), (0, 1), (1, 1), (3, 0)] {
            let (ledger, queue) = (Ledger::new(pushes), BoundedQueue::new(3));
            ledger.elements().for_each(|it| queue.push(it).unwrap());
            let mut left: Vec<_> = (0..pops).filter_map(|_| queue.pop()).collect();
            left.extend(queue.into_iter().take(taken));
            assert!(left.iter().map(|it| it.id).eq(0..pushes.min(pops + taken)));
            assert_eq!(ledger.drops(), pushes - left.len());
            drop(left);
            ledger.assert_each_dropped_once();
        }
    }
}

#[test]
fn a_panicking_destructor_leaves_the_rest_dropped_once() {
    for count in [1, 2, 200] {
        let (ledger, queue) = (Ledger::new(count), BoundedQueue::new(count));
        queue.push(ledger.panicking(0)).unwrap();
        (1..count).for_each(|id| queue.push(ledger.element(id)).unwrap());
        assert!(catch_unwind(AssertUnwindSafe(|| drop(queue))).is_err());
        ledger.assert_each_dropped_once();
    }
}

/// The first box keeps two flags in its address, and a position in a segment has 16 bits.
#[test]
fn zero_sized_elements_fill_it_exactly() {
    for capacity in [1, 2, 70_000] {
        let queue = BoundedQueue::new(capacity);
        for _ in 0..2 {
            assert_eq!(std::iter::from_fn(|| queue.push(()).ok()).count(), capacity);
            assert_eq!((queue.force_push(()), queue.len()), (Some(()), capacity));
            assert_eq!(std::iter::from_fn(|| queue.pop()).count(), capacity);
        }
    }
}
