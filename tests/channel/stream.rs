//! The feature `stream`.

use std::task::Poll::Ready;
use std::thread;

use futures_core::{FusedFuture, FusedStream};
use futures_lite::StreamExt;
use futures_lite::future::block_on;
use futures_util::SinkExt;
use waitless::channel::{SendError, bounded, unbounded};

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
fn a_stream_is_served_in_spite_of_a_loop_that_overtakes() {
    let (sender, receiver) = unbounded();
    let mut stream = receiver.stream();
    let mut next = Task::asleep(stream.next());
    assert!((0..3).any(|number| {
        let _ = (sender.send(number), receiver.try_recv());
        next.is_woken() && next.poll().is_ready()
    }));
}
