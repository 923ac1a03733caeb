//! Random programs on a channel, in which every call picks its own way to wait. A lost wake-up
//! leaves a thread asleep, which shuttle reports as a deadlock.

use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use fastrand::Rng;
use shuttle::future::block_on;
use shuttle::thread;
use waitless::channel::{Receiver, Sender, bounded, unbounded};

use crate::harness::check_schedules;

/// The model runs out a timeout whenever it likes; the real clock must not.
const HOUR: Duration = Duration::from_secs(3600);

fn any_channel<T>(rng: &mut Rng) -> (Sender<T>, Receiver<T>) {
    match rng.usize(0..4) {
        0 => unbounded(),
        size => bounded(size.div_ceil(2)),
    }
}

/// Polls once with a waker that does nothing. The caller then cancels the future.
fn poll_once<F: Future + Unpin>(future: &mut F) -> Poll<F::Output> {
    Pin::new(future).poll(&mut Context::from_waker(Waker::noop()))
}

/// Sends in some way. `None` if it gave up, or found the channel disconnected.
fn offer<T>(sender: &Sender<T>, message: T, rng: &mut Rng) -> Option<()> {
    match rng.u8(0..6) {
        0 => sender.try_send(message).ok(),
        1 => sender.send_timeout(message, HOUR).ok(),
        2 => match poll_once(&mut sender.send_async(message)) {
            Poll::Ready(result) => result.ok(),
            Poll::Pending => None,
        },
        3 => block_on(sender.send_async(message)).ok(),
        _ => sender.send(message).ok(),
    }
}

/// Receives in some way. `None` if it gave up, or found the channel disconnected.
fn ask<T>(receiver: &Receiver<T>, rng: &mut Rng) -> Option<T> {
    match rng.u8(0..6) {
        0 => receiver.try_recv().ok(),
        1 => receiver.recv_timeout(HOUR).ok(),
        2 => match poll_once(&mut receiver.recv_async()) {
            Poll::Ready(result) => result.ok(),
            Poll::Pending => None,
        },
        3 => block_on(receiver.recv_async()).ok(),
        _ => receiver.recv().ok(),
    }
}

/// Nobody disconnects, so nothing but its own wake-up can rescue a sleeper.
#[test]
fn every_message_arrives_once_and_in_order() {
    check_schedules(20_000, |rng| {
        let (sender, receiver) = &any_channel::<(usize, usize)>(rng);
        let (senders, receivers) = (rng.usize(1..=3), rng.usize(1..=3));
        let (each, received) = (rng.usize(1..=2), &Mutex::new(Vec::new()));
        thread::scope(|scope| {
            for from in 0..senders {
                let mut rng = rng.fork();
                scope.spawn(move || {
                    for number in 0..each {
                        if offer(sender, (from, number), &mut rng).is_none() {
                            sender.send((from, number)).unwrap();
                        }
                        assert!(sender.len() <= sender.capacity().unwrap_or(usize::MAX));
                    }
                });
            }
            for first in 0..receivers {
                let mut rng = rng.fork();
                scope.spawn(move || {
                    let mut next = vec![0; senders];
                    for _ in (first..senders * each).step_by(receivers) {
                        let (from, number) =
                            ask(receiver, &mut rng).unwrap_or_else(|| receiver.recv().unwrap());
                        assert!(number >= next[from], "out of order");
                        next[from] = number + 1;
                        received.lock().unwrap().push((from, number));
                    }
                });
            }
        });
        let mut received = received.lock().unwrap().clone();
        received.sort_unstable();
        let sent = (0..senders).flat_map(|from| (0..each).map(move |number| (from, number)));
        assert_eq!(received, sent.collect::<Vec<_>>());
        assert!(sender.is_empty() && !sender.is_full());
    });
}

/// Threads take a token, which is a message or a place, and put it back. One that gives up does not
/// come back, so a wake-up that it keeps is lost for good.
#[test]
fn those_who_give_up_leave_nobody_asleep() {
    check_schedules(20_000, |rng| {
        let (sender, receiver) = &any_channel::<()>(rng);
        let tokens_are_places = sender.capacity().is_some() && rng.bool();
        thread::scope(|scope| {
            for _ in 0..rng.usize(3..=4) {
                let mut rng = rng.fork();
                scope.spawn(move || {
                    if tokens_are_places {
                        offer(sender, (), &mut rng).inspect(|()| receiver.recv().unwrap())
                    } else {
                        ask(receiver, &mut rng).inspect(|()| sender.send(()).unwrap())
                    }
                });
            }
            if !tokens_are_places {
                sender.send(()).unwrap();
            }
        });
        assert_eq!(receiver.len(), usize::from(!tokens_are_places));
    });
}

#[test]
fn receivers_drain_the_backlog_after_the_last_sender() {
    check_schedules(5_000, |rng| {
        let (sender, receiver) = any_channel(rng);
        let receivers: Vec<_> = (0..rng.usize(1..=3))
            .map(|_| receiver.clone())
            .map(|receiver| thread::spawn(move || receiver.iter().count()))
            .collect();
        let senders = rng.usize(1..=3);
        for sender in vec![sender; senders] {
            thread::spawn(move || sender.send(()).unwrap());
        }
        let counts = receivers.into_iter().map(|thread| thread.join().unwrap());
        assert_eq!(counts.sum::<usize>(), senders);
    });
}

#[test]
fn no_message_outlives_the_last_receiver_and_the_sends_that_raced_with_it() {
    check_schedules(10_000, |rng| {
        let ((sender, receiver), reply) = (any_channel(rng), &Arc::new(()));
        let sender = &sender;
        thread::scope(|scope| {
            for _ in 0..rng.usize(1..=3) {
                let mut rng = rng.fork();
                scope.spawn(move || {
                    offer(sender, Arc::clone(reply), &mut rng);
                    offer(sender, Arc::clone(reply), &mut rng);
                });
            }
            for receiver in vec![receiver; rng.usize(1..=2)] {
                scope.spawn(move || drop(receiver.try_recv()));
            }
        });
        assert_eq!(Arc::strong_count(reply), 1, "a message is still alive");
    });
}
