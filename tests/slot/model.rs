//! What loom and shuttle share: Slot-queue's specification, and scripted calls judged against it.

use std::collections::VecDeque;
use std::sync::Arc;

use waitless::slot::{self, Consumer, Producer};

use crate::harness::{Call, History, Spec};

#[derive(Clone, Debug)]
pub enum Op {
    /// A ring, and elements that enter through it at one moment.
    Push(usize, Vec<u32>),
    /// A ring had exactly this many free cells: what a push that was cut short claims.
    Room(usize, usize),
    /// Takes an element and frees its cell at one moment.
    Pop(Option<u32>),
    /// A limit, and elements that leave at one moment. Their cells are freed later in the call.
    PopBatch(usize, Vec<u32>),
    /// A ring gets one cell back.
    Free(usize),
}

/// A value names its ring.
fn ring_of(value: u32) -> usize {
    value as usize / 100
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Bounded {
    queue: VecDeque<u32>,
    room: Vec<usize>,
}

impl Spec for Bounded {
    type Op = Op;

    fn apply(&mut self, op: &Op) -> bool {
        match *op {
            Op::Push(ring, ref values) => {
                self.queue.extend(values);
                let left = self.room[ring].checked_sub(values.len());
                left.map(|left| self.room[ring] = left).is_some()
            }
            Op::Room(ring, room) => self.room[ring] == room,
            Op::Pop(value) => {
                value.inspect(|&value| self.room[ring_of(value)] += 1);
                self.queue.pop_front() == value
            }
            Op::PopBatch(max, ref values) => {
                let count = max.min(self.queue.len());
                self.queue.drain(..count).eq(values.iter().copied())
            }
            Op::Free(ring) => {
                self.room[ring] += 1;
                true
            }
        }
    }

    /// With one consumer, the order of leaving is known, and it is the order of entering.
    fn forced_pairs(calls: &[Call<Op>]) -> Vec<(usize, usize)> {
        let popped = calls.iter().flat_map(|call| match &call.op {
            Op::Pop(value) => value.as_slice(),
            Op::PopBatch(_, values) => values,
            _ => &[],
        });
        let push_of = |value| {
            let begins_with =
                |call: &Call<Op>| matches!(&call.op, Op::Push(_, v) if v.first() == Some(value));
            calls.iter().position(begins_with)
        };
        let pushes = Vec::from_iter(popped.filter_map(push_of));
        pushes.windows(2).map(|pair| (pair[0], pair[1])).collect()
    }
}

/// In a script, the single call. Any other number is the size of a batch.
pub const ONE: usize = 0;

const CONSUMER: usize = 99;

/// A producer that records its calls.
pub struct Pusher {
    handle: Producer<u32>,
    ring: usize,
    pushed: u32,
    history: Arc<History<Op>>,
}

impl Pusher {
    /// Several pushers may run on one `thread`, which then orders their calls.
    pub fn run(&mut self, thread: usize, script: &[usize]) {
        for &size in script {
            let first = self.ring as u32 * 100 + self.pushed;
            let mut values = Vec::from_iter((first..).take(size.max(1)));
            self.history.record_each(thread, || {
                let count = match size {
                    ONE => usize::from(self.handle.push(first).is_ok()),
                    _ => self.handle.push_batch(&mut values.clone().into()),
                };
                self.pushed += count as u32;
                let cut_short = (count < values.len()).then_some(Op::Room(self.ring, count));
                values.truncate(count);
                cut_short
                    .into_iter()
                    .chain((count > 0).then_some(Op::Push(self.ring, values)))
            });
        }
    }
}

/// The consumer, which records its calls and judges the history.
pub struct Judge {
    handle: Consumer<u32>,
    initial: Bounded,
    pub history: Arc<History<Op>>,
}

impl Judge {
    pub fn run(&mut self, script: &[usize]) {
        for &max in script {
            self.history.record_each(CONSUMER, || {
                if max == ONE {
                    return vec![Op::Pop(self.handle.pop())];
                }
                let mut values = Vec::new();
                assert_eq!(self.handle.pop_batch(max, &mut values), values.len());
                // Ring by ring, in the order in which they first gave an element.
                let mut rings = Vec::from_iter(values.iter().map(|&value| ring_of(value)));
                rings.sort_by_key(|&ring| values.iter().position(|&value| ring_of(value) == ring));
                let frees = rings.into_iter().map(Op::Free);
                [Op::PopBatch(max, values)]
                    .into_iter()
                    .chain(frees)
                    .collect()
            });
        }
    }

    /// Once every producer has been joined: takes what is left, and checks the whole history.
    pub fn finish(mut self) {
        self.history.barrier();
        self.run(&[ONE, usize::MAX]);
        self.history.assert_linearizable(self.initial);
    }
}

/// How many cells the consumer reads ahead, and whether its pops may defer.
pub type Slack = (usize, bool);

/// That of `slot::local`.
pub const NO_SLACK: Slack = (0, false);

pub fn recorded_queue(rings: usize, capacity: usize, slack: Slack) -> (Vec<Pusher>, Judge) {
    let (producers, handle) = match slack {
        NO_SLACK => slot::local(rings, capacity).unwrap(),
        (cells, defers) => slot::as_between_ranks(rings, capacity, cells, defers),
    };
    let history = Arc::new(History::new());
    let pusher = |(ring, handle)| Pusher {
        handle,
        ring,
        pushed: 0,
        history: Arc::clone(&history),
    };
    let pushers = producers.into_iter().enumerate().map(pusher).collect();
    let initial = Bounded {
        queue: VecDeque::new(),
        room: vec![capacity; rings],
    };
    (
        pushers,
        Judge {
            handle,
            initial,
            history,
        },
    )
}
