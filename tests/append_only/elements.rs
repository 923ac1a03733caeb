//! What the queue and the vector ask of their elements, and how they drop them.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe, catch_unwind};
use std::rc::Rc;

use testkit::drops::Ledger;
use waitless::{AppendOnlyQueue, Universal, Vector};

use crate::script::List;
use crate::{on_threads, scaled};

#[test]
fn each_element_is_dropped_once_however_it_leaves() {
    const EACH: usize = scaled(500);
    for leaves_by_iterator in [false, true] {
        let (queued, listed) = (Ledger::new(4 * EACH), Ledger::new(4 * EACH));
        let (queue, vector) = (AppendOnlyQueue::new(), Vector::new());
        on_threads(4, |number| {
            for id in number * EACH..(number + 1) * EACH {
                vector.push(listed.element(id));
                queue.push(queued.element(id));
                if id % 2 == 0 {
                    drop(queue.pop());
                }
            }
        });
        assert_eq!((queued.drops(), listed.drops()), (2 * EACH, 0));
        if leaves_by_iterator {
            queue.into_iter().take(EACH).for_each(drop);
            vector.into_iter().take(EACH).for_each(drop);
        } else {
            drop((queue, vector));
        }
        queued.assert_each_dropped_once();
        listed.assert_each_dropped_once();
    }
}

#[test]
fn a_panicking_destructor_does_not_stop_the_other_drops() {
    fn check<'a, C: FromIterator<testkit::drops::Counted<'a>>>(ledger: &'a Ledger) {
        let element = |id| match id {
            30 | 31 | 99 => ledger.panicking(id),
            _ => ledger.element(id),
        };
        let container: C = (0..100).map(element).collect();
        assert!(catch_unwind(AssertUnwindSafe(|| drop(container))).is_err());
        ledger.assert_each_dropped_once();
    }
    check::<AppendOnlyQueue<_>>(&Ledger::new(100));
    check::<Vector<_>>(&Ledger::new(100));
}

#[test]
fn elements_are_dropped_oldest_first_whoever_pushed_them() {
    struct Noted<'a>(usize, &'a Vector<usize>);
    impl Drop for Noted<'_> {
        fn drop(&mut self) {
            self.1.push(self.0);
        }
    }
    let (order, turn) = (Vector::new(), std::sync::Mutex::new(0));
    let vector = Vector::new();
    for _ in 0..5 {
        on_threads(4, |_| {
            let mut turn = turn.lock().unwrap();
            vector.push(Noted(*turn, &order));
            *turn += 1;
        });
    }
    drop(vector);
    assert!(order.into_iter().eq(0..20));
}

#[test]
fn elements_may_be_empty_large_or_over_aligned() {
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[repr(align(256))]
    struct Aligned(u8);

    fn check<T: PartialEq + std::fmt::Debug>(make: fn(u8) -> T) {
        let values = || (0..scaled(200) as u8).map(make);
        let (queue, vector) = (
            AppendOnlyQueue::from_iter(values()),
            Vector::from_iter(values()),
        );
        assert_eq!(
            (queue.len(), vector.len()),
            (values().len(), values().len())
        );
        for (value, lent) in values().zip(&vector) {
            assert!(std::ptr::from_ref(lent).is_aligned());
            assert_eq!(*lent, value);
            assert_eq!(queue.pop(), Some(value));
        }
    }
    check(|_| ());
    check(|byte| [byte; 16 << 10]);
    check(Aligned);
    check(|byte| (byte % 2 == 0).then_some(byte));
    assert!(Vector::<std::convert::Infallible>::new().is_empty());
}

#[test]
fn one_thread_may_store_what_is_neither_send_nor_static() {
    let shared = RefCell::new(1);
    let (queue, vector) = (AppendOnlyQueue::new(), Vector::new());
    queue.push(Rc::new(&shared));
    vector.push(queue.pop().unwrap());
    *vector[0].borrow_mut() += 1;
    assert_eq!(*shared.borrow(), 2);
}

/// The other direction is in the `compile_fail` examples.
const _: () = {
    const fn shared<T: Send + Sync + UnwindSafe + RefUnwindSafe>() {}
    const fn sent<T: Send>() {}
    const fn synced<T: Send + Sync + UnwindSafe>() {}
    shared::<AppendOnlyQueue<Cell<u8>>>();
    shared::<Vector<String>>();
    shared::<waitless::vector::Iter<'static, String>>();
    sent::<Vector<Cell<u8>>>();
    synced::<Universal<List>>();
};
