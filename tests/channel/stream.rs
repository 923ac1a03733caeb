//! The feature `stream`.

use std::sync::Barrier;
use std::task::Poll::Ready;
use std::task::{Context, RawWaker, RawWakerVTable, Waker};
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

/// A stream is polled while a send is between waking it and waking the next, and then goes idle.
#[test]
fn a_stream_that_rejoins_in_the_middle_of_a_send_takes_no_wake_up_of_another() {
    /// A poll clones its waker just before it joins the line. This holds it there until it has been
    /// woken, and holds the send in that wake-up until the poll is over.
    static STEP: Barrier = Barrier::new(2);
    static HOOKS: RawWakerVTable = RawWakerVTable::new(|_| before_joining(), drop, drop, drop);
    static PLAIN: RawWakerVTable = RawWakerVTable::new(|_| raw(&PLAIN), drop, drop, drop);
    static HOLDS: RawWakerVTable =
        RawWakerVTable::new(|_| raw(&HOLDS), |_| two_steps(), drop, drop);
    fn raw(table: &'static RawWakerVTable) -> RawWaker {
        RawWaker::new(std::ptr::null(), table)
    }
    fn two_steps() {
        STEP.wait();
        STEP.wait();
    }
    fn before_joining() -> RawWaker {
        two_steps();
        raw(&PLAIN)
    }

    let (sender, receiver) = unbounded();
    let (mut idle, mut live) = (receiver.stream(), receiver.stream());
    let mut poll_idle = |table| {
        // SAFETY: none of the functions uses the pointer.
        let waker = unsafe { Waker::from_raw(raw(table)) };
        assert!(
            idle.poll_next(&mut Context::from_waker(&waker))
                .is_pending()
        );
    };
    poll_idle(&PLAIN);
    let mut next = Task::asleep(live.next());
    // The younger one is overtaken and polled first, so the next message is kept for it.
    assert!(sender.send(1).is_ok() && receiver.try_recv().is_ok() && next.poll().is_pending());
    poll_idle(&HOLDS);
    thread::scope(|scope| {
        scope.spawn(|| (STEP.wait(), sender.send(2)));
        poll_idle(&HOOKS);
        STEP.wait();
    });
    assert!(next.is_woken());
    assert_eq!(next.poll(), Ready(Some(2)));
}
