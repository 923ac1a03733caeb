//! The total order of `SeqCst` accesses and fences, which loom has only for fences.
//!
//! It is taken to be the order in which they run. Then C++20 forbids a load to miss a write if
//!
//! - the write is `SeqCst`, and the load is too or follows a later fence of its own thread; or
//! - the load is `SeqCst`, and the writer has passed a fence since the write.
//!
//! Nothing else is ordered: an `Acquire` load after a `SeqCst` CAS may still return an old value.

use std::cell::Cell;
use std::sync::atomic::Ordering::{self, Relaxed, SeqCst};
use std::sync::{Arc, Mutex};

/// When a thread last passed a `SeqCst` fence. Loom does not see `std`'s atomics.
type Fenced = Arc<std::sync::atomic::AtomicU64>;

std::thread_local! {
    /// Runs only inside `with_total_order`. A test's model threads all run on its one real thread.
    static CLOCK: Cell<Option<u64>> = const { Cell::new(None) };
}

loom::thread_local! {
    static FENCED: Fenced = Fenced::default();
}

/// Runs `models` with these rules. Without them a model has more executions than C++20 allows, so
/// a case that passes there shows that it does not depend on them.
pub fn with_total_order(models: impl FnOnce()) {
    CLOCK.set(Some(0));
    models();
    CLOCK.set(None);
}

/// The time, and the running thread's latest fence.
fn tick() -> Option<(u64, Fenced)> {
    let now = CLOCK.get()? + 1;
    CLOCK.set(Some(now));
    Some((now, FENCED.try_with(Arc::clone).unwrap_or_default()))
}

pub(super) fn note_fence() {
    if let Some((now, fenced)) = tick() {
        fenced.store(now, Relaxed);
    }
}

struct Write {
    bits: u64,
    time: u64,
    is_seq_cst: bool,
    writer: Fenced,
}

/// The writes to one atomic, oldest first.
#[derive(Default)]
pub(super) struct Writes(Mutex<Vec<Write>>);

impl Writes {
    pub(super) fn note(&self, bits: u64, order: Ordering) {
        if let Some((time, writer)) = tick() {
            self.0.lock().unwrap().push(Write {
                bits,
                time,
                is_seq_cst: order == SeqCst,
                writer,
            });
        }
    }

    /// Whether a load by the running thread may return `bits`.
    pub(super) fn allow(&self, bits: u64, order: Ordering) -> bool {
        let Some((_, reader)) = tick() else {
            return true;
        };
        let is_binding = |write: &Write| match order {
            SeqCst => write.is_seq_cst || write.writer.load(Relaxed) > write.time,
            _ => write.is_seq_cst && reader.load(Relaxed) > write.time,
        };
        let writes = self.0.lock().unwrap();
        let oldest = writes.iter().rposition(is_binding);
        oldest.is_none_or(|oldest| writes[oldest..].iter().any(|write| write.bits == bits))
    }
}
