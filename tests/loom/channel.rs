//! The channel's wake-ups. A lost one leaves a thread asleep, which loom reports as a deadlock.
//!
//! A disconnect wakes everyone and would hide that, so both ends outlive a race unless it is about
//! their drop. Three racers that can block have millions of executions, so a third party is mostly a
//! [`Sleeper`] here, and a thread in the shuttle tests.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use loom::future::block_on;
use waitless::channel::{
    Receiver, RecvError, Select, Selector, SendError, Sender, bounded, unbounded,
};

use crate::harness::{Marks, explore, race};
use Age::{New, Rooted, Used};

type Message = Rc<()>;
type Racer = Box<dyn FnOnce()>;

/// The model runs out a timeout whenever it likes; the real clock must not.
const HOUR: Duration = Duration::from_secs(3600);

fn message() -> Message {
    Rc::new(())
}

fn add(count: &Cell<i32>, amount: i32) {
    count.set(count.get() + amount);
}

/// How far a channel has come when a race starts.
#[derive(Clone, Copy, PartialEq)]
enum Age {
    /// The queue's first message passes through one word, which leaves room for a third racer.
    New,
    /// Every racer has used it. A first call has fences of its own, which could stand in for a
    /// missing one. The queue is still in its few slots.
    Used,
    /// As `Used`, but a batch has given the queue a root. It needs room for two messages.
    Rooted,
}

/// Races the closures that `racers` makes from the two ends.
fn race_on<const N: usize>(
    age: Age,
    ends: (Sender<Message>, Receiver<Message>),
    racers: impl FnOnce(Sender<Message>, Receiver<Message>) -> [Racer; N] + 'static,
) {
    let (setup, made) = (
        RefCell::new(Some((ends, racers))),
        Rc::new(RefCell::new(Vec::new())),
    );
    race(N, move |thread| {
        let ((sender, receiver), racers) = setup.take().unwrap();
        if age == Rooted && thread == 0 {
            let before = waitless::probe::passes("the few were frozen");
            sender.send_batch([message(), message()]).unwrap();
            assert_eq!(receiver.try_iter().count(), 2);
            assert!(waitless::probe::passes("the few were frozen") > before);
        }
        for _ in 0..if age == New { 0 } else { 2 } {
            sender.send(message()).unwrap();
            receiver.recv().unwrap();
        }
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

/// As `race_on`, but neither side disconnects before the ends that it returns are dropped.
fn race_connected<const N: usize>(
    age: Age,
    ends: (Sender<Message>, Receiver<Message>),
    racers: impl FnOnce(Rc<Sender<Message>>, Rc<Receiver<Message>>) -> [Racer; N] + 'static,
) -> (Sender<Message>, Receiver<Message>) {
    race_on(age, ends.clone(), |sender, receiver| {
        racers(Rc::new(sender), Rc::new(receiver))
    });
    ends
}

/// A waker that loom does not see.
#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

fn poll_with<F: Future + Unpin>(future: &mut F, waker: &Waker) -> Poll<F::Output> {
    Pin::new(future).poll(&mut Context::from_waker(waker))
}

/// Makes `future` the first in line for a wake-up that it will never use.
fn put_to_sleep<F: Future + Unpin>(mut future: F) -> F {
    assert!(poll_with(&mut future, Waker::noop()).is_pending());
    future
}

/// A future that waits through a race. It outlives the race, because a drop would pass a wake-up on.
#[derive(Clone, Default)]
struct Sleeper {
    future: Rc<Cell<Option<Box<dyn Any>>>>,
    woken: Arc<Woken>,
}

impl Sleeper {
    fn wait_for(&self, mut future: impl Future + Unpin + 'static) {
        let waker = Waker::from(Arc::clone(&self.woken));
        assert!(poll_with(&mut future, &waker).is_pending());
        self.future.set(Some(Box::new(future)));
    }

    fn is_woken(&self) -> bool {
        self.woken.0.load(Relaxed)
    }
}

#[test]
fn a_send_wakes_a_blocked_receiver() {
    for age in [Used, Rooted] {
        explore(1, move || {
            race_connected(age, unbounded(), |sender, receiver| {
                [
                    Box::new(move || assert!(receiver.recv().is_ok())),
                    Box::new(move || sender.send(message()).unwrap()),
                ]
            });
        });
    }
}

#[test]
fn a_send_wakes_a_receiving_task() {
    for age in [Used, Rooted] {
        explore(1, move || {
            race_connected(age, unbounded(), |sender, receiver| {
                [
                    Box::new(move || assert!(block_on(receiver.recv_async()).is_ok())),
                    Box::new(move || sender.send(message()).unwrap()),
                ]
            });
        });
    }
}

#[test]
fn a_receive_wakes_a_blocked_sender() {
    explore(2, || {
        race_connected(Used, bounded(1), |sender, receiver| {
            sender.send(message()).unwrap();
            [
                Box::new(move || sender.send(message()).unwrap()),
                Box::new(move || assert!(receiver.recv().is_ok())),
            ]
        });
    });
}

/// The rival is stopped with the lock, so the send has to leave its wake-up behind.
#[test]
fn a_wake_up_that_is_left_with_the_holder_of_the_lock_arrives() {
    let marks = Marks::new(&["a wake-up was left with the lock's holder"]);
    let is_complete = explore(2, || {
        let (ends, woken) = (unbounded(), Arc::new(Woken::default()));
        let waker = Waker::from(Arc::clone(&woken));
        // They outlive the race, because a drop would pass a wake-up on.
        let futures = [(); 2].map(|()| RefCell::new(ends.1.clone().into_recv_async()));
        let futures = Rc::new(futures);
        let polled = Rc::clone(&futures);
        let _ends = race_connected(Used, ends, move |sender, _| {
            assert!(poll_with(&mut *polled[0].borrow_mut(), &waker).is_pending());
            assert!(poll_with(&mut *polled[1].borrow_mut(), Waker::noop()).is_pending());
            [
                Box::new(move || drop(poll_with(&mut *polled[1].borrow_mut(), Waker::noop()))),
                Box::new(move || sender.try_send(message()).unwrap()),
            ]
        });
        assert!(woken.0.load(Relaxed));
    });
    if is_complete {
        marks.assert_reached();
    }
}

/// One send is stopped with the lock. A batch that races has too many executions, so
/// batches are left to shuttle.
#[test]
fn two_sends_wake_a_future_for_each_message() {
    for age in [Used, Rooted] {
        explore(2, move || {
            let sleepers = [(); 2].map(|()| Sleeper::default());
            let line = sleepers.clone();
            let _ends = race_connected(age, unbounded(), move |sender, receiver| {
                for sleeper in line {
                    sleeper.wait_for(Receiver::clone(&receiver).into_recv_async());
                }
                let other = Rc::clone(&sender);
                [
                    Box::new(move || sender.try_send(message()).unwrap()),
                    Box::new(move || other.try_send(message()).unwrap()),
                ]
            });
            assert!(sleepers.iter().all(Sleeper::is_woken));
        });
    }
}

#[test]
fn a_cancelled_receive_passes_its_wake_up_on() {
    explore(1, || {
        race_connected(New, unbounded(), |sender, receiver| {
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
    explore(2, || {
        let sleeper = Sleeper::default();
        let next = sleeper.clone();
        let _ends = race_connected(Used, bounded(1), move |sender, receiver| {
            sender.send(message()).unwrap();
            let send = || Sender::clone(&sender).into_send_async(message());
            let cancelled = put_to_sleep(send());
            next.wait_for(send());
            [
                Box::new(move || assert!(receiver.recv().is_ok())),
                Box::new(move || drop(cancelled)),
            ]
        });
        assert!(sleeper.is_woken());
    });
}

/// A thread can be served after its time is up, until it has left the line.
#[test]
fn a_call_that_times_out_has_moved_nothing() {
    for (capacity, is_send_timed) in [(0, false), (0, true), (1, false)] {
        explore(1, move || {
            let balance = Rc::new(Cell::new(0));
            let (sent, received) = (Rc::clone(&balance), Rc::clone(&balance));
            let [send_time, recv_time] = [is_send_timed, !is_send_timed]
                .map(|is_timed| if is_timed { HOUR } else { Duration::ZERO });
            let (_, rest) = race_connected(New, bounded(capacity), move |sender, receiver| {
                let send = move || sender.send_timeout(message(), send_time).is_ok();
                let recv = move || receiver.recv_timeout(recv_time).is_ok();
                [
                    Box::new(move || add(&sent, send().into())),
                    Box::new(move || add(&received, -i32::from(recv()))),
                ]
            });
            assert_eq!(balance.get(), rest.try_iter().count() as i32);
        });
    }
}

#[test]
fn the_last_message_comes_before_the_disconnect() {
    explore(2, || {
        race_on(Used, unbounded(), |sender, receiver| {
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
    explore(2, || {
        let sleeper = Sleeper::default();
        let first = sleeper.clone();
        race_on(New, bounded(1), move |sender, receiver| {
            sender.send(message()).unwrap();
            first.wait_for(sender.clone().into_send_async(message()));
            [
                Box::new(move || match sender.send(message()) {
                    Ok(()) | Err(SendError(_)) => assert!(sender.is_disconnected()),
                }),
                Box::new(move || drop(receiver)),
            ]
        });
        assert!(sleeper.is_woken());
    });
}

#[test]
fn a_send_that_races_with_the_last_receiver_leaves_no_message() {
    for age in [Used, Rooted] {
        explore(2, move || {
            let (ends, reply) = (unbounded(), message());
            let (_keeps_the_queue, sent) = (ends.0.clone(), Rc::clone(&reply));
            race_on(age, ends, |sender, receiver| {
                [
                    Box::new(move || drop(sender.send(sent))),
                    Box::new(move || drop(receiver)),
                ]
            });
            assert_eq!(Rc::strong_count(&reply), 1, "the message is still alive");
        });
    }
}

#[test]
fn of_two_senders_one_gets_the_last_place() {
    explore(2, || {
        let sent = Rc::new(Cell::new(0));
        let count = Rc::clone(&sent);
        race_connected(Used, bounded(1), move |sender, _| {
            [(); 2].map(|()| -> Racer {
                let (sender, count) = (Rc::clone(&sender), Rc::clone(&count));
                Box::new(move || {
                    let is_sent = sender.try_send(message()).is_ok();
                    count.set(count.get() + u32::from(is_sent));
                })
            })
        });
        assert_eq!(sent.get(), 1);
    });
}

#[test]
fn the_only_sender_finds_room_after_it_has_evicted() {
    explore(2, || {
        race_connected(Used, bounded(1), |sender, receiver| {
            sender.send(message()).unwrap();
            let consumer = Rc::clone(&receiver);
            [
                Box::new(move || drop(consumer.try_recv())),
                Box::new(move || {
                    drop(receiver.try_recv());
                    sender.try_send(message()).unwrap();
                }),
            ]
        });
    });
}

#[test]
fn a_send_that_races_with_a_close_is_refused_or_received() {
    for (age, capacity) in [(New, 0), (New, 1), (Used, 1)] {
        explore(1, move || {
            let balance = Rc::new(Cell::new(0));
            let (sent, received) = (Rc::clone(&balance), Rc::clone(&balance));
            race_connected(age, bounded(capacity), move |sender, receiver| {
                [
                    Box::new(move || add(&sent, sender.send(message()).is_ok().into())),
                    Box::new(move || {
                        assert!(receiver.close());
                        add(&received, -(receiver.iter().count() as i32));
                    }),
                ]
            });
            assert_eq!(balance.get(), 0);
        });
    }
}

#[test]
fn a_close_wakes_a_blocked_receiver_after_the_last_message() {
    explore(1, || {
        race_connected(Used, bounded(1), |sender, receiver| {
            [
                Box::new(move || assert_eq!(receiver.iter().count(), 1)),
                Box::new(move || assert!(sender.send(message()).is_ok() && sender.close())),
            ]
        });
    });
}

#[test]
fn threads_and_tasks_meet_at_a_rendezvous() {
    for (sends_async, receives_async) in
        [(false, false), (false, true), (true, false), (true, true)]
    {
        explore(if sends_async { 1 } else { 2 }, move || {
            race_connected(New, bounded(0), move |sender, receiver| {
                [
                    Box::new(move || match sends_async {
                        true => block_on(sender.send_async(message())).unwrap(),
                        false => sender.send(message()).unwrap(),
                    }),
                    Box::new(move || match receives_async {
                        true => assert!(block_on(receiver.recv_async()).is_ok()),
                        false => assert!(receiver.recv().is_ok()),
                    }),
                ]
            });
        });
    }
}

#[test]
fn a_selection_takes_one_of_two_messages() {
    for capacity in [0, 1] {
        explore(1, move || {
            let (other_sender, other) = bounded(1);
            let _kept = other_sender.clone();
            race_connected(New, bounded(capacity), move |sender, receiver| {
                [
                    Box::new(move || {
                        let selector = Selector::new().recv(&receiver, |_| &other);
                        let rest = selector.recv(&other, |_| &*receiver).wait();
                        assert!(rest.recv().is_ok());
                    }),
                    Box::new(move || {
                        other_sender.send(message()).unwrap();
                        sender.send(message()).unwrap();
                    }),
                ]
            });
        });
    }
}

#[test]
fn the_turn_of_an_idle_future_strands_no_thread() {
    explore(1, || {
        let ends = unbounded();
        let idle = Rc::new(RefCell::new(ends.1.clone().into_recv_async()));
        let overtaken = Rc::clone(&idle);
        race_connected(Used, ends, move |sender, receiver| {
            put_to_sleep(&mut *overtaken.borrow_mut());
            sender.send(message()).unwrap();
            assert!(receiver.try_recv().is_ok());
            put_to_sleep(&mut *overtaken.borrow_mut());
            [
                Box::new(move || assert!(receiver.recv().is_ok())),
                Box::new(move || sender.send(message()).unwrap()),
            ]
        });
    });
}

/// Its arm has been in the list since an earlier wait.
#[test]
fn a_send_wakes_a_lasting_selection() {
    explore(1, || {
        race_connected(New, bounded(1), |sender, receiver| {
            [
                Box::new(move || {
                    let mut select = Select::new();
                    select.recv(&receiver);
                    let ready = select.try_select().unwrap_or_else(|_| select.select());
                    assert!(ready.recv(&receiver).is_ok());
                }),
                Box::new(move || sender.send(message()).unwrap()),
            ]
        });
    });
}

/// The send is stopped between its push and its notice, so only a look at the arm finds the message.
#[test]
fn a_selection_does_not_time_out_while_an_arm_is_ready() {
    explore(2, || {
        race_connected(New, bounded(1), |sender, receiver| {
            [
                Box::new(move || {
                    let mut select = Select::new();
                    select.recv(&receiver);
                    // The first wait leaves the arm in its list.
                    for _ in 0..2 {
                        let is_ready = !receiver.is_empty();
                        match select.try_select() {
                            Ok(ready) => return assert!(ready.recv(&receiver).is_ok()),
                            Err(_) => assert!(!is_ready, "it timed out on a ready arm"),
                        }
                    }
                }),
                Box::new(move || sender.send(message()).unwrap()),
            ]
        });
    });
}

#[test]
fn the_last_receiver_wakes_a_sender_that_waits_for_the_disconnect() {
    explore(2, || {
        race_on(New, unbounded(), |sender, receiver| {
            [
                Box::new(move || block_on(sender.closed())),
                Box::new(move || drop(receiver)),
            ]
        });
    });
}

#[cfg(feature = "stream")]
#[test]
fn a_sink_wakes_a_stream_behind_an_idle_one() {
    use futures_core::Stream;
    use futures_sink::Sink;
    use std::future::poll_fn;

    explore(1, || {
        let ends = bounded(1);
        let mut idle = ends.1.clone().into_stream();
        drop(put_to_sleep(poll_fn(|cx| {
            Pin::new(&mut idle).poll_next(cx)
        })));
        race_connected(New, ends, |sender, receiver| {
            [
                Box::new(move || {
                    let mut stream = receiver.stream();
                    assert!(block_on(poll_fn(|cx| Pin::new(&mut stream).poll_next(cx))).is_some());
                }),
                Box::new(move || {
                    let mut sink = sender.sink();
                    Pin::new(&mut sink).start_send(message()).unwrap();
                    block_on(poll_fn(|cx| Pin::new(&mut sink).poll_flush(cx))).unwrap();
                }),
            ]
        });
    });
}
