//! One interface to the queues and channels under comparison.

use concurrent_queue::ConcurrentQueue;
use crossbeam_queue::{ArrayQueue, SegQueue};
use waitless::{BoundedQueue, Queue, channel};

pub trait Fifo: Sync {
    /// Only a queue with no bound gets `None`.
    fn make(capacity: Option<usize>) -> Self;
    /// Returns whether there was room.
    fn put(&self, value: u64) -> bool;
    fn take(&self) -> Option<u64>;
    /// How many calls took the tree, if it can tell.
    fn tree_calls(&self) -> Option<u64> {
        None
    }
}

/// Implements [`Fifo`] from one expression per method.
macro_rules! fifo {
    ($type:ty, |$capacity:pat_param, $queue:ident, $value:ident| {
        make: $make:expr, put: $put:expr, take: $take:expr $(, tree: $tree:expr)?
    }) => {
        impl Fifo for $type {
            fn make($capacity: Option<usize>) -> Self {
                $make
            }

            fn put(&self, $value: u64) -> bool {
                let $queue = self;
                $put
            }

            fn take(&self) -> Option<u64> {
                let $queue = self;
                $take
            }

            $(fn tree_calls(&self) -> Option<u64> {
                let $queue = self;
                Some($tree)
            })?
        }
    };
}

pub type Channel = (channel::Sender<u64>, channel::Receiver<u64>);
pub type CrossbeamChannel = (
    crossbeam_channel::Sender<u64>,
    crossbeam_channel::Receiver<u64>,
);

fifo!(Queue<u64>, |_, queue, value| {
    make: Self::new(),
    put: { queue.push(value); true },
    take: queue.pop(),
    tree: queue.stats().tree_operations
});
fifo!(SegQueue<u64>, |_, queue, value| {
    make: Self::new(), put: { queue.push(value); true }, take: queue.pop()
});
fifo!(ConcurrentQueue<u64>, |_, queue, value| {
    make: Self::unbounded(), put: queue.push(value).is_ok(), take: queue.pop().ok()
});
fifo!(BoundedQueue<u64>, |capacity, queue, value| {
    make: Self::new(capacity.expect("it is bounded")),
    put: queue.push(value).is_ok(),
    take: queue.pop()
});
fifo!(ArrayQueue<u64>, |capacity, queue, value| {
    make: Self::new(capacity.expect("it is bounded")),
    put: queue.push(value).is_ok(),
    take: queue.pop()
});
fifo!(Channel, |capacity, ends, value| {
    make: capacity.map_or_else(channel::unbounded, channel::bounded),
    put: ends.0.try_send(value).is_ok(),
    take: ends.1.try_recv().ok()
});
fifo!(CrossbeamChannel, |capacity, ends, value| {
    make: capacity.map_or_else(crossbeam_channel::unbounded, crossbeam_channel::bounded),
    put: ends.0.try_send(value).is_ok(),
    take: ends.1.try_recv().ok()
});
