//! The capacity.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use waitless::channel::{SendError, TryRecvError, TrySendError, bounded};

use crate::many;

#[test]
fn racing_senders_fill_it_exactly() {
    for capacity in (1..=many(200)).step_by(4) {
        let (sender, receiver) = bounded(capacity);
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| while sender.try_send(()).is_ok() {});
            }
        });
        assert_eq!(receiver.len(), capacity);
        assert_eq!(sender.try_send(()), Err(TrySendError::Full(())));
        receiver.recv().unwrap();
        assert_eq!(sender.try_send(()), Ok(()), "a failed send kept a place");
    }
}

#[test]
fn it_never_holds_more_than_its_capacity() {
    const CAPACITY: usize = 3;
    const EACH: usize = many(5_000);
    let (sender, receiver) = bounded(CAPACITY);
    let (sent, asked) = (AtomicUsize::new(0), AtomicUsize::new(0));
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..EACH {
                    if sender.try_send(()).is_err() {
                        sender.send(()).unwrap();
                    }
                    // Sends that have returned, against receives that have begun.
                    assert!(sent.fetch_add(1, SeqCst) < asked.load(SeqCst) + CAPACITY);
                    assert!(sender.len() <= CAPACITY);
                }
            });
        }
        for _ in 0..4 * EACH {
            asked.fetch_add(1, SeqCst);
            receiver.recv().unwrap();
        }
    });
    assert!(receiver.is_empty() && !receiver.is_full());
}

#[test]
fn the_only_sender_finds_room_after_it_has_evicted() {
    let (sender, receiver) = bounded(1);
    thread::scope(|scope| {
        scope.spawn(|| while receiver.try_recv() != Err(TryRecvError::Disconnected) {});
        let refused = (0..many(200_000)).filter(|&number| {
            let _ = receiver.try_recv();
            sender.try_send(number).is_err()
        });
        let refused = refused.count();
        sender.close();
        assert_eq!(refused, 0);
    });
}

#[test]
fn each_forced_message_is_received_or_handed_back_once() {
    const EACH: usize = many(10_000);
    let (sender, receiver) = bounded(2);
    let consumer = thread::spawn(move || Vec::from_iter(receiver));
    let producers = [(sender.clone(), 0), (sender, EACH)].map(|(sender, first)| {
        let force = move |number| sender.force_send(number).unwrap();
        thread::spawn(move || Vec::from_iter((first..first + EACH).filter_map(force)))
    });
    let mut seen = producers.map(|thread| thread.join().unwrap()).concat();
    seen.extend(consumer.join().unwrap());
    seen.sort_unstable();
    assert!(seen.into_iter().eq(0..2 * EACH));
}

#[test]
fn a_forced_send_displaces_the_oldest_and_only_when_full() {
    let (sender, receiver) = bounded(2);
    let displaced = [1, 2, 3, 4].map(|message| sender.force_send(message).unwrap());
    assert_eq!(displaced, [None, None, Some(1), Some(2)]);
    receiver.close();
    assert_eq!(sender.force_send(5), Err(SendError(5)));
    assert_eq!(Vec::from_iter(receiver), [3, 4]);
    assert_eq!(sender.force_send(6), Err(SendError(6)));
}
