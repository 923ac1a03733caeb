//! One interface to this crate's queue and to the queues that it is measured against.
//!
//! Code that is generic over [`Peer`] compiles to each queue's own calls. Two of the queues want a
//! handle per thread, so every thread asks for one; the others also implement [`Plain`], and their
//! handle is a reference.

use std::collections::VecDeque;
use std::iter;
use std::sync::{Mutex, MutexGuard};

use concurrent_queue::ConcurrentQueue;
use crossbeam_queue::SegQueue;
use waitless::{AppendOnlyQueue, Epoch, Queue, Stats};

/// `waitless::Queue` as `new` makes it.
pub type Waitless<T> = Queue<T>;
/// `waitless::Queue` with the `Epoch` reclaimer.
pub type WaitlessEpoch<T> = Queue<T, Epoch>;
/// `waitless::Queue` at patience 0: every operation takes the tree.
pub struct TreeOnly<T>(pub Queue<T>);
/// crossbeam's `SegQueue`.
pub type Seg<T> = SegQueue<T>;
/// The unbounded queue of `concurrent-queue`.
pub type Concurrent<T> = ConcurrentQueue<T>;
/// A `VecDeque` behind the standard mutex.
pub type Locked<T> = Mutex<VecDeque<T>>;
/// The unbounded lock-free queue of `lfqueue`.
#[cfg(not(miri))]
pub type Lfqueue<T> = lfqueue::UnboundedQueue<T>;

/// The threads that will use a queue, numbered from 0. Any of them may pop.
#[derive(Clone, Copy, Debug)]
pub struct Threads {
    pub total: usize,
    /// How many of them, from number 0 up, may push.
    pub pushers: usize,
}

/// An unbounded queue for many threads.
pub trait Peer: Sync + Sized {
    /// Its name in tables and plots.
    const NAME: &'static str;
    type Item;

    fn for_threads(threads: Threads) -> Self;

    /// The handle of thread number `thread`, which may hold one at a time.
    fn handle(&self, thread: usize) -> impl Handle<Self::Item>;

    /// `Queue::stats`, for the queues of this crate.
    fn statistics(&self) -> Option<Stats> {
        None
    }
}

/// One thread's way into a [`Peer`].
pub trait Handle<T> {
    fn push(&mut self, value: T);
    fn pop(&mut self) -> Option<T>;
}

/// A [`Peer`] that needs neither handles nor a count of its threads.
pub trait Plain: Sync + Sized {
    const LABEL: &'static str;
    type Value;

    fn create() -> Self;
    fn put(&self, value: Self::Value);
    fn take(&self) -> Option<Self::Value>;
    fn report(&self) -> Option<Stats> {
        None
    }
}

impl<Q: Plain> Peer for Q {
    const NAME: &'static str = Q::LABEL;
    type Item = Q::Value;

    fn for_threads(_: Threads) -> Self {
        Q::create()
    }

    #[inline(always)]
    fn handle(&self, _: usize) -> impl Handle<Q::Value> {
        self
    }

    fn statistics(&self) -> Option<Stats> {
        self.report()
    }
}

impl<Q: Plain> Handle<Q::Value> for &Q {
    #[inline(always)]
    fn push(&mut self, value: Q::Value) {
        self.put(value);
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<Q::Value> {
        self.take()
    }
}

/// Implements [`Plain`] from one expression per method.
macro_rules! plain {
    ($peer:ident, $name:literal, $new:expr, |$queue:ident, $value:ident| {
        push: $push:expr, pop: $pop:expr $(, stats: $stats:expr)?
    }) => {
        impl<T: Send> Plain for $peer<T> {
            const LABEL: &'static str = $name;
            type Value = T;

            fn create() -> Self {
                $new
            }

            #[inline(always)]
            fn put(&self, $value: T) {
                let $queue = self;
                $push;
            }

            #[inline(always)]
            fn take(&self) -> Option<T> {
                let $queue = self;
                $pop
            }

            $(fn report(&self) -> Option<Stats> {
                let $queue = self;
                Some($stats)
            })?
        }
    };
}

plain!(Waitless, "waitless", Queue::new(), |queue, value| {
    push: queue.push(value), pop: queue.pop(), stats: queue.stats()
});
plain!(WaitlessEpoch, "waitless, Epoch", Queue::with_reclaimer(Epoch), |queue, value| {
    push: queue.push(value), pop: queue.pop(), stats: queue.stats()
});
plain!(TreeOnly, "waitless, patience 0", TreeOnly(Queue::with_patience(0)), |queue, value| {
    push: queue.0.push(value), pop: queue.0.pop(), stats: queue.0.stats()
});
plain!(AppendOnlyQueue, "AppendOnlyQueue", AppendOnlyQueue::new(), |queue, value| {
    push: queue.push(value), pop: queue.pop()
});
plain!(Seg, "SegQueue", SegQueue::new(), |queue, value| {
    push: queue.push(value), pop: queue.pop()
});
plain!(Concurrent, "concurrent-queue", ConcurrentQueue::unbounded(), |queue, value| {
    push: assert!(queue.push(value).is_ok()), pop: queue.pop().ok()
});
plain!(Locked, "Mutex<VecDeque>", Mutex::default(), |queue, value| {
    push: queue.lock().unwrap().push_back(value), pop: queue.lock().unwrap().pop_front()
});

#[cfg(not(miri))]
impl<T: Send + Sync> Peer for Lfqueue<T> {
    const NAME: &'static str = "lfqueue";
    type Item = T;

    /// With the segment size of the crate's own benchmarks.
    fn for_threads(_: Threads) -> Self {
        Self::with_segment_size(1024)
    }

    /// A handle keeps its hazard pointers, which a call on the queue itself would acquire anew.
    fn handle(&self, _: usize) -> impl Handle<T> {
        self.full_handle()
    }
}

#[cfg(not(miri))]
impl<T: Send + Sync> Handle<T> for lfqueue::UnboundedFullHandle<'_, T> {
    #[inline(always)]
    fn push(&mut self, value: T) {
        self.enqueue(value);
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<T> {
        self.dequeue()
    }
}

/// The wait-free queue of `crtq`: the ends of each thread, locked for as long as it has its handle.
///
/// A push takes longer for every producer that the queue has room for, so there is room for no
/// more than push. Producer k and consumer k share their hazard pointers, so both go to thread k.
pub struct Crtq<T>(Vec<Mutex<CrtqEnds<T>>>);

struct CrtqEnds<T> {
    producer: Option<crtq::Producer<T>>,
    consumer: crtq::Consumer<T>,
}

/// `first` and its clones by their index in `crtq`, which hands out the highest first.
fn by_index<End: Clone>(first: End, count: usize) -> impl Iterator<Item = End> {
    let clones: Vec<_> = (1..count).map(|_| first.clone()).collect();
    iter::once(first).chain(clones.into_iter().rev())
}

impl<T: Send> Peer for Crtq<T> {
    const NAME: &'static str = "crtq";
    type Item = T;

    fn for_threads(Threads { total, pushers }: Threads) -> Self {
        let (producer, consumer) = crtq::channel(pushers - 1, total - 1);
        let mut producers = by_index(producer, pushers);
        let ends = by_index(consumer, total).map(|consumer| CrtqEnds {
            producer: producers.next(),
            consumer,
        });
        Self(ends.map(Mutex::new).collect())
    }

    fn handle(&self, thread: usize) -> impl Handle<T> {
        self.0[thread].try_lock().expect("one handle per thread")
    }
}

impl<T> Handle<T> for MutexGuard<'_, CrtqEnds<T>> {
    #[inline(always)]
    fn push(&mut self, value: T) {
        let producer = self.producer.as_ref().expect("this thread may not push");
        assert!(producer.produce(value).is_ok());
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<T> {
        self.consumer.consume().ok()
    }
}

impl<T> Drop for Crtq<T> {
    /// `crtq` frees its first node before it drops what is left, which may start at that node.
    fn drop(&mut self) {
        if let Ok(ends) = self.0[0].get_mut() {
            while ends.consumer.consume().is_ok() {}
        }
    }
}
