//! One interface for the three ways of getting elements to one rank.

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Equivalence, Source};
use waitless::slot::mpi::{Endpoint, create};

use crate::locked::Locked;

pub const CONSUMER: i32 = 0;

pub trait Funnel {
    /// Returns how many of `values` went in.
    fn push(&mut self, values: &[u64]) -> usize;

    /// Puts up to `max` elements in `out`, which is empty.
    fn pop(&mut self, max: usize, out: &mut Vec<u64>);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Slot,
    Locked,
    Messages,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Slot, Self::Locked, Self::Messages];

    pub fn name(self) -> &'static str {
        match self {
            Self::Slot => "Slot-queue",
            Self::Locked => "One ring under `MPI_Win_lock`",
            Self::Messages => "`MPI_Send`, `MPI_Recv`",
        }
    }

    /// Collectively makes a queue with room for `each` elements from each producer.
    pub fn make(self, world: &SimpleCommunicator, each: usize) -> Box<dyn Funnel + '_> {
        match self {
            Self::Slot => Box::new(create::<u64>(world, CONSUMER, each).unwrap()),
            Self::Locked => Box::new(Locked::new(world, each * (world.size() as usize - 1))),
            Self::Messages => Box::new(Messages(world)),
        }
    }
}

impl Funnel for Endpoint<u64> {
    fn push(&mut self, values: &[u64]) -> usize {
        match self {
            Self::Producer(producer) => producer.push_batch(values).unwrap(),
            Self::Consumer(_) => unreachable!("the consumer does not push"),
        }
    }

    fn pop(&mut self, max: usize, out: &mut Vec<u64>) {
        match self {
            Self::Consumer(consumer) if max == 1 => out.extend(consumer.pop().unwrap()),
            Self::Consumer(consumer) => drop(consumer.pop_batch(max, out).unwrap()),
            Self::Producer(_) => unreachable!("a producer does not pop"),
        }
    }
}

/// The second baseline. It keeps no order across ranks, and has no bound.
struct Messages<'a>(&'a SimpleCommunicator);

impl Funnel for Messages<'_> {
    fn push(&mut self, values: &[u64]) -> usize {
        self.0.process_at_rank(CONSUMER).send(values);
        values.len()
    }

    fn pop(&mut self, max: usize, out: &mut Vec<u64>) {
        out.resize(max, 0);
        let status = self.0.any_process().receive_into(&mut out[..]);
        out.truncate(status.count(u64::equivalent_datatype()) as usize);
    }
}
