//! Runs scripted calls on a `Queue`, and judges them as one history.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use waitless::Queue;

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
    /// Many calls at the price of one: loom neither preempts them nor tries other values for
    /// their loads. It still checks them for data races, and tries them at each point of a rival.
    #[cfg(waitless_loom)]
    AtOnce(&'static [Step]),
}

/// The thread number of whoever sets a case up and judges it.
pub const MAIN: usize = 99;

pub struct Subject {
    pub queue: Queue<u32>,
    pub history: History<Op>,
    /// `std`'s atomic, which the model checkers do not see.
    next_value: AtomicU32,
}

impl Subject {
    pub fn new(queue: Queue<u32>) -> Self {
        Self {
            queue,
            history: History::new(),
            next_value: AtomicU32::new(1),
        }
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
                _ => self.history.record_each(thread, || self.perform(step)),
            }
        }
    }

    fn perform(&self, step: Step) -> Vec<Op> {
        let fresh = || self.next_value.fetch_add(1, Relaxed);
        match step {
            Step::Push => {
                let value = fresh();
                self.queue.push(value);
                vec![Op::Push(value)]
            }
            Step::Pop => vec![Op::Pop(self.queue.pop())],
            Step::Len => vec![Op::Len(self.queue.len())],
            Step::IsEmpty => vec![Op::IsEmpty(self.queue.is_empty())],
            Step::PushBatch(count) => {
                let values: Vec<u32> = (0..count).map(|_| fresh()).collect();
                self.queue.push_batch(values.clone());
                vec![Op::PushBatch(values)]
            }
            // Other pops may fall between its own, and it stops short only at an empty queue.
            Step::PopBatch(max) => {
                let mut values = Vec::with_capacity(max);
                let count = self.queue.pop_batch(max, &mut values);
                assert!(count == values.len() && count <= max);
                let results = values.into_iter().map(Some).chain([None]);
                results.take(max).map(Op::Pop).collect()
            }
            #[cfg(waitless_loom)]
            Step::AtOnce(_) => unreachable!("`run` takes it apart"),
        }
    }

    /// Takes what is left as pops that follow every other call, and checks the whole history.
    pub fn judge(self) {
        self.history.barrier();
        let rest = self.queue.into_iter().map(Some).chain([None]).map(Op::Pop);
        self.history.record_each(MAIN, || rest.collect::<Vec<_>>());
        self.history.assert_linearizable(Fifo::default());
        assert_all_freed();
    }
}
