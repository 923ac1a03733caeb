//! A queue of `u64` behind a trait object, so that each scenario is compiled once.

use std::sync::Arc;

use waitless::{Queue, Reclaim, Stats};

use crate::heap::{self, Meter};
use crate::peers::{Handle, Peer, Threads};

/// Makes a queue for so many threads. The meter counts what it allocates, but not the queue itself.
pub type Subject = fn(Meter, usize) -> Arc<dyn AnyQueue>;

pub trait AnyQueue: Send + Sync {
    fn with_handle(&self, thread: usize, work: &mut dyn FnMut(&mut dyn Handle<u64>));

    /// Pushes `count` elements, in one call if the queue has such a call.
    fn push_batch(&self, thread: usize, count: u64) {
        self.with_handle(thread, &mut |handle| push(handle, count));
    }

    fn stats(&self) -> Option<Stats> {
        None
    }
}

/// Any queue of `peers.rs`.
pub fn peer<Q: Peer<Item = u64> + Send + 'static>(meter: Meter, total: usize) -> Arc<dyn AnyQueue> {
    struct Other<Q>(Q);

    impl<Q: Peer<Item = u64> + Send> AnyQueue for Other<Q> {
        fn with_handle(&self, thread: usize, work: &mut dyn FnMut(&mut dyn Handle<u64>)) {
            work(&mut self.0.handle(thread));
        }
    }

    let pushers = total;
    Arc::new(Other(
        meter.measure(|| Q::for_threads(Threads { total, pushers })),
    ))
}

/// This crate's queue at its default patience.
pub fn ours<R: Reclaim + Default>(meter: Meter, _: usize) -> Arc<dyn AnyQueue> {
    Arc::new(meter.measure(|| Queue::with_reclaimer(R::default())))
}

pub fn with_patience<R: Reclaim + Default, const TRIES: u32>(
    meter: Meter,
    _: usize,
) -> Arc<dyn AnyQueue> {
    Arc::new(meter.measure(|| Queue::with_patience_and_reclaimer(TRIES, R::default())))
}

impl<R: Reclaim> AnyQueue for Queue<u64, R> {
    fn with_handle(&self, _: usize, work: &mut dyn FnMut(&mut dyn Handle<u64>)) {
        struct Direct<'a, R: Reclaim>(&'a Queue<u64, R>);

        impl<R: Reclaim> Handle<u64> for Direct<'_, R> {
            fn push(&mut self, value: u64) {
                self.0.push(value);
            }

            fn pop(&mut self) -> Option<u64> {
                self.0.pop()
            }
        }

        work(&mut Direct(self));
    }

    fn push_batch(&self, _: usize, count: u64) {
        Queue::push_batch(self, heap::unmeasured(|| Vec::from_iter(0..count)));
    }

    fn stats(&self) -> Option<Stats> {
        Some(Queue::stats(self))
    }
}

pub fn push(handle: &mut dyn Handle<u64>, count: u64) {
    (0..count).for_each(|value| handle.push(value));
}

/// Pops `count` elements, which must be there.
pub fn pop(handle: &mut dyn Handle<u64>, count: u64) {
    (0..count).for_each(|_| assert!(handle.pop().is_some(), "an element is missing"));
}

/// Pops `count` times from a queue that must be empty.
pub fn poll(handle: &mut dyn Handle<u64>, count: u64) {
    (0..count).for_each(|_| assert_eq!(handle.pop(), None));
}

/// Pushes and pops in turn, `operations` times in all.
pub fn pairs(handle: &mut dyn Handle<u64>, operations: u64) {
    for value in 0..operations / 2 {
        handle.push(value);
        pop(handle, 1);
    }
}
