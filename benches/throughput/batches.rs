//! The queue as a peer that moves 64 values at a time, by batch calls or by single ones.

use std::iter;

use testkit::peers::{Handle, Peer, Threads};
use testkit::race::wait_for;
use waitless::Queue;

use crate::element::Element;

const BATCH: usize = 64;

/// Going in, the key to push 64 times. Coming out, the sum of the 64 that were popped.
pub struct Group(u64);

impl Element for Group {
    const COPIES: u64 = BATCH as u64;

    fn new(key: u64) -> Self {
        Self(key)
    }

    fn into_sum(self) -> u64 {
        self.0
    }
}

pub struct Grouped<const BATCHED: bool>(Queue<u64>);

impl<const BATCHED: bool> Peer for Grouped<BATCHED> {
    const NAME: &'static str = if BATCHED {
        "batches of 64"
    } else {
        "single calls"
    };
    type Item = Group;

    fn for_threads(_: Threads) -> Self {
        Self(Queue::new())
    }

    fn handle(&self, _: usize) -> impl Handle<Group> {
        Worker::<BATCHED> {
            queue: &self.0,
            popped: Vec::with_capacity(BATCH),
        }
    }
}

struct Worker<'a, const BATCHED: bool> {
    queue: &'a Queue<u64>,
    popped: Vec<u64>,
}

impl<const BATCHED: bool> Handle<Group> for Worker<'_, BATCHED> {
    #[inline]
    fn push(&mut self, Group(key): Group) {
        let values = iter::repeat_n(key, BATCH);
        if BATCHED {
            self.queue.push_batch(values);
        } else {
            values.for_each(|value| self.queue.push(value));
        }
    }

    /// Having found one value, it waits for the rest.
    #[inline]
    fn pop(&mut self) -> Option<Group> {
        let Self { queue, popped } = self;
        if !BATCHED {
            let first = queue.pop()?;
            return Some(Group(
                (1..BATCH).fold(first, |sum, _| sum + wait_for(|| queue.pop())),
            ));
        }
        popped.clear();
        let mut more =
            || (queue.pop_batch(BATCH - popped.len(), popped) > 0).then_some(popped.len());
        let mut len = more()?;
        while len < BATCH {
            len = wait_for(&mut more);
        }
        Some(Group(popped.iter().sum()))
    }
}
