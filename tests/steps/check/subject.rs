//! The queues that are measured.

use std::cell::Cell;
use std::rc::Rc;

use waitless::{AppendOnlyQueue, Queue, Reclaim};

use super::michael_scott::MichaelScott;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Push,
    Pop,
}

/// A handle that performs an operation on one queue, or with `None` makes its thread a busy one.
pub type Handle = Rc<dyn Fn(Option<Operation>)>;

/// Has this thread keep a record of `queue`, which takes a root and some calls.
pub fn get_busy<R: Reclaim>(queue: &Queue<u64, R>, is_first: bool) {
    // Its seat may have been an earlier thread's.
    waitless::call_elsewhere();
    if is_first {
        queue.push_batch([ELEMENT; 2]);
        assert_eq!(queue.drain().take(2).count(), 2);
    }
    (0..64).for_each(|_| _ = queue.is_empty());
}

const ELEMENT: u64 = 0x5eed;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Default,
    /// The same, with each call from a thread that has not used the queue lately.
    Cold,
    /// The lane beside the tree, with so little patience that a few threads fall into the tree.
    PatienceTwo,
    PatienceZero,
    MichaelScott,
    AppendOnly,
}

impl Subject {
    pub const ALL: [Self; 6] = [
        Self::Default,
        Self::Cold,
        Self::PatienceTwo,
        Self::PatienceZero,
        Self::MichaelScott,
        Self::AppendOnly,
    ];

    /// Its name on the command line.
    pub fn option(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Cold => "cold",
            Self::PatienceTwo => "patience-2",
            Self::PatienceZero => "patience-0",
            Self::MichaelScott => "michael-scott",
            Self::AppendOnly => "append-only",
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "waitless",
            Self::Cold => "waitless, cold",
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
        let ours = |queue| handle(queue, Queue::push, Queue::pop, get_busy);
        match self {
            Self::Default | Self::Cold => ours(Queue::new()),
            Self::PatienceTwo => ours(Queue::with_patience(2)),
            Self::PatienceZero => ours(Queue::with_patience(0)),
            Self::MichaelScott => handle(
                MichaelScott::new(),
                MichaelScott::push,
                MichaelScott::pop,
                |_, _| (),
            ),
            Self::AppendOnly => handle(
                AppendOnlyQueue::new(),
                AppendOnlyQueue::push,
                AppendOnlyQueue::pop,
                |_, _| (),
            ),
        }
    }
}

fn handle<Q: 'static>(
    queue: Q,
    push: fn(&Q, u64),
    pop: fn(&Q) -> Option<u64>,
    get_busy: fn(&Q, bool),
) -> Handle {
    let is_new = Cell::new(true);
    Rc::new(move |operation| match operation {
        Some(Operation::Push) => push(&queue, ELEMENT),
        // An empty pop is cheaper, so no schedule lets the queue run dry.
        Some(Operation::Pop) => assert_eq!(pop(&queue), Some(ELEMENT)),
        None => get_busy(&queue, is_new.replace(false)),
    })
}
