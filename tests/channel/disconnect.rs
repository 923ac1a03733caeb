//! What happens when the last sender or the last receiver goes.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use testkit::drops::Ledger;
use waitless::channel::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, Sender, TryRecvError, bounded,
    unbounded,
};

use crate::task::Task;
use crate::{many, pause};

#[test]
fn the_backlog_comes_before_the_disconnect() {
    let (sender, receiver) = unbounded();
    (0..1000).for_each(|number| sender.send(number).unwrap());
    drop(sender);
    assert!(receiver.is_disconnected());
    assert!(receiver.iter().eq(0..1000));
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
}

#[test]
fn the_last_sender_wakes_every_receiver() {
    let (sender, receiver) = unbounded::<i32>();
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| assert_eq!(receiver.recv(), Err(RecvError::Disconnected)));
            scope.spawn(|| {
                let outcome = receiver.recv_timeout(Duration::MAX);
                assert_eq!(outcome, Err(RecvTimeoutError::Disconnected));
            });
        }
        pause();
        drop(sender);
    });
}

#[test]
fn the_last_receiver_hands_every_blocked_message_back() {
    let (sender, receiver) = bounded(1);
    sender.send(0).unwrap();
    let mut tasks = [1, 2, 3].map(|message| Task::asleep(sender.send_async(message)));
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(sender.send(4), Err(SendError(4))));
        scope.spawn(|| {
            let outcome = sender.send_timeout(5, Duration::MAX);
            assert_eq!(outcome, Err(SendTimeoutError::Disconnected(5)));
        });
        pause();
        drop(receiver);
    });
    for (task, message) in tasks.iter_mut().zip(1..) {
        assert!(task.is_woken());
        assert_eq!(task.poll(), Err(SendError(message)).into());
    }
}

#[test]
fn the_last_receiver_drops_the_backlog_at_once() {
    let ledger = Ledger::new(1000);
    let (sender, receiver) = bounded(1000);
    ledger.elements().for_each(|job| sender.send(job).unwrap());
    drop(receiver.clone());
    assert_eq!(ledger.drops(), 0);
    drop(receiver);
    ledger.assert_each_dropped_once();
    assert!(sender.is_empty() && !sender.is_full());
}

#[test]
fn a_request_that_races_with_the_last_receiver_is_never_left_waiting() {
    for _ in 0..many(200) / 2 {
        let ((requests, server), start) = (unbounded(), Barrier::new(3));
        thread::scope(|scope| {
            for _ in 0..2 {
                scope.spawn(|| {
                    let (reply_to, reply) = bounded::<()>(1);
                    start.wait();
                    while requests.send(reply_to.clone()).is_ok() && requests.len() < 1000 {}
                    drop(reply_to);
                    assert_eq!(reply.recv(), Err(RecvError::Disconnected));
                });
            }
            start.wait();
            drop(server.recv());
            drop(server);
        });
    }
}

#[test]
fn a_destructor_that_panics_strands_no_message_and_no_sender() {
    let ledger = Ledger::new(4);
    let (sender, receiver) = bounded(3);
    for job in [ledger.element(0), ledger.panicking(1), ledger.element(2)] {
        sender.send(job).unwrap();
    }
    let mut blocked = Task::asleep(sender.send_async(ledger.element(3)));
    assert!(catch_unwind(AssertUnwindSafe(|| drop(receiver))).is_err());
    assert_eq!(ledger.drops(), 3);
    assert!(blocked.is_woken());
    assert!(matches!(blocked.poll(), std::task::Poll::Ready(Err(_))));
    drop(blocked);
    drop(sender);
    ledger.assert_each_dropped_once();
}

#[test]
fn a_destructor_may_use_the_channel_that_held_it() {
    /// Tries to queue itself again when it is dropped.
    struct Retry(Option<Sender<Retry>>);

    impl Drop for Retry {
        fn drop(&mut self) {
            if let Some(sender) = self.0.take() {
                assert!(sender.send(Retry(None)).is_err());
            }
        }
    }

    let (sender, receiver) = bounded(2);
    for _ in 0..2 {
        sender.send(Retry(Some(sender.clone()))).unwrap();
    }
    assert_eq!(sender.sender_count(), 3);
    drop(receiver);
    assert_eq!(sender.sender_count(), 1);
}

#[test]
fn a_worker_that_panics_disconnects() {
    let (sender, receiver) = bounded(1);
    let worker = thread::spawn(move || {
        let job = receiver.recv();
        std::panic::resume_unwind(Box::new(job));
    });
    let refused = (0..).find_map(|job| sender.send(job).err());
    assert!(matches!(refused, Some(SendError(1..))));
    assert!(worker.join().is_err());
}

#[test]
fn closing_wakes_both_sides_and_keeps_the_backlog() {
    let ((sender, receiver), (quiet, empty)) = (bounded(1), unbounded::<i32>());
    sender.send(1).unwrap();
    let (send, recv) = (sender.send_async(2), empty.recv_async());
    let (mut send, mut recv) = (Task::asleep(send), Task::asleep(recv));
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(sender.send(3), Err(SendError(3))));
        scope.spawn(|| assert_eq!(empty.recv(), Err(RecvError::Disconnected)));
        pause();
        assert!(receiver.close() && quiet.close());
    });
    assert!(send.is_woken() && recv.is_woken());
    assert_eq!(send.poll(), Err(SendError(2)).into());
    assert_eq!(recv.poll(), Err(RecvError::Disconnected).into());
    assert!(!sender.close() && sender.is_disconnected() && receiver.is_disconnected());
    assert_eq!(Vec::from_iter(receiver), [1]);
}

#[test]
fn every_send_that_beats_a_close_is_received() {
    for capacity in [0, 1, 64].repeat(many(90) / 3) {
        let (sender, receiver) = &bounded(capacity);
        thread::scope(|scope| {
            let send = || (0..).take_while(|_| sender.send(()).is_ok()).count();
            let senders = [(); 2].map(|()| scope.spawn(send));
            let before = receiver.iter().take(fastrand::usize(0..100)).count();
            receiver.close();
            let received = before + receiver.iter().count();
            let sent = senders.map(|sender| sender.join().unwrap());
            assert_eq!(sent[0] + sent[1], received);
        });
    }
}

#[test]
fn a_weak_sender_neither_keeps_nor_revives_the_channel() {
    let (sender, receiver) = unbounded();
    let weak = sender.downgrade().clone();
    let second = weak.upgrade().unwrap();
    assert_eq!(receiver.sender_count(), 2);
    second.send(1).unwrap();
    drop((sender, second));
    assert!(weak.upgrade().is_none() && receiver.sender_count() == 0);
    assert_eq!(Vec::from_iter(receiver), [1]);
    assert!(weak.upgrade().is_none());
}

#[test]
fn closed_is_ready_once_nothing_can_be_sent_and_takes_no_other_wake_up() {
    for (capacity, by_close) in [(0, false), (1, false), (1, true)] {
        let (sender, receiver) = bounded(capacity);
        let [cancelled, mut first, second] = [(); 3].map(|()| Task::asleep(sender.closed()));
        drop((cancelled, receiver.clone()));
        let _ = (sender.try_send(1), receiver.try_recv(), sender.try_send(2));
        assert!(!first.is_woken() && first.poll().is_pending());
        let _kept = by_close.then(|| (receiver.clone(), receiver.close()));
        drop(receiver);
        assert!(first.is_woken() && second.is_woken() && first.poll().is_ready());
        futures_lite::future::block_on(sender.closed());
    }
}
