//! Every structure behind one table of functions, of which the host and each loaded library have
//! a copy of their own.

use std::any::TypeId;
use std::collections::VecDeque;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use waitless::channel::{self, Receiver, Sender};
use waitless::{
    AppendOnlyQueue, BoundedQueue, Epoch, Hazard, Queue, Reclaim, Sequential, Universal, Vector,
};

/// A structure that can act as a queue of numbers.
pub trait Subject: Sync {
    fn put(&self, value: u64);
    fn take(&self) -> Option<u64>;

    /// Whether a library that has used it is never unloaded.
    fn keeps_the_library() -> bool {
        false
    }
}

/// One copy's code for one structure.
pub struct Calls<S> {
    pub new: fn() -> S,
    pub put: fn(&S, u64),
    pub take: fn(&S) -> Option<u64>,
}

impl<S: Subject> Calls<S> {
    const fn of(new: fn() -> S) -> Self {
        let (put, take) = (S::put, S::take);
        Self { new, put, take }
    }
}

pub struct Table {
    pub hazard_lane: Calls<Queue<u64, Hazard>>,
    pub hazard_tree: Calls<Queue<u64, Hazard>>,
    pub epoch_lane: Calls<Queue<u64, Epoch>>,
    pub epoch_tree: Calls<Queue<u64, Epoch>>,
    pub bounded_queue: Calls<BoundedQueue<u64>>,
    pub unbounded_channel: Calls<Channel>,
    pub bounded_channel: Calls<Channel>,
    pub append_only_queue: Calls<AppendOnlyQueue<u64>>,
    pub vector: Calls<Log>,
    pub universal: Calls<Universal<Fifo>>,
    pub recv: fn(&Receiver<u64>) -> Option<u64>,
    /// Adds a counter to a queue of the library's own, which counts each as the library is unloaded.
    pub log_until_unloaded: fn(&'static AtomicUsize),
}

static LOG: Queue<&AtomicUsize> = Queue::new();

#[used]
#[cfg_attr(target_os = "linux", unsafe(link_section = ".fini_array"))]
static ON_UNLOADING: extern "C" fn() = {
    extern "C" fn drain() {
        LOG.drain()
            .for_each(|count| _ = count.fetch_add(1, Relaxed));
    }
    drain
};

/// More than any test puts in.
const ROOM: usize = 1 << 16;

#[unsafe(no_mangle)]
pub static PLUGIN_TABLE: Table = Table {
    hazard_lane: Calls::of(Queue::new),
    hazard_tree: Calls::of(|| Queue::with_patience(0)),
    epoch_lane: Calls::of(|| Queue::with_reclaimer(Epoch)),
    epoch_tree: Calls::of(|| Queue::with_patience_and_reclaimer(0, Epoch)),
    bounded_queue: Calls::of(|| BoundedQueue::new(ROOM)),
    unbounded_channel: Calls::of(channel::unbounded),
    bounded_channel: Calls::of(|| channel::bounded(ROOM)),
    append_only_queue: Calls::of(AppendOnlyQueue::new),
    vector: Calls::of(Log::default),
    universal: Calls::of(Universal::default),
    recv: |receiver| receiver.recv().ok(),
    log_until_unloaded: |count| LOG.push(count),
};

impl<R: Reclaim> Subject for Queue<u64, R> {
    fn put(&self, value: u64) {
        self.push(value);
    }

    fn take(&self) -> Option<u64> {
        self.pop()
    }

    fn keeps_the_library() -> bool {
        TypeId::of::<R>() == TypeId::of::<Epoch>()
    }
}

impl Subject for BoundedQueue<u64> {
    fn put(&self, value: u64) {
        self.push(value).unwrap();
    }

    fn take(&self) -> Option<u64> {
        self.pop()
    }
}

pub type Channel = (Sender<u64>, Receiver<u64>);

impl Subject for Channel {
    fn put(&self, value: u64) {
        self.0.send(value).unwrap();
    }

    fn take(&self) -> Option<u64> {
        self.1.try_recv().ok()
    }
}

impl Subject for AppendOnlyQueue<u64> {
    fn put(&self, value: u64) {
        self.push(value);
    }

    fn take(&self) -> Option<u64> {
        self.pop()
    }
}

#[derive(Default)]
pub struct Log {
    values: Vector<u64>,
    taken: AtomicUsize,
}

impl Subject for Log {
    fn put(&self, value: u64) {
        self.values.push(value);
    }

    fn take(&self) -> Option<u64> {
        let mut index = self.taken.load(Relaxed);
        loop {
            let value = *self.values.get(index)?;
            match (self.taken).compare_exchange(index, index + 1, Relaxed, Relaxed) {
                Ok(_) => return Some(value),
                Err(later) => index = later,
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct Fifo(VecDeque<u64>);

impl Sequential for Fifo {
    /// A value to put, or `None` to take one.
    type Operation = Option<u64>;
    type Response = Option<u64>;

    fn apply(&mut self, operation: &Option<u64>) -> Option<u64> {
        let Some(value) = *operation else {
            return self.0.pop_front();
        };
        self.0.push_back(value);
        None
    }
}

impl Subject for Universal<Fifo> {
    fn put(&self, value: u64) {
        self.apply(Some(value));
    }

    fn take(&self) -> Option<u64> {
        self.apply(None)
    }
}
