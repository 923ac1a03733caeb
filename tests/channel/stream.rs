//! The feature `stream`.

use std::task::Poll::Ready;
use std::thread;

use futures_core::{FusedFuture, FusedStream};
use futures_lite::StreamExt;
use futures_lite::future::block_on;
use waitless::channel::{bounded, unbounded};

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
