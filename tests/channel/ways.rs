//! The ways in which a thread can ask for a message and not wait for one.

use std::time::{Duration, Instant};

use waitless::channel::{Receiver, Select, Selector};

pub type Way = fn(&Receiver<i32>) -> Option<i32>;

pub const WITHOUT_WAITING: [Way; 6] = [
    |receiver| receiver.try_recv().ok(),
    |receiver| receiver.drain().next(),
    |receiver| receiver.recv_deadline(Instant::now()).ok(),
    |receiver| {
        let mut messages = Vec::new();
        receiver.try_recv_many(&mut messages, 4).ok()?;
        messages.pop()
    },
    |receiver| {
        let selector = Selector::new().recv(receiver, Result::ok);
        selector.wait_timeout(Duration::ZERO).ok()?
    },
    |receiver| {
        let mut select = Select::new();
        select.recv(receiver);
        select.try_select().ok()?.recv(receiver).ok()
    },
];
