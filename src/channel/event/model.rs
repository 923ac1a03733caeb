//! The list of sleepers under loom and shuttle: the one that ships, with its lock made visible.
//!
//! Every call holds a mutex of the checker's. So the checker sees the ordering that the real mutex
//! gives, and when it switches threads inside a waker, nobody blocks on the real one.

#[path = "native.rs"]
mod native;

use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Instant;

use crate::sync::checker::future::block_on;
use crate::sync::checker::sync::Mutex;

#[derive(Default)]
pub(super) struct Event {
    event: native::Event,
    lock: Arc<Mutex<()>>,
}

impl Event {
    pub(super) fn listen(&self) -> Listener {
        let _held = self.lock.lock();
        Listener {
            listener: Some(self.event.listen()),
            lock: Arc::clone(&self.lock),
        }
    }

    pub(super) fn notify(&self, count: usize) -> usize {
        let _held = self.lock.lock();
        self.event.notify(count)
    }
}

pub(super) struct Listener {
    /// `None` once it is off the list. It is only ever dropped with the lock held.
    listener: Option<native::Listener>,
    lock: Arc<Mutex<()>>,
}

impl Listener {
    pub(super) fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let _held = self.lock.lock();
        let listener = self.listener.as_mut().expect("it is on the list");
        listener.poll(context).map(|()| self.listener = None)
    }

    /// The checkers have no clock, so a deadline passes whenever they next run this thread.
    pub(super) fn wait(mut self, deadline: Option<Instant>) -> bool {
        if deadline.is_some() {
            return self.discard();
        }
        block_on(poll_fn(|context| self.poll(context)));
        true
    }

    pub(super) fn discard(mut self) -> bool {
        let _held = self.lock.lock();
        self.listener.take().is_some_and(native::Listener::discard)
    }
}

impl Drop for Listener {
    /// Only a failed execution leaves one on the list, and by then the checker cannot be called.
    fn drop(&mut self) {
        std::mem::forget(self.listener.take());
    }
}
