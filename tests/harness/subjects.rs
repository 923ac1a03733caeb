//! The crate's two kinds of queue, as subjects of scripts.

use std::collections::VecDeque;

use waitless::Queue;
use waitless::door::{self, Closable};

use super::fifo::Op;
use super::script::{Step, Subject, Target, popped, pushed};

/// The patience of `Queue::new` and `BoundedQueue::new`.
pub const DEFAULT: u32 = 64;

/// A `Queue` that has its root, and no record yet.
pub fn unbounded(patience: u32) -> Subject {
    let queue = Queue::with_patience(patience);
    door::take_root(&queue);
    Subject::new(queue, usize::MAX)
}

/// The same for the queue under a `BoundedQueue` or a channel.
pub fn bounded(capacity: usize, patience: u32) -> Subject {
    let queue = Closable::with_patience(capacity, patience);
    queue.take_root();
    Subject::new(queue, capacity)
}

/// A `Queue` as it is made, with two slots and no root.
pub fn new_unbounded(patience: u32) -> Subject {
    Subject::new(Queue::with_patience(patience), usize::MAX)
}

pub fn new_bounded(capacity: usize, patience: u32) -> Subject {
    Subject::new(Closable::with_patience(capacity, patience), capacity)
}

impl Target for Queue<u32> {
    fn perform(&self, _: usize, step: Step, values: &[u32]) -> Vec<Op> {
        vec![match step {
            Step::Push => {
                self.push(values[0]);
                Op::Push(values[0])
            }
            Step::PushBatch(_) => {
                self.push_batch(values.iter().copied());
                Op::PushBatch(values.into())
            }
            Step::Pop => Op::Pop(self.pop()),
            Step::PopBatch(max) => return popped(max, |out| self.pop_batch(max, out)),
            Step::Len => Op::Len(self.len()),
            Step::IsEmpty => Op::IsEmpty(self.is_empty()),
            _ => unreachable!("a `Queue` has no {step:?}"),
        }]
    }

    fn into_elements(self: Box<Self>) -> Vec<u32> {
        self.into_iter().collect()
    }
}

impl Target for Closable {
    fn perform(&self, _: usize, step: Step, values: &[u32]) -> Vec<Op> {
        let mut held = values.first().copied();
        match step {
            Step::Push => {
                let outcome = self.push(&mut held);
                assert_eq!(held, outcome.err().map(|_| values[0]));
                pushed(values, outcome.map(|()| 1))
            }
            Step::PushBatch(_) => {
                let mut rest = VecDeque::from(values.to_vec());
                let outcome = self.push_batch(&mut rest);
                assert_eq!(rest, &values[outcome.unwrap_or(0)..]);
                pushed(values, outcome)
            }
            Step::ForcePush => match self.force_push(&mut held) {
                Ok(()) => vec![Op::Force(values[0]), Op::Displace(held)],
                Err(_) => {
                    assert_eq!(held, Some(values[0]));
                    vec![Op::IsClosed(true)]
                }
            },
            Step::Pop => vec![Op::Pop(self.pop())],
            Step::PopBatch(max) => popped(max, |out| self.pop_batch(max, out)),
            Step::Len => vec![Op::Len(self.len())],
            Step::IsEmpty => vec![Op::IsEmpty(self.is_empty())],
            Step::IsFull => vec![Op::IsFull(self.is_full())],
            Step::Close => vec![Op::Close(self.close())],
            Step::IsClosed => vec![Op::IsClosed(self.is_closed())],
            _ => unreachable!("a `Closable` has no {step:?}"),
        }
    }

    fn into_elements(self: Box<Self>) -> Vec<u32> {
        self.into_iter().collect()
    }
}
