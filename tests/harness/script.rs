//! Runs scripted calls on some kind of queue, and judges them as one history.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use waitless::door::Refusal;

use super::fifo::{Fifo, Op};
use super::history::History;
use super::marks::assert_all_freed;

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Push,
    Pop,
    Len,
    IsEmpty,
    PushBatch(usize),
    PopBatch(usize),
    // For a queue with a capacity.
    IsFull,
    ForcePush,
    Close,
    IsClosed,
    /// Calls on other queues, until the thread has given up the record that it keeps.
    Elsewhere,
    // For the lane alone: to replace it by its successor, and to drop the thread's cursor.
    Seal,
    Leave,
    /// Many calls at the price of one: loom neither preempts them nor tries other values for
    /// their loads. It still checks them for data races, and tries them at each point of a rival.
    #[cfg(waitless_loom)]
    AtOnce(&'static [Step]),
}

/// The thread number of whoever sets a case up and judges it.
pub const MAIN: usize = 99;

/// A kind of queue.
pub trait Target {
    /// Makes the call, with `values` if it pushes, and says what it did.
    fn perform(&self, thread: usize, step: Step, values: &[u32]) -> Vec<Op>;

    fn into_elements(self: Box<Self>) -> Vec<u32>;

    /// Has this thread keep a record, if there are records.
    #[cfg(waitless_loom)]
    fn get_busy(&self, thread: usize) {
        (0..2).for_each(|_| _ = self.perform(thread, Step::IsEmpty, &[]));
    }

    /// Has its next call that passes `mark` run `action` there.
    #[cfg(waitless_loom)]
    fn stop_at(&self, mark: &'static str, action: Box<dyn FnOnce()>) {
        waitless::probe::stop_at(mark, 1, action);
    }
}

/// What a push of `values` did, if the queue took this many of them.
pub fn pushed(values: &[u32], outcome: Result<usize, Refusal>) -> Vec<Op> {
    match outcome {
        Ok(count) if count == values.len() => vec![Op::PushBatch(values.into())],
        Ok(0) => panic!("a push took nothing, and gave no reason"),
        Ok(count) => vec![Op::RoomAtMost(count), Op::PushBatch(values[..count].into())],
        Err(Refusal::Full) => vec![Op::RoomAtMost(0)],
        Err(Refusal::Closed) => vec![Op::IsClosed(true)],
    }
}

/// What `pop_batch` did. Other pops may fall between its own, and it stops short of `max` only at
/// an empty queue.
pub fn popped(max: usize, pop_batch: impl FnOnce(&mut Vec<u32>) -> usize) -> Vec<Op> {
    let mut values = Vec::with_capacity(max);
    let count = pop_batch(&mut values);
    assert!(count == values.len() && count <= max);
    let results = values.into_iter().map(Some).chain([None]);
    results.take(max).map(Op::Pop).collect()
}

pub struct Subject {
    target: Box<dyn Target>,
    capacity: usize,
    pub history: History<Op>,
    /// `std`'s atomic, which the model checkers do not see.
    next_value: AtomicU32,
}

// SAFETY: the model checkers run all their threads on one real thread.
unsafe impl Sync for Subject {}

impl Subject {
    pub fn new(target: impl Target + 'static, capacity: usize) -> Self {
        Self {
            target: Box::new(target),
            capacity,
            history: History::new(),
            next_value: AtomicU32::new(1),
        }
    }

    /// The subject, once these calls are over.
    pub fn after(self, script: &[Step]) -> Self {
        self.run(MAIN, script);
        self.history.barrier();
        self
    }

    #[cfg(waitless_loom)]
    pub fn stop_at(&self, mark: &'static str, action: Box<dyn FnOnce()>) {
        self.target.stop_at(mark, action);
    }

    /// Runs a thread's calls before a race. If there are any, it first gets a record to keep.
    #[cfg(waitless_loom)]
    pub fn prepare(&self, thread: usize, script: &[Step]) {
        if !script.is_empty() {
            self.target.get_busy(thread);
        }
        self.run(thread, script);
    }

    pub fn run(&self, thread: usize, script: &[Step]) {
        for &step in script {
            match step {
                #[cfg(waitless_loom)]
                Step::AtOnce(steps) => {
                    // A step of its own, at which loom can switch threads.
                    loom::sync::atomic::AtomicBool::new(false).store(true, Relaxed);
                    loom::stop_exploring();
                    self.run(thread, steps);
                    loom::explore();
                }
                Step::Elsewhere => waitless::call_elsewhere(),
                _ => (self.history).record_each(thread, || self.perform(thread, step)),
            }
        }
    }

    /// Makes one call, and does not record it.
    pub fn perform(&self, thread: usize, step: Step) -> Vec<Op> {
        let count = match step {
            Step::Push | Step::ForcePush => 1,
            Step::PushBatch(count) => count as u32,
            _ => 0,
        };
        let first = self.next_value.fetch_add(count, Relaxed);
        (self.target).perform(thread, step, &Vec::from_iter(first..first + count))
    }

    /// Takes what is left as pops that follow every other call, and checks the whole history.
    pub fn judge(self) {
        let rest = self.target.into_elements();
        assert!(rest.len() <= self.capacity, "it rests over its capacity");
        self.history.barrier();
        let pops = rest.into_iter().map(Some).chain([None]).map(Op::Pop);
        self.history.record_each(MAIN, || pops);
        (self.history).assert_linearizable(Fifo::with_capacity(self.capacity));
        assert_all_freed();
    }
}
