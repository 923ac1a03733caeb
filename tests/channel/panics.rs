//! A waker that panics costs no message, and holds up no other waiter.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Wake, Waker};
use std::time::Duration;

use waitless::channel::{RecvFut, SendTimeoutError, TrySendError, bounded, unbounded};

use crate::task::Task;

struct Broken;

/// That of its panic. Whoever drops it unwinds too.
struct Payload;

impl Drop for Payload {
    fn drop(&mut self) {
        resume_unwind(Box::new(()));
    }
}

impl Wake for Broken {
    fn wake(self: Arc<Self>) {
        std::panic::panic_any(Payload);
    }
}

fn with_broken_waker<F: Future + Unpin>(mut future: F) -> F {
    let waker = Waker::from(Arc::new(Broken));
    let poll = Pin::new(&mut future).poll(&mut Context::from_waker(&waker));
    assert!(poll.is_pending());
    future
}

#[track_caller]
fn assert_panics<X>(call: impl FnOnce() -> X) {
    let payload = catch_unwind(AssertUnwindSafe(call)).err();
    std::mem::forget(payload.expect("it returned").downcast::<Payload>().ok());
}

#[test]
fn the_others_that_a_batch_owes_are_still_woken() {
    let (sender, receiver) = unbounded();
    let _broken = [(); 2].map(|()| with_broken_waker(receiver.recv_async()));
    let others = [(); 2].map(|()| Task::asleep(receiver.recv_async()));
    assert_panics(|| sender.send_batch(1..=4));
    assert!(others.iter().all(Task::is_woken));
    assert_eq!(Vec::from_iter(receiver.try_iter()), [1, 2, 3, 4]);
}

#[test]
fn the_last_receiver_still_wakes_everyone_and_drops_the_backlog() {
    let ((sender, receiver), reply) = (bounded(1), Arc::new(()));
    sender.send(Arc::clone(&reply)).unwrap();
    let _broken = [(); 2].map(|()| with_broken_waker(sender.send_async(Arc::default())));
    let other = Task::asleep(sender.send_async(Arc::default()));
    assert_panics(|| drop(receiver));
    assert!(other.is_woken());
    assert_eq!(Arc::strong_count(&reply), 1);
}

/// To drop a pending future takes the channel's lock.
#[test]
fn a_payload_is_not_dropped_under_the_lock() {
    struct Thrower(Mutex<Option<RecvFut<'static, ()>>>);

    impl Wake for Thrower {
        fn wake(self: Arc<Self>) {
            let future = self.0.lock().unwrap().take();
            std::panic::panic_any(future);
        }
    }

    let (sender, receiver) = unbounded();
    let _throwers = [(); 4].map(|()| {
        let mut thrown = receiver.clone().into_recv_async();
        let mut future = receiver.recv_async();
        let poll = Pin::new(&mut thrown).poll(&mut Context::from_waker(Waker::noop()));
        assert!(poll.is_pending());
        let waker = Waker::from(Arc::new(Thrower(Mutex::new(Some(thrown)))));
        let poll = Pin::new(&mut future).poll(&mut Context::from_waker(&waker));
        assert!(poll.is_pending());
        future
    });
    let other = Task::asleep(receiver.recv_async());
    assert!(catch_unwind(AssertUnwindSafe(|| sender.close())).is_err());
    assert!(other.is_woken());
}

#[test]
fn a_send_that_fails_hands_its_message_back() {
    let (sender, receiver) = bounded(1);
    let _broken = [(); 9].map(|()| with_broken_waker(receiver.recv_async()));
    assert_panics(|| sender.send(1));
    assert_eq!(sender.try_send(2), Err(TrySendError::Full(2)));
    let late = sender.send_timeout(3, Duration::from_millis(1));
    assert_eq!(late, Err(SendTimeoutError::Timeout(3)));
    assert_eq!(sender.force_send(4), Ok(Some(1)));
    assert_eq!(receiver.try_recv(), Ok(4));
}

/// Behind a receive that is asleep, the send wakes its own task.
#[test]
fn a_pending_send_keeps_its_message_if_its_own_waker_panics() {
    let (sender, receiver) = bounded(1);
    let _idle = [(); 2].map(|()| Task::asleep(receiver.recv_async()));
    sender.send(1).unwrap();
    let send = with_broken_waker(sender.send_async(2));
    assert_eq!(send.into_inner(), Some(2));
}

#[test]
fn a_last_sender_that_is_dropped_by_one_wakers_panic_raises_no_other() {
    let (sender, receiver) = unbounded();
    let _broken = [(); 2].map(|()| with_broken_waker(receiver.recv_async()));
    assert_panics(move || sender.send(1));
    assert_eq!(Vec::from_iter(&receiver), [1]);
}

#[test]
fn a_batch_that_is_partly_sent_hands_the_rest_back() {
    let (sender, receiver) = bounded(2);
    let _broken = with_broken_waker(receiver.recv_async());
    let rest = Err(TrySendError::Full(vec![3, 4]));
    assert_eq!(sender.try_send_batch(1..=4), rest);
}

#[test]
fn a_receive_returns_its_message() {
    let (sender, receiver) = bounded(2);
    sender.send_batch([1, 2]).unwrap();
    let _broken = [3, 4].map(|message| with_broken_waker(sender.send_async(message)));
    assert_eq!(receiver.recv(), Ok(1));
    assert_eq!(Vec::from_iter(receiver.drain()), [2]);
}

#[test]
fn the_last_receiver_drops_a_backlog_in_which_several_destructors_panic() {
    let ledger = testkit::drops::Ledger::new(3);
    let (sender, receiver) = waitless::channel::unbounded();
    (0..3).for_each(|id| assert!(sender.send(ledger.panicking(id)).is_ok()));
    assert_panics(|| drop(receiver));
    ledger.assert_each_dropped_once();
}
