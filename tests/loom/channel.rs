//! The channel's wake-ups. A lost one leaves a thread asleep, which loom reports as a deadlock.
//!
//! A disconnect wakes everyone and would hide that, so both ends outlive a race unless it is about
//! their drop.

use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Waker};
use std::time::Duration;

use loom::future::block_on;
use waitless::channel::{Receiver, RecvError, SendError, Sender, bounded, unbounded};

use crate::harness::{explore, race};

type Message = Rc<()>;
type Racer = Box<dyn FnOnce()>;

/// The model runs out a timeout whenever it likes; the real clock must not.
const HOUR: Duration = Duration::from_secs(3600);

fn message() -> Message {
    Rc::new(())
}

/// Races the closures that `racers` makes from the two ends, on threads that have used the channel
/// before. A first call has fences of its own, which could stand in for a missing one.
fn race_on<const N: usize>(
    ends: (Sender<Message>, Receiver<Message>),
    racers: impl FnOnce(Sender<Message>, Receiver<Message>) -> [Racer; N] + 'static,
) {
    let (setup, made) = (
        RefCell::new(Some((ends, racers))),
        Rc::new(RefCell::new(Vec::new())),
    );
    race(N, move |thread| {
        let ((sender, receiver), racers) = setup.take().unwrap();
        sender.send(message()).unwrap();
        receiver.recv().unwrap();
        if thread + 1 == N {
            made.replace(racers(sender, receiver).map(Some).into());
        } else {
            setup.replace(Some(((sender, receiver), racers)));
        }
        let made = Rc::clone(&made);
        move || {
            let racer: Option<Racer> = made.borrow_mut()[thread].take();
            racer.unwrap()();
        }
    });
}

/// As `race_on`, but neither side disconnects.
fn race_connected<const N: usize>(
    ends: (Sender<Message>, Receiver<Message>),
    racers: impl FnOnce(Rc<Sender<Message>>, Rc<Receiver<Message>>) -> [Racer; N] + 'static,
) {
    let _kept = ends.clone();
    race_on(ends, |sender, receiver| {
        racers(Rc::new(sender), Rc::new(receiver))
    });
}

/// Makes `future` the first in line for a wake-up that it will never use.
fn put_to_sleep<F: Future + Unpin>(mut future: F) -> F {
    let mut context = Context::from_waker(Waker::noop());
    assert!(Pin::new(&mut future).poll(&mut context).is_pending());
    future
}

#[test]
fn a_send_wakes_a_blocked_receiver() {
    explore(1, || {
        race_connected(unbounded(), |sender, receiver| {
            [
                Box::new(move || assert!(receiver.recv().is_ok())),
                Box::new(move || sender.send(message()).unwrap()),
            ]
        });
    });
}

#[test]
fn a_send_wakes_a_receiving_task() {
    explore(1, || {
        race_connected(unbounded(), |sender, receiver| {
            [
                Box::new(move || assert!(block_on(receiver.recv_async()).is_ok())),
                Box::new(move || sender.send(message()).unwrap()),
            ]
        });
    });
}

#[test]
fn a_receive_wakes_a_blocked_sender() {
    explore(2, || {
        race_connected(bounded(1), |sender, receiver| {
            sender.send(message()).unwrap();
            [
                Box::new(move || sender.send(message()).unwrap()),
                Box::new(move || assert!(receiver.recv().is_ok())),
            ]
        });
    });
}

/// The rival sees the free place, loses it, and is still counted when the place is free again.
#[test]
fn a_sender_that_slept_on_an_early_full_is_woken() {
    explore(2, || {
        race_connected(bounded(1), |sender, receiver| {
            let (rival, its_receiver) = (Rc::clone(&sender), Rc::clone(&receiver));
            [
                Box::new(move || {
                    if rival.try_send(message()).is_ok() {
                        assert!(its_receiver.recv().is_ok());
                    }
                }),
                Box::new(move || {
                    if sender.try_send(message()).is_ok() {
                        // Lets the rival on without spending a preemption.
                        loom::thread::yield_now();
                        assert!(receiver.recv().is_ok());
                        sender.send(message()).unwrap();
                    }
                }),
            ]
        });
    });
}

#[test]
fn a_cancelled_receive_passes_its_wake_up_on() {
    explore(1, || {
        race_connected(unbounded(), |sender, receiver| {
            let cancelled = put_to_sleep(Receiver::clone(&receiver).into_recv_async());
            [
                Box::new(move || assert!(block_on(receiver.recv_async()).is_ok())),
                Box::new(move || sender.send(message()).unwrap()),
                Box::new(move || drop(cancelled)),
            ]
        });
    });
}

#[test]
fn a_cancelled_send_passes_its_wake_up_on() {
    explore(1, || {
        race_connected(bounded(1), |sender, receiver| {
            sender.send(message()).unwrap();
            let cancelled = put_to_sleep(Sender::clone(&sender).into_send_async(message()));
            [
                Box::new(move || block_on(sender.send_async(message())).unwrap()),
                Box::new(move || assert!(receiver.recv().is_ok())),
                Box::new(move || drop(cancelled)),
            ]
        });
    });
}

#[test]
fn a_receive_that_times_out_keeps_no_wake_up() {
    explore(1, || {
        race_connected(unbounded(), |sender, receiver| {
            let (impatient, its_sender) = (Rc::clone(&receiver), Rc::clone(&sender));
            [
                Box::new(move || {
                    if let Ok(message) = impatient.recv_timeout(HOUR) {
                        its_sender.send(message).unwrap();
                    }
                }),
                Box::new(move || assert!(receiver.recv().is_ok())),
                Box::new(move || sender.send(message()).unwrap()),
            ]
        });
    });
}

#[test]
fn the_last_message_comes_before_the_disconnect() {
    explore(2, || {
        race_on(unbounded(), |sender, receiver| {
            [
                Box::new(move || {
                    assert!(receiver.recv().is_ok());
                    assert_eq!(receiver.recv(), Err(RecvError::Disconnected));
                }),
                Box::new(move || sender.send(message()).unwrap()),
            ]
        });
    });
}

#[test]
fn the_last_receiver_wakes_every_blocked_sender() {
    explore(1, || {
        race_on(bounded(1), |sender, receiver| {
            sender.send(message()).unwrap();
            let send = |sender: Sender<Message>| -> Racer {
                Box::new(move || match sender.send(message()) {
                    Ok(()) | Err(SendError(_)) => assert!(sender.is_disconnected()),
                })
            };
            [
                send(sender.clone()),
                send(sender),
                Box::new(move || drop(receiver)),
            ]
        });
    });
}

#[test]
fn a_send_that_races_with_the_last_receiver_leaves_no_message() {
    explore(2, || {
        let (ends, reply) = (unbounded(), message());
        let (_keeps_the_queue, sent) = (ends.0.clone(), Rc::clone(&reply));
        race_on(ends, |sender, receiver| {
            [
                Box::new(move || drop(sender.send(sent))),
                Box::new(move || drop(receiver)),
            ]
        });
        assert_eq!(Rc::strong_count(&reply), 1, "the message is still alive");
    });
}
