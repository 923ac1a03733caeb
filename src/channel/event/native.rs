//! The list of sleepers that ships: `event-listener`, with wakers kept out of its lock.
//!
//! That crate wakes, clones and drops wakers with its mutex held. A waker may well drop its task,
//! say because the executor is gone, and the task's listener would then wait for the same mutex.
//! So the crate only ever sees a [`Relay`], which sets the real waker aside for the notifier.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Instant;

use event_listener::{EventListener, IntoNotification, Listener as _};

/// The wakers of listeners that have been notified, until a notifier runs them.
type Due = Mutex<VecDeque<Waker>>;

/// Wakers are only moved under these locks, so there is nothing that a panic could leave half done.
fn lock<X>(mutex: &Mutex<X>) -> MutexGuard<'_, X> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
pub(super) struct Event {
    event: event_listener::Event,
    /// Allocated by the first listener.
    due: OnceLock<Arc<Due>>,
}

impl Event {
    pub(super) fn listen(&self) -> Listener {
        let relay = Arc::new(Relay {
            waker: Mutex::new(None),
            due: Arc::clone(self.due.get_or_init(Arc::default)),
        });
        let listener = self.event.listen();
        Listener { listener, relay }
    }

    /// Notifies up to `count` listeners that are not notified yet, oldest first. Returns how many.
    pub(super) fn notify(&self, count: usize) -> usize {
        let notified = self.event.notify(count.additional());
        let next_due = || lock(self.due.get()?).pop_front();
        std::iter::from_fn(next_due)
            .take(notified)
            .for_each(Waker::wake);
        notified
    }
}

struct Relay {
    waker: Mutex<Option<Waker>>,
    due: Arc<Due>,
}

impl Wake for Relay {
    fn wake(self: Arc<Self>) {
        let waker = lock(&self.waker).take();
        lock(&self.due).extend(waker);
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// It ends by being ready, or in `wait` or `discard`. A plain drop would notify the next listener
/// with nobody to run its waker.
pub(super) struct Listener {
    listener: EventListener,
    relay: Arc<Relay>,
}

impl Listener {
    /// Ready once it is notified, and then not to be polled again.
    pub(super) fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let waker = context.waker().clone();
        let _previous = lock(&self.relay.waker).replace(waker);
        let relay = Waker::from(Arc::clone(&self.relay));
        Pin::new(&mut self.listener).poll(&mut Context::from_waker(&relay))
    }

    /// Parks the thread, then leaves the list. Returns whether it was notified.
    #[allow(dead_code, reason = "the model checkers park in their own way")]
    pub(super) fn wait(mut self, deadline: Option<Instant>) -> bool {
        let waker = Waker::from(Arc::new(Unpark(thread::current())));
        while self.poll(&mut Context::from_waker(&waker)).is_pending() {
            match deadline.map(|deadline| deadline.checked_duration_since(Instant::now())) {
                None => thread::park(),
                Some(Some(left)) => thread::park_timeout(left),
                Some(None) => return self.discard(),
            }
        }
        true
    }

    /// Leaves the list, and passes nothing on. Returns whether it was notified.
    pub(super) fn discard(self) -> bool {
        self.listener.discard()
    }
}
