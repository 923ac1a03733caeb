//! A record of calls, with what is known of their order.
//!
//! The recorder uses `std`'s mutex, and never holds it during a call. Loom and shuttle run all
//! their threads on one real thread and do not see that mutex, so it orders nothing in the model.
//!
//! Under shuttle, a call that returns before another starts must take effect first. Under loom it
//! need not, unless it also *happens before* it: a load may return an older value. So there the
//! clock stands still between two [`History::barrier`]s, and only each thread's own order counts.

use std::fmt::Write;
use std::sync::{Mutex, MutexGuard};

use super::linearize::{Spec, linearize};

/// One finished call. `op` holds its arguments and its result.
#[derive(Clone, Debug)]
pub struct Call<O> {
    pub thread: usize,
    pub start: u64,
    pub end: u64,
    pub op: O,
}

/// Whether call number `a` must take effect before number `b`. Each thread's calls are in order.
pub fn precedes<O>(calls: &[Call<O>], a: usize, b: usize) -> bool {
    calls[a].end < calls[b].start || (calls[a].thread == calls[b].thread && a < b)
}

pub struct History<O>(Mutex<Log<O>>);

struct Log<O> {
    now: u64,
    calls: Vec<Call<O>>,
}

impl<O> Default for History<O> {
    fn default() -> Self {
        let calls = Vec::new();
        Self(Mutex::new(Log { now: 0, calls }))
    }
}

impl<O> History<O> {
    pub fn new() -> Self {
        Self::default()
    }

    fn log(&self) -> MutexGuard<'_, Log<O>> {
        self.0.lock().expect("the recorder does not panic")
    }

    fn tick(&self) -> u64 {
        let mut log = self.log();
        log.now += u64::from(!cfg!(waitless_loom));
        log.now
    }

    /// Runs `call`, which describes what it did, on behalf of the thread numbered `thread`.
    pub fn record(&self, thread: usize, call: impl FnOnce() -> O) {
        self.record_each(thread, || [call()]);
    }

    /// For a call that promises to be several operations, in order, with others' in between.
    pub fn record_each<I: IntoIterator<Item = O>>(&self, thread: usize, call: impl FnOnce() -> I) {
        // Lets the thread pause between calls. Otherwise each would start as the last one ends,
        // and overlap more of the others than it has to.
        #[cfg(waitless_shuttle)]
        shuttle::thread::sleep(std::time::Duration::ZERO);
        let start = self.tick();
        let ops = call();
        let end = self.tick();
        self.log().calls.extend(ops.into_iter().map(|op| Call {
            thread,
            start,
            end,
            op,
        }));
    }

    /// Declares that every call so far happens before every later one, as at a spawn or a join.
    pub fn barrier(&self) {
        self.log().now += 1;
    }

    /// Panics, and shows the history, unless some order of its calls is legal from `initial`.
    #[track_caller]
    pub fn assert_linearizable<S: Spec<Op = O>>(&self, initial: S)
    where
        O: std::fmt::Debug,
    {
        let calls = std::mem::take(&mut self.log().calls);
        assert!(!calls.is_empty(), "no call was recorded");
        if linearize(initial, &calls).is_none() {
            let mut table = String::new();
            for call in &calls {
                let (thread, start, end) = (call.thread, call.start, call.end);
                writeln!(
                    table,
                    "  thread {thread} {start:>4}..{end:<4} {:?}",
                    call.op
                )
                .unwrap();
            }
            panic!("the history is not linearizable:\n{table}");
        }
    }
}
