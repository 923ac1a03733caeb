//! The list of sleepers that ships: `event-listener`, cut down to what the channel uses.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Instant;

use event_listener::{EventListener, IntoNotification, Listener as _};

#[derive(Default)]
pub(super) struct Event(event_listener::Event);

impl Event {
    pub(super) fn listen(&self) -> Listener {
        Listener(self.0.listen())
    }

    /// Notifies up to `count` listeners that are not notified yet, oldest first. Returns how many.
    pub(super) fn notify(&self, count: usize) -> usize {
        self.0.notify(count.additional())
    }
}

pub(super) struct Listener(EventListener);

impl Listener {
    /// Ready once it is notified, and then not to be polled again.
    pub(super) fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
        Pin::new(&mut self.0).poll(context)
    }

    /// Parks the thread, then leaves the list. Returns whether it was notified.
    #[allow(dead_code, reason = "the model checkers park in their own way")]
    pub(super) fn wait(self, deadline: Option<Instant>) -> bool {
        match deadline {
            Some(deadline) => self.0.wait_deadline(deadline).is_some(),
            None => {
                self.0.wait();
                true
            }
        }
    }

    /// Leaves the list, and passes nothing on. Returns whether it was notified.
    pub(super) fn discard(self) -> bool {
        self.0.discard()
    }
}
