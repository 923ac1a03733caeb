//! The feature `stream`.

use std::cell::Cell;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::Poll::Ready;
use std::task::{Context, Wake, Waker};
use std::thread;

use futures_core::{FusedFuture, FusedStream};
use futures_lite::StreamExt;
use futures_lite::future::{block_on, poll_once};
use futures_util::SinkExt;
use waitless::channel::{Receiver, RecvStream, SendError, bounded, unbounded};

use crate::many;
use crate::task::Task;

#[test]
fn a_stream_yields_everything_and_then_ends() {
    let (sender, receiver) = bounded(2);
    thread::spawn(move || (0..many(5_000)).try_for_each(|number| sender.send(number)));
    let stream = receiver.into_stream();
    let seen = thread::spawn(move || block_on(stream.collect::<Vec<_>>()));
    assert!(seen.join().unwrap().into_iter().eq(0..many(5_000)));
}

#[test]
fn a_stream_whose_next_was_cancelled_holds_nobody_up() {
    let (sender, receiver) = unbounded();
    let mut abandoned = receiver.stream();
    let mut polled = abandoned.clone();
    drop(Task::asleep(abandoned.next()));
    let mut next = Task::asleep(polled.next());
    let future = Task::asleep(receiver.recv_async());
    sender.send(1).unwrap();
    assert!(next.is_woken() && future.is_woken());
    assert_eq!(next.poll(), Ready(Some(1)));
}

#[test]
fn a_disconnect_is_reported_before_anything_counts_as_terminated() {
    let (sender, receiver) = unbounded::<i32>();
    let (mut stream, mut recv) = (receiver.stream(), receiver.recv_async());
    let next = Task::asleep(stream.next());
    drop(sender);
    assert!(next.is_woken());
    assert!(!stream.is_terminated() && !recv.is_terminated());
    assert!(block_on(stream.next()).is_none() && block_on(&mut recv).is_err());
    assert!(stream.is_terminated() && recv.is_terminated());

    let mut send = unbounded().0.into_send_async(1);
    assert!(!send.is_terminated());
    assert!(block_on(&mut send).is_err());
    assert!(send.is_terminated());
}

#[test]
fn a_sink_sends_in_order_and_reports_a_disconnect() {
    for capacity in [0, 2] {
        let (sender, receiver) = bounded(capacity);
        let consumer = thread::spawn(move || Vec::from_iter(receiver.iter().take(100)));
        let mut sink = sender.sink();
        assert!(sink.same_channel(&sink.clone()) && sink.capacity() == Some(capacity));
        block_on(sink.send_all(&mut futures_lite::stream::iter((0..100).map(Ok)))).unwrap();
        assert!(consumer.join().unwrap().into_iter().eq(0..100));
        assert_eq!(block_on(sink.send(7)), Err(SendError(7)));
    }
}

#[test]
fn closing_a_sink_flushes_it_and_leaves_the_channel_open() {
    let (sender, receiver) = bounded(1);
    let mut sink = sender.into_sink();
    block_on(sink.feed(1)).unwrap();
    block_on(sink.close()).unwrap();
    assert_eq!(receiver.try_recv(), Ok(1));
    assert_eq!(sink.sender().try_send(2), Ok(()));
}

#[test]
fn a_stream_is_served_in_spite_of_a_task_that_overtakes() {
    let (sender, receiver) = unbounded();
    let mut stream = receiver.stream();
    let mut next = Task::asleep(stream.next());
    assert!((0..5).any(|number| {
        sender.send(number).unwrap();
        block_on(poll_once(receiver.recv_async()));
        next.is_woken() && next.poll().is_ready()
    }));
}

#[test]
fn streams_and_futures_share_the_messages_in_whichever_order_they_are_polled() {
    type Next<'a> = Pin<Box<dyn Future<Output = ()> + 'a>>;
    let orders = [[0, 1, 2], [2, 1, 0], [1, 2, 0]];
    for ((sender, receiver), order) in [unbounded(), bounded(0), bounded(1)].iter().zip(orders) {
        let counts = &[const { Cell::new(0) }; 3];
        let count = |index: usize| counts[index].set(counts[index].get() + 1);
        let stream =
            |index| -> Next { Box::pin(receiver.stream().for_each(move |()| count(index))) };
        let futures = Box::pin(async {
            while receiver.recv_async().await.is_ok() {
                count(2);
            }
        });
        let mut tasks = [stream(0), stream(1), futures].map(Task::asleep);
        for _ in 0..60 {
            sender.send(()).unwrap();
            while tasks.iter().any(Task::is_woken) {
                for task in order {
                    assert!(!tasks[task].is_woken() || tasks[task].poll().is_pending());
                }
            }
        }
        assert!(counts.iter().all(|count| count.get() >= 10), "{counts:?}");
    }
}

#[test]
fn a_drain_gets_past_a_sink_whose_send_was_cancelled() {
    let (sender, receiver) = bounded(1);
    sender.send(0).unwrap();
    let mut sink = sender.sink();
    drop(Task::asleep(sink.send(1)));
    let live = Task::asleep(sender.send_async(2));
    assert_eq!([receiver.drain().len(), receiver.drain().len()], [1, 0]);
    assert!(live.is_woken());
}

/// A stream is polled while a send is between waking it and waking the next, and then goes idle.
#[test]
fn a_stream_that_rejoins_in_the_middle_of_a_send_takes_no_wake_up_of_another() {
    struct Rejoins(Mutex<RecvStream<'static, i32>>, Receiver<i32>);

    impl Wake for Rejoins {
        fn wake(self: Arc<Self>) {
            assert_eq!(self.1.try_recv(), Ok(1));
            assert!(block_on(poll_once(self.0.lock().unwrap().next())).is_none());
        }
    }

    let (sender, receiver) = unbounded();
    let first = Rejoins(Mutex::new(receiver.clone().into_stream()), receiver.clone());
    let (first, mut live) = (Arc::new(first), receiver.stream());
    let waker = Waker::from(Arc::clone(&first));
    let poll = (first.0.lock().unwrap()).poll_next(&mut Context::from_waker(&waker));
    assert!(poll.is_pending());
    let next = Task::asleep(live.next());
    sender.send(1).unwrap();
    assert!(next.is_woken());
}
