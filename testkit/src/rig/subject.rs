//! A queue behind a trait object, so that each scenario is compiled once.

use std::sync::Arc;

use waitless::channel::{self, Receiver, Sender};
use waitless::{BoundedQueue, Hazard, Queue, Reclaim, Stats};

use crate::heap::{self, Meter};
use crate::peers::{Handle, Peer, Plain, Threads};

/// Makes a queue for so many threads. The meter counts what it allocates, but not the queue itself.
pub type Subject = fn(Meter, usize) -> Arc<dyn AnyQueue>;

pub trait AnyQueue: Send + Sync {
    fn with_handle(&self, thread: usize, work: &mut dyn FnMut(&mut dyn Handle<u64>));

    /// Pushes `count` elements, in one call if the queue has such a call.
    fn push_batch(&self, thread: usize, count: u64) {
        self.with_handle(thread, &mut |handle| push(handle, count));
    }

    /// Takes `count` elements, which must be there, in one call if the queue has such a call.
    fn pop_batch(&self, thread: usize, count: u64) {
        self.with_handle(thread, &mut |handle| pop(handle, count));
    }

    /// The same through an iterator.
    fn drain(&self, thread: usize, count: u64) {
        self.with_handle(thread, &mut |handle| pop(handle, count));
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
    Arc::new(meter.measure(|| Queue::<u64, R>::with_reclaimer(R::default())))
}

pub fn with_patience<R: Reclaim + Default, const TRIES: u32>(
    meter: Meter,
    _: usize,
) -> Arc<dyn AnyQueue> {
    Arc::new(meter.measure(|| Queue::<u64, R>::with_patience_and_reclaimer(TRIES, R::default())))
}

/// This crate's queue as `new` makes it, with elements of type `T`.
pub fn holding<T: Payload>(meter: Meter, _: usize) -> Arc<dyn AnyQueue> {
    Arc::new(meter.measure(Queue::<T, Hazard>::new))
}

/// A queue of `peers.rs` with elements of any size.
pub fn plain<Q: Plain<Value: Payload> + Send + 'static>(
    meter: Meter,
    _: usize,
) -> Arc<dyn AnyQueue> {
    struct Other<Q>(Q);

    impl<Q: Plain<Value: Payload> + Send> AnyQueue for Other<Q> {
        fn with_handle(&self, _: usize, work: &mut dyn FnMut(&mut dyn Handle<u64>)) {
            work(&mut Direct(
                || self.0.put(Q::Value::ANY),
                || self.0.take().is_some(),
            ));
        }
    }

    Arc::new(Other(meter.measure(Q::create)))
}

pub fn bounded_queue<T: Payload, const CAPACITY: usize>(
    meter: Meter,
    _: usize,
) -> Arc<dyn AnyQueue> {
    Arc::new(meter.measure(|| BoundedQueue::<T>::new(CAPACITY)))
}

pub fn unbounded_channel<T: Payload>(meter: Meter, _: usize) -> Arc<dyn AnyQueue> {
    Arc::new(meter.measure(channel::unbounded::<T>))
}

/// A bounded channel, through `try_send` and `try_recv`.
pub fn bounded_channel<T: Payload, const CAPACITY: usize>(
    meter: Meter,
    _: usize,
) -> Arc<dyn AnyQueue> {
    Arc::new(meter.measure(|| channel::bounded::<T>(CAPACITY)))
}

/// An element that stands for a `u64`. Only its size matters.
pub trait Payload: Send + 'static {
    const ANY: Self;
}

impl Payload for u64 {
    const ANY: Self = 1;
}

impl<const BYTES: usize> Payload for [u8; BYTES] {
    const ANY: Self = [1; BYTES];
}

/// A handle made of two closures.
struct Direct<Push, Pop>(Push, Pop);

impl<Push: Fn(), Pop: Fn() -> bool> Handle<u64> for Direct<Push, Pop> {
    fn push(&mut self, _: u64) {
        self.0();
    }

    fn pop(&mut self) -> Option<u64> {
        self.1().then_some(u64::ANY)
    }
}

impl<T: Payload, R: Reclaim> AnyQueue for Queue<T, R> {
    fn with_handle(&self, _: usize, work: &mut dyn FnMut(&mut dyn Handle<u64>)) {
        work(&mut Direct(|| self.push(T::ANY), || self.pop().is_some()));
    }

    fn push_batch(&self, _: usize, count: u64) {
        let values = heap::unmeasured(|| Vec::from_iter((0..count).map(|_| T::ANY)));
        Queue::push_batch(self, values);
    }

    fn pop_batch(&self, _: usize, count: u64) {
        let count = count as usize;
        let mut out = heap::unmeasured(|| Vec::with_capacity(count));
        assert_eq!(Queue::pop_batch(self, count, &mut out), count);
    }

    fn drain(&self, _: usize, count: u64) {
        let count = count as usize;
        assert_eq!(Queue::drain(self).take(count).count(), count);
    }

    fn stats(&self) -> Option<Stats> {
        Some(Queue::stats(self))
    }
}

impl<T: Payload> AnyQueue for BoundedQueue<T> {
    fn with_handle(&self, _: usize, work: &mut dyn FnMut(&mut dyn Handle<u64>)) {
        let push = || assert!(self.push(T::ANY).is_ok(), "there is room");
        work(&mut Direct(push, || self.pop().is_some()));
    }
}

impl<T: Payload> AnyQueue for (Sender<T>, Receiver<T>) {
    fn with_handle(&self, _: usize, work: &mut dyn FnMut(&mut dyn Handle<u64>)) {
        let send = || assert!(self.0.try_send(T::ANY).is_ok(), "there is room");
        work(&mut Direct(send, || self.1.try_recv().is_ok()));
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
