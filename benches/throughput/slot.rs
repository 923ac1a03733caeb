//! Slot-queue in local memory, as a peer for the loads with one consumer.

use std::sync::{Mutex, MutexGuard};

use crossbeam_utils::CachePadded;
use testkit::peers::{Handle, Peer, Threads};
use testkit::race::wait_for;
use waitless::slot::{self, Consumer, Producer};

/// Of each producer's ring. Unlike the other queues, this one makes a fast producer wait.
const CAPACITY: usize = 4096;

enum End {
    Producer(Producer<u64>),
    Consumer(Consumer<u64>),
}

/// Each thread's end, locked for as long as it has its handle.
pub struct SlotQueue(Vec<CachePadded<Mutex<End>>>);

impl Peer for SlotQueue {
    const NAME: &'static str = "slot::local";
    type Item = u64;

    fn for_threads(Threads { total, pushers }: Threads) -> Self {
        assert_eq!(total, pushers + 1, "Slot-queue has one consumer");
        let (producers, consumer) = slot::local(pushers, CAPACITY).unwrap();
        let ends = producers
            .into_iter()
            .map(End::Producer)
            .chain([End::Consumer(consumer)]);
        Self(ends.map(|end| Mutex::new(end).into()).collect())
    }

    fn handle(&self, thread: usize) -> impl Handle<u64> {
        Held(self.0[thread].try_lock().expect("one handle per thread"))
    }
}

struct Held<'a>(MutexGuard<'a, End>);

impl Handle<u64> for Held<'_> {
    #[inline(always)]
    fn push(&mut self, value: u64) {
        let End::Producer(producer) = &mut *self.0 else {
            panic!("the consumer may not push");
        };
        wait_for(|| producer.push(value).ok());
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<u64> {
        let End::Consumer(consumer) = &mut *self.0 else {
            panic!("a producer may not pop");
        };
        consumer.pop()
    }
}
