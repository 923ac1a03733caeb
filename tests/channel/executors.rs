//! Tasks on tokio and on `futures-lite`, mixed with threads that block.

use std::thread;

use futures_lite::future::{block_on, or, yield_now, zip};
use tokio::runtime::{Builder, Runtime};
use waitless::channel::{Receiver, Sender, bounded, unbounded};

use crate::many;

const EACH: usize = many(3_000);

fn tokio() -> Runtime {
    let mut builder = Builder::new_multi_thread();
    builder.worker_threads(2).build().unwrap()
}

async fn produce(sender: Sender<usize>, first: usize) {
    for number in first..first + EACH {
        sender.send_async(number).await.unwrap();
    }
}

async fn consume(receiver: Receiver<usize>) -> Vec<usize> {
    let mut seen = Vec::new();
    while let Ok(number) = receiver.recv_async().await {
        seen.push(number);
    }
    seen
}

#[track_caller]
fn assert_each_once(mut seen: Vec<usize>, count: usize) {
    seen.sort_unstable();
    assert!(seen.into_iter().eq(0..count));
}

#[test]
fn two_executors_and_plain_threads_share_one_channel() {
    let runtime = tokio();
    for (sender, receiver) in [unbounded(), bounded(0), bounded(1), bounded(16)] {
        let [on_tokio, on_lite] = [(); 2].map(|()| consume(receiver.clone()));
        let on_tokio = runtime.spawn(on_tokio);
        let on_lite = thread::spawn(move || block_on(on_lite));
        runtime.spawn(produce(sender.clone(), 0));
        let producer = produce(sender.clone(), EACH);
        thread::spawn(move || block_on(producer));
        thread::spawn(move || (2 * EACH..3 * EACH).try_for_each(|number| sender.send(number)));

        let mut seen: Vec<_> = receiver.into_iter().collect();
        seen.extend(runtime.block_on(on_tokio).unwrap());
        seen.extend(on_lite.join().unwrap());
        assert_each_once(seen, 3 * EACH);
    }
}

#[test]
fn both_ends_can_share_one_thread() {
    for (sender, receiver) in [bounded(0), bounded(1)] {
        let ((), seen) = block_on(zip(produce(sender, 0), consume(receiver)));
        assert!(seen.into_iter().eq(0..EACH));
    }
}

#[test]
fn select_loses_no_message_of_the_branch_that_it_cancels() {
    let runtime = tokio();
    let ((left, from_left), (right, from_right)) = (bounded(0), bounded(1));
    let select = |left: Receiver<usize>, right: Receiver<usize>| async move {
        let mut seen = Vec::new();
        loop {
            tokio::select! {
                Ok(number) = left.recv_async() => seen.push(number),
                Ok(number) = right.recv_async() => seen.push(number),
                else => return seen,
            }
        }
    };
    let consumers = [(); 3].map(|()| runtime.spawn(select(from_left.clone(), from_right.clone())));
    runtime.spawn(produce(left, 0));
    runtime.spawn(produce(right, EACH));
    let seen = consumers.map(|consumer| runtime.block_on(consumer).unwrap());
    assert_each_once(seen.concat(), 2 * EACH);
}

#[test]
fn a_send_that_is_cancelled_and_repeated_arrives_once() {
    let (sender, receiver) = bounded(1);
    let consumer = thread::spawn(move || receiver.iter().collect::<Vec<_>>());
    for number in 0..many(200) {
        let give_up = || async {
            yield_now().await;
            thread::yield_now();
            false
        };
        let send = || async { sender.send_async(number).await.is_ok() };
        while !block_on(or(send(), give_up())) {}
    }
    drop(sender);
    assert!(consumer.join().unwrap().into_iter().eq(0..many(200)));
}

#[test]
fn shutting_a_runtime_down_disconnects_its_tasks() {
    let (runtime, (sender, receiver)) = (tokio(), unbounded());
    runtime.spawn(consume(receiver));
    crate::pause();
    drop(runtime);
    assert!(sender.send(1).is_err());
}

#[test]
fn a_busy_branch_of_select_hides_no_pending_send_on_a_rendezvous() {
    let runtime = Builder::new_current_thread().build().unwrap();
    let ((jobs, inbox), (stop, stopped)) = (unbounded(), bounded(0));
    runtime.spawn(stop.into_send_async(()));
    runtime.block_on(async {
        for _ in 0..500 {
            tokio::task::yield_now().await;
            jobs.send(()).unwrap();
            tokio::select! {
                _ = stopped.recv_async() => return,
                _ = inbox.recv_async() => {}
            }
        }
        panic!("it never heard the stop");
    });
}
