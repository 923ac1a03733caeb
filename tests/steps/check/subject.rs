//! The queues that are measured.

use std::rc::Rc;

use waitless::{AppendOnlyQueue, Queue};

use super::michael_scott::MichaelScott;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Push,
    Pop,
}

/// A handle that performs an operation on one queue.
pub type Handle = Rc<dyn Fn(Operation)>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Default,
    /// The lane beside the tree, with so little patience that a few threads fall into the tree.
    PatienceTwo,
    PatienceZero,
    MichaelScott,
    AppendOnly,
}

impl Subject {
    pub const ALL: [Self; 5] = [
        Self::Default,
        Self::PatienceTwo,
        Self::PatienceZero,
        Self::MichaelScott,
        Self::AppendOnly,
    ];

    /// Its name on the command line.
    pub fn option(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::PatienceTwo => "patience-2",
            Self::PatienceZero => "patience-0",
            Self::MichaelScott => "michael-scott",
            Self::AppendOnly => "append-only",
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "waitless",
            Self::PatienceTwo => "waitless, patience 2",
            Self::PatienceZero => "waitless, patience 0",
            Self::MichaelScott => "Michael-Scott",
            Self::AppendOnly => "AppendOnlyQueue",
        }
    }

    /// The name of its calls of one kind, or of all of them.
    pub fn name_of(self, kind: Option<Operation>) -> String {
        let suffix = match kind {
            Some(Operation::Push) => "::push",
            Some(Operation::Pop) => "::pop",
            None => "",
        };
        format!("{}{suffix}", self.name())
    }

    pub fn create(self) -> Handle {
        match self {
            Self::Default => handle(Queue::new(), Queue::push, Queue::pop),
            Self::PatienceTwo => handle(Queue::with_patience(2), Queue::push, Queue::pop),
            Self::PatienceZero => handle(Queue::with_patience(0), Queue::push, Queue::pop),
            Self::MichaelScott => {
                handle(MichaelScott::new(), MichaelScott::push, MichaelScott::pop)
            }
            Self::AppendOnly => handle(
                AppendOnlyQueue::new(),
                AppendOnlyQueue::push,
                AppendOnlyQueue::pop,
            ),
        }
    }
}

fn handle<Q: 'static>(queue: Q, push: fn(&Q, u64), pop: fn(&Q) -> Option<u64>) -> Handle {
    const ELEMENT: u64 = 0x5eed;
    Rc::new(move |operation| match operation {
        Operation::Push => push(&queue, ELEMENT),
        // An empty pop is cheaper, so no schedule lets the queue run dry.
        Operation::Pop => assert_eq!(pop(&queue), Some(ELEMENT)),
    })
}
