//! The capacity.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use waitless::channel::{TrySendError, bounded};

use crate::many;

#[test]
#[should_panic(expected = "rendezvous channels are not supported")]
fn a_capacity_of_zero_is_refused() {
    let _ = bounded::<i32>(0);
}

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
