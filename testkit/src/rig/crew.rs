//! One queue, its meter, and threads that do as they are told and stay idle in between.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};
use std::thread::{self, JoinHandle};

use waitless::Stats;

use super::subject::{AnyQueue, Subject};
use crate::heap::{self, Meter};
use crate::peers::Handle;

/// Thread ids belong to the process, so a test that depends on them must keep crews away.
static THREAD_IDS: RwLock<()> = RwLock::new(());

/// Runs `work` while no crew exists.
pub fn alone<X>(work: impl FnOnce() -> X) -> X {
    let _alone = THREAD_IDS.write().unwrap_or_else(PoisonError::into_inner);
    work()
}

/// One of the loads in `subject.rs`.
pub type Load = fn(&mut dyn Handle<u64>, u64);

type Job = Box<dyn FnOnce() + Send>;

struct Member {
    jobs: Sender<Job>,
    thread: JoinHandle<()>,
}

/// A job that has been handed out.
#[must_use]
pub struct Pending<X = ()>(Receiver<X>);

impl<X> Pending<X> {
    pub fn wait(self) -> X {
        self.0.recv().expect("a thread of the crew panicked")
    }
}

pub struct Crew {
    pub meter: Meter,
    queue: Option<Arc<dyn AnyQueue>>,
    members: Vec<Option<Member>>,
    _shared_ids: RwLockReadGuard<'static, ()>,
}

impl Crew {
    pub fn new(subject: Subject, threads: usize) -> Self {
        let _shared_ids = THREAD_IDS.read().unwrap_or_else(PoisonError::into_inner);
        let meter = Meter::new();
        let hire = |_| {
            let (jobs, inbox) = channel::<Job>();
            let thread = thread::spawn(|| inbox.into_iter().for_each(|job| job()));
            Some(Member { jobs, thread })
        };
        Self {
            meter,
            queue: Some(subject(meter, threads)),
            members: (0..threads).map(hire).collect(),
            _shared_ids,
        }
    }

    /// Has `thread` run `job` under the meter.
    pub fn start_job<X: Send + 'static>(
        &self,
        thread: usize,
        job: impl FnOnce(&dyn AnyQueue) -> X + Send + 'static,
    ) -> Pending<X> {
        let (meter, queue) = (self.meter, Arc::clone(self.queue()));
        let (done, pending) = channel();
        let job = Box::new(move || {
            let result = meter.measure(|| job(&*queue));
            drop(queue);
            _ = done.send(result);
        });
        let member = self.members[thread].as_ref().expect("it has exited");
        member.jobs.send(job).expect("it has panicked");
        Pending(pending)
    }

    fn start(&self, thread: usize, load: Load, count: u64) -> Pending<u64> {
        self.start_job(thread, move |queue| {
            heap::calls_in(|| queue.with_handle(thread, &mut |handle| load(handle, count))).all
        })
    }

    /// Returns how often the load called the allocator, as do `run_all` and `run_each`.
    pub fn run(&self, thread: usize, load: Load, count: u64) -> u64 {
        self.start(thread, load, count).wait()
    }

    /// Runs `load` on every thread at once.
    pub fn run_all(&self, load: Load, count: u64) -> u64 {
        let threads = 0..self.members.len();
        let pending: Vec<_> = threads.map(|t| self.start(t, load, count)).collect();
        pending.into_iter().map(Pending::wait).sum()
    }

    /// Runs `load` on every thread, one after another.
    pub fn run_each(&self, load: Load, count: u64) -> u64 {
        let threads = 0..self.members.len();
        threads.map(|t| self.run(t, load, count)).sum()
    }

    pub fn push_batch(&self, thread: usize, count: u64) {
        self.start_job(thread, move |queue| queue.push_batch(thread, count))
            .wait();
    }

    /// Asks thread 0, so that the queue sees no thread beyond the crew.
    pub fn stats(&self) -> Option<Stats> {
        self.start_job(0, |queue| queue.stats()).wait()
    }

    /// The size of the queue's own value, which is not on the meter.
    pub fn inline_bytes(&self) -> usize {
        size_of_val(&**self.queue())
    }

    /// Returns once `thread` has exited and its thread-locals are destroyed.
    pub fn dismiss(&mut self, thread: usize) {
        if let Some(Member { jobs, thread }) = self.members[thread].take() {
            drop(jobs);
            // `Pending::wait` has reported any panic.
            _ = thread.join();
        }
    }

    /// The threads stay alive.
    pub fn drop_queue(&mut self) {
        self.queue = None;
    }

    fn queue(&self) -> &Arc<dyn AnyQueue> {
        self.queue.as_ref().expect("the queue is dropped")
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        (0..self.members.len()).for_each(|thread| self.dismiss(thread));
    }
}
