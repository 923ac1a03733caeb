//! Random programs on a channel, in which every call picks its own way to wait. A lost wake-up
//! leaves a thread asleep, which shuttle reports as a deadlock.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use fastrand::Rng;
use shuttle::future::block_on;
use shuttle::thread;
use waitless::channel::{Receiver, Select, Selector, Sender, bounded, unbounded};

use crate::harness::{History, Marks, Spec, check_schedules};

/// The model runs out a timeout whenever it likes; the real clock must not.
const HOUR: Duration = Duration::from_secs(3600);

fn any_channel<T>(rng: &mut Rng) -> (Sender<T>, Receiver<T>) {
    match rng.u8(0..4) {
        0 => bounded(0),
        _ => any_buffered_channel(rng),
    }
}

fn any_buffered_channel<T>(rng: &mut Rng) -> (Sender<T>, Receiver<T>) {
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
    match rng.u8(0..8) {
        #[cfg(feature = "stream")]
        5 => {
            use futures_sink::Sink;
            let mut sink = sender.sink();
            Pin::new(&mut sink).start_send(message).ok()?;
            block_on(std::future::poll_fn(|cx| {
                Pin::new(&mut sink).poll_flush(cx)
            }))
            .ok()
        }
        0 => sender.try_send(message).ok(),
        1 => sender.send_timeout(message, HOUR).ok(),
        2 => match poll_once(&mut sender.send_async(message)) {
            Poll::Ready(result) => result.ok(),
            Poll::Pending => None,
        },
        3 => block_on(sender.send_async(message)).ok(),
        4 => Selector::new().send(sender, message, Result::ok).wait(),
        _ => sender.send(message).ok(),
    }
}

/// Receives in some way. `None` if it gave up, or found the channel disconnected.
fn ask<T>(receiver: &Receiver<T>, rng: &mut Rng) -> Option<T> {
    match rng.u8(0..9) {
        #[cfg(feature = "stream")]
        5 => {
            use futures_core::Stream;
            let mut stream = receiver.stream();
            block_on(std::future::poll_fn(|cx| {
                Pin::new(&mut stream).poll_next(cx)
            }))
        }
        6 => {
            let mut select = Select::new();
            select.recv(receiver);
            let ready = select
                .select_timeout(HOUR)
                .unwrap_or_else(|_| select.select());
            ready.recv(receiver).ok()
        }
        0 => receiver.try_recv().ok(),
        1 => receiver.recv_timeout(HOUR).ok(),
        2 => match poll_once(&mut receiver.recv_async()) {
            Poll::Ready(result) => result.ok(),
            Poll::Pending => None,
        },
        3 => block_on(receiver.recv_async()).ok(),
        4 => Selector::new().recv(receiver, Result::ok).wait(),
        _ => receiver.recv().ok(),
    }
}

/// Nobody disconnects, so nothing but its own wake-up can rescue a sleeper.
#[test]
fn every_message_arrives_once_and_in_order() {
    let marks = Marks::new(&[
        "a blocked thread was served",
        "a wake-up was left with the lock's holder",
        "a waiter claimed the turn",
        "a caller deferred to an older waiter",
        "a sender met a blocked thread",
        "a receiver met a blocked thread",
    ]);
    let is_complete = check_schedules(20_000, |rng| {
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
        assert!(sender.is_empty() && receiver.try_recv().is_err());
    });
    if is_complete {
        marks.assert_reached();
    }
}

/// Threads take a token, which is a message or a place, and put it back. One that gives up does not
/// come back, so a wake-up that it keeps is lost for good.
#[test]
fn those_who_give_up_leave_nobody_asleep() {
    check_schedules(14_000, |rng| {
        let (sender, receiver) = &any_buffered_channel::<()>(rng);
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

/// Nobody disconnects, and nobody runs dry on purpose, so each batch has to wake all whom it can serve.
#[test]
fn a_batch_leaves_nobody_asleep() {
    check_schedules(4_000, |rng| {
        let (sender, receiver) = &any_channel::<usize>(rng);
        let (count, is_sent_whole) = (rng.usize(2..=3), rng.bool());
        let mut received = Vec::new();
        thread::scope(|scope| {
            if is_sent_whole {
                let threads = Vec::from_iter((0..count).map(|_| scope.spawn(|| receiver.recv())));
                match rng.bool() {
                    true => sender.send_batch(0..count).unwrap(),
                    false => block_on(sender.send_batch_async(0..count)).unwrap(),
                }
                received.extend(threads.into_iter().map(|it| it.join().unwrap().unwrap()));
                return;
            }
            for message in 0..count {
                scope.spawn(move || sender.send(message).unwrap());
            }
            while received.len() < count {
                match rng.u8(0..3) {
                    0 => received.extend(receiver.drain()),
                    1 => _ = receiver.recv_many(&mut received, 3).unwrap(),
                    _ => _ = block_on(receiver.recv_many_async(&mut received, 3)).unwrap(),
                }
            }
        });
        received.sort_unstable();
        assert_eq!(received, Vec::from_iter(0..count));
    });
}

/// If a forced send and a receive could both take a message out, nobody would wake the sleeper.
#[test]
fn a_forced_send_loses_no_message_and_leaves_no_sender_asleep() {
    check_schedules(4_000, |_| {
        let (sender, receiver) = &bounded(1);
        sender.send(0).unwrap();
        let mut seen = Vec::new();
        thread::scope(|scope| {
            let blocked = scope.spawn(|| sender.send(1).unwrap());
            let forced = scope.spawn(|| sender.force_send(2).unwrap());
            let received = scope.spawn(|| receiver.try_recv().ok());
            seen.extend(
                [forced, received]
                    .into_iter()
                    .flat_map(|it| it.join().unwrap()),
            );
            // On an empty channel this call would wake the sleeper itself.
            if !receiver.is_empty() {
                seen.push(receiver.recv().unwrap());
            }
            blocked.join().unwrap();
        });
        seen.extend(receiver.try_iter());
        seen.sort_unstable();
        assert_eq!(seen, [0, 1, 2]);
    });
}

/// Futures that have been overtaken, and are never polled again, stand in every line.
#[test]
fn idle_futures_strand_no_thread() {
    check_schedules(3_000, |rng| {
        let (sender, receiver) = &bounded(1);
        let (mut idle_recv, mut idle_send) = (receiver.recv_async(), sender.send_async(()));
        for _ in 0..rng.usize(1..=3) {
            assert!(poll_once(&mut idle_recv).is_pending());
            sender.send(()).unwrap();
            assert!(poll_once(&mut idle_send).is_pending());
            receiver.recv().unwrap();
        }
        thread::scope(|scope| {
            for _ in 0..rng.usize(1..=2) {
                scope.spawn(|| receiver.recv().unwrap());
                scope.spawn(|| sender.send(()).unwrap());
            }
        });
    });
}

/// The threads may be asleep before the futures come, which then find the channel between one call's
/// change and its wake-up. The live future may be left waiting at the end, but no thread.
#[test]
fn futures_that_come_after_the_threads_strand_none() {
    check_schedules(3_000, |rng| {
        let ((sender, receiver), is_batch) = (&bounded(1), rng.bool());
        let call = move |is_send| match is_send {
            true if is_batch => sender.send_batch([()]).is_ok(),
            true => sender.send(()).is_ok(),
            false => receiver.recv().is_ok(),
        };
        let future = move |is_send| -> Pin<Box<dyn Future<Output = bool>>> {
            match is_send {
                true => Box::pin(async { sender.send_async(()).await.is_ok() }),
                false => Box::pin(async { receiver.recv_async().await.is_ok() }),
            }
        };
        let threads_send = rng.bool() && call(true);
        thread::scope(|scope| {
            let threads = [(); 3].map(|()| scope.spawn(move || call(threads_send)));
            scope.spawn(move || call(!threads_send));
            scope.spawn(move || {
                let mut idle = future(!threads_send);
                let _ = poll_once(&mut idle);
                while block_on(future(!threads_send)) {}
            });
            assert!(threads.into_iter().all(|thread| thread.join().unwrap()));
            sender.close();
        });
    });
}

/// While a future has the turn a thread is woken instead of served, and may time out before it is let in.
#[test]
fn a_thread_that_is_refused_and_times_out_leaves_nobody_asleep() {
    check_schedules(2_000, |_| {
        let (sender, receiver) = &unbounded();
        let mut idle = receiver.recv_async();
        for _ in 0..3 {
            assert!(poll_once(&mut idle).is_pending());
            sender.send(()).unwrap();
            receiver.recv().unwrap();
        }
        assert!(poll_once(&mut idle).is_pending());
        thread::scope(|scope| {
            scope.spawn(|| receiver.recv_timeout(HOUR).map(|()| sender.send(())));
            scope.spawn(|| receiver.recv().unwrap());
            sender.send(()).unwrap();
        });
    });
}

/// Idle futures stand in front of live ones on both sides, and the ends outlive the race.
fn get_past_idle_sends(receive: fn(&Receiver<()>, &mut Rng) -> Option<()>) {
    check_schedules(1_000, move |rng| {
        let (sender, receiver) = &bounded(rng.usize(0..=1));
        let mut idle = Vec::from_iter((0..rng.usize(1..=3)).map(|_| sender.send_async(())));
        let held = usize::from(sender.try_send(()).is_ok());
        (idle.iter_mut()).for_each(|send| assert!(poll_once(send).is_pending()));
        let (count, mut rng) = (rng.usize(1..=2), rng.fork());
        thread::scope(|scope| {
            for _ in 0..count {
                scope.spawn(|| block_on(sender.send_async(())).unwrap());
            }
            for _ in 0..count + held {
                while receive(receiver, &mut rng).is_none() {
                    thread::yield_now();
                }
            }
        });
    });
}

#[test]
fn idle_futures_strand_no_task() {
    get_past_idle_sends(|receiver, rng| match rng.bool() {
        true => receiver.recv().ok(),
        false => block_on(receiver.recv_async()).ok(),
    });
}

#[test]
fn those_who_only_try_get_past_idle_futures() {
    get_past_idle_sends(|receiver, rng| match rng.bool() {
        true => receiver.try_recv().ok(),
        false => receiver.recv_timeout(Duration::ZERO).ok(),
    });
}

/// Each selection stays registered from wait to wait, and while its thread does something else.
#[test]
fn lasting_selections_share_every_message_of_two_channels() {
    check_schedules(4_000, |rng| {
        let channels = &[any_channel::<usize>(rng), any_channel(rng)];
        let (selections, received) = (rng.usize(1..=2), &Mutex::new(Vec::new()));
        thread::scope(|scope| {
            for (at, (sender, _)) in channels.iter().enumerate() {
                let mut rng = rng.fork();
                scope.spawn(move || {
                    for message in [2 * at, 2 * at + 1] {
                        (offer(sender, message, &mut rng)).or_else(|| sender.send(message).ok());
                    }
                });
            }
            for mut rng in (0..selections).map(|_| rng.fork()) {
                scope.spawn(move || {
                    let mut select = Select::new();
                    channels.iter().for_each(|it| _ = select.recv(&it.1));
                    for _ in 0..4 / selections {
                        let tried = rng.bool().then(|| select.try_select().ok()).flatten();
                        let ready = tried.unwrap_or_else(|| select.select());
                        let receiver = &channels[ready.index()].1;
                        let message = ready.recv(receiver).unwrap();
                        received.lock().unwrap().push(message);
                    }
                });
            }
        });
        received.lock().unwrap().sort_unstable();
        assert_eq!(*received.lock().unwrap(), [0, 1, 2, 3]);
    });
}

/// The other thread fills one arm before it empties the other.
#[test]
fn a_selection_does_not_time_out_while_some_arm_is_always_ready() {
    check_schedules(2_000, |rng| {
        let channels = &[unbounded(), unbounded()];
        let (first, is_lasting) = (rng.usize(0..2), rng.bool());
        channels[first].0.send(()).unwrap();
        thread::scope(|scope| {
            scope.spawn(move || {
                for full in [first, 1 - first, first] {
                    channels[1 - full].0.send(()).unwrap();
                    let _ = channels[full].1.try_recv();
                }
            });
            if is_lasting {
                let mut select = Select::new();
                channels.iter().for_each(|it| _ = select.recv(&it.1));
                let ready = select.try_select().unwrap();
                let receiver = &channels[ready.index()].1;
                ready.recv(receiver).unwrap();
            } else {
                let selector = Selector::new().recv(&channels[0].1, drop);
                (selector
                    .recv(&channels[1].1, drop)
                    .wait_timeout(Duration::ZERO))
                .unwrap();
            }
        });
    });
}

/// What a call did on one channel.
#[derive(Clone, Copy, Debug)]
enum Event {
    Sent(usize),
    Full,
    /// A receive that will succeed has begun. It gives a rendezvous its one place.
    Asked,
    Received(usize),
    Empty,
    Closed(bool),
    FoundClosed,
    FoundDrained,
    Len(usize),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Model {
    capacity: usize,
    messages: VecDeque<usize>,
    askers: usize,
    is_closed: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Models([Model; 2]);

impl Spec for Models {
    type Op = (usize, Event);

    fn apply(&mut self, &(channel, event): &Self::Op) -> bool {
        let model = &mut self.0[channel];
        let (len, is_open) = (model.messages.len(), !model.is_closed);
        let is_rendezvous = model.capacity == 0;
        match event {
            Event::Sent(message) => {
                model.messages.push_back(message);
                is_open
                    && len
                        < if is_rendezvous {
                            model.askers
                        } else {
                            model.capacity
                        }
            }
            Event::Asked => {
                model.askers += 1;
                true
            }
            Event::Received(message) => {
                model.askers -= 1;
                model.messages.pop_front() == Some(message)
            }
            Event::Full => is_open && len >= model.capacity,
            Event::Empty => is_open && (len == 0 || is_rendezvous),
            Event::Closed(is_first) => is_first != std::mem::replace(&mut model.is_closed, true),
            Event::FoundClosed => !is_open,
            Event::FoundDrained => !is_open && (len == 0 || is_rendezvous),
            Event::Len(seen) => seen == len.min(model.capacity),
        }
    }
}

type Ends = (Sender<usize>, Receiver<usize>);

/// Makes a random call of a thread on channel `at`, or a selection over both.
fn perform(channels: &[Ends; 2], at: usize, message: usize, rng: &mut Rng) -> Vec<(usize, Event)> {
    use waitless::channel::{RecvTimeoutError as Unreceived, SendTimeoutError as Unsent};
    use waitless::channel::{TryRecvError, TrySendError};

    let sent = move |at, result: Result<(), Unsent<usize>>| match result {
        Ok(()) => vec![(at, Event::Sent(message))],
        Err(Unsent::Timeout(_)) => vec![(at, Event::Full)],
        Err(Unsent::Disconnected(_)) => vec![(at, Event::FoundClosed)],
    };
    let received = |at, result: Result<usize, Unreceived>| match result {
        Ok(message) => vec![(at, Event::Asked), (at, Event::Received(message))],
        Err(Unreceived::Timeout) => vec![(at, Event::Empty)],
        Err(Unreceived::Disconnected) => vec![(at, Event::FoundDrained)],
    };
    let (sender, receiver) = &channels[at];
    match rng.u8(0..10) {
        0 => match sender.try_send(message) {
            Ok(()) => sent(at, Ok(())),
            Err(TrySendError::Full(_)) => vec![(at, Event::Full)],
            Err(TrySendError::Disconnected(_)) => vec![(at, Event::FoundClosed)],
        },
        1 => match receiver.try_recv() {
            Ok(message) => received(at, Ok(message)),
            Err(TryRecvError::Empty) => vec![(at, Event::Empty)],
            Err(TryRecvError::Disconnected) => vec![(at, Event::FoundDrained)],
        },
        2 => sent(at, sender.send_timeout(message, HOUR)),
        3 => received(at, receiver.recv_timeout(HOUR)),
        4 | 5 => sent(at, sender.send(message).map_err(Into::into)),
        6 => received(at, receiver.recv().map_err(Into::into)),
        7 => vec![(at, Event::Len(sender.len()))],
        _ => {
            let mut selector = Selector::new();
            for (at, (sender, receiver)) in channels.iter().enumerate() {
                selector = match rng.bool() {
                    true => {
                        selector.send(sender, message, move |it| sent(at, it.map_err(Into::into)))
                    }
                    false => {
                        selector.recv(receiver, move |it| received(at, it.map_err(Into::into)))
                    }
                };
            }
            selector.wait()
        }
    }
}

/// Capacity, closing, the rendezvous and selection, against a channel that takes one call at a time.
#[test]
fn histories_of_threads_on_two_channels_are_linearizable() {
    check_schedules(20_000, |rng| {
        let capacities = [rng.usize(0..=2), rng.usize(0..=1)];
        let (channels, history) = (&capacities.map(bounded), &History::new());
        thread::scope(|scope| {
            for thread in 0..rng.usize(2..=4) {
                let mut rng = rng.fork();
                scope.spawn(move || {
                    for message in (0..3).map(|number| 10 * thread + number) {
                        let at = usize::from(rng.u8(0..4) == 0);
                        history.record_each(thread, || perform(channels, at, message, &mut rng));
                    }
                });
            }
            // Only this ends the calls that nobody answers.
            (0..rng.usize(0..60)).for_each(|_| thread::yield_now());
            for at in [0, 1, 0] {
                history.record(9, || (at, Event::Closed(channels[at].0.close())));
            }
        });
        for (at, (_, receiver)) in channels.iter().enumerate() {
            let rest = receiver
                .iter()
                .flat_map(|it| [Event::Asked, Event::Received(it)]);
            let events = rest.chain([Event::FoundDrained]).map(|event| (at, event));
            history.record_each(9, || Vec::from_iter(events));
        }
        history.assert_linearizable(Models(capacities.map(|capacity| Model {
            capacity,
            messages: VecDeque::new(),
            askers: 0,
            is_closed: false,
        })));
    });
}

#[test]
fn a_lasting_selection_looks_at_no_idle_arm_for_a_message() {
    check_schedules(1, |_| {
        let channels = Vec::from_iter((0..20).map(|_| unbounded()));
        thread::spawn(|| ()); // Shuttle refuses a program with one thread.
        let mut select = Select::new();
        channels.iter().for_each(|it| _ = select.recv(&it.1));
        let mut looks_for_a_message = || {
            let before = waitless::probe::passes("an arm was tried");
            channels[7].0.send(()).unwrap();
            select.select().recv(&channels[7].1).unwrap();
            waitless::probe::passes("an arm was tried") - before
        };
        (0..3).for_each(|_| _ = looks_for_a_message());
        assert_eq!(looks_for_a_message(), 1);
    });
}
