//! Many messages in one call.

use std::task::Poll::{Pending, Ready};
use std::thread;

use futures_lite::future::block_on;
use testkit::drops::Ledger;
use waitless::channel::{RecvError, SendError, TrySendError, bounded, unbounded};

use crate::task::Task;
use crate::{many, pause};

#[test]
fn batches_of_any_size_pass_in_order() {
    const COUNT: usize = many(3_000);
    for (sender, receiver) in [unbounded(), bounded(0), bounded(1), bounded(50)] {
        thread::spawn(move || {
            for batch in Vec::from_iter(0..COUNT).chunks(97) {
                match fastrand::bool() {
                    true => sender.send_batch(batch.to_vec()).unwrap(),
                    false => block_on(sender.send_batch_async(batch.to_vec())).unwrap(),
                }
            }
        });
        let mut seen = Vec::new();
        loop {
            let (before, limit) = (seen.len(), fastrand::usize(1..80));
            let count = match fastrand::bool() {
                true => receiver.recv_many(&mut seen, limit),
                false => block_on(receiver.recv_many_async(&mut seen, limit)),
            };
            let Ok(count) = count else { break };
            assert!((1..=limit).contains(&count) && seen.len() == before + count);
        }
        assert!(seen.into_iter().eq(0..COUNT));
    }
}

#[test]
fn a_batch_stays_together_on_an_unbounded_channel() {
    let (sender, receiver) = unbounded();
    for from in 0..3 {
        let sender = sender.clone();
        thread::spawn(move || (0..many(200)).try_for_each(|_| sender.send_batch([from; 10])));
    }
    drop(sender);
    let seen = Vec::from_iter(receiver);
    assert_eq!(seen.len(), 30 * many(200));
    assert!(seen.chunks(10).all(|batch| batch == [batch[0]; 10]));
}

#[test]
fn a_batch_wakes_a_waiter_for_each_message_or_place() {
    let (sender, receiver) = bounded(2);
    let receives = [(); 3].map(|()| Task::asleep(receiver.recv_async()));
    sender.send_batch([1, 2]).unwrap();
    assert_eq!(receives.each_ref().map(Task::is_woken), [true, true, false]);
    drop(receives);
    let sends = [3; 3].map(|message| Task::asleep(sender.send_async(message)));
    assert_eq!(receiver.drain().len(), 2);
    assert_eq!(sends.each_ref().map(Task::is_woken), [true, true, false]);
}

#[test]
fn what_was_not_sent_comes_back_in_order() {
    let (sender, receiver) = bounded(2);
    let mut cancelled = Task::asleep(sender.send_batch_async(1..=5));
    assert_eq!((receiver.recv(), cancelled.poll()), (Ok(1), Pending));
    assert_eq!(cancelled.future.into_inner(), [4, 5]);
    let full = Err(TrySendError::Full(vec![6, 7]));
    assert_eq!(sender.try_send_batch([6, 7]), full);

    let mut closed = Task::asleep(sender.send_batch_async([6, 7]));
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(sender.send_batch([8, 9]), Err(SendError(vec![8, 9]))));
        pause();
        receiver.close();
    });
    assert_eq!(closed.poll(), Ready(Err(SendError(vec![6, 7]))));
    let refused = Err(TrySendError::Disconnected(vec![1]));
    assert_eq!(sender.try_send_batch([1]), refused);
    assert_eq!(Vec::from_iter(receiver), [2, 3]);
}

#[test]
fn an_empty_batch_or_limit_never_waits() {
    let ((sender, receiver), mut out) = (bounded::<i32>(0), Vec::new());
    assert_eq!(sender.send_batch([]), Ok(()));
    assert_eq!(block_on(sender.send_batch_async([])), Ok(()));
    assert_eq!(receiver.recv_many(&mut out, 0), Ok(0));
    assert_eq!(receiver.try_recv_many(&mut out, 0), Ok(0));
    assert_eq!(block_on(receiver.recv_many_async(&mut out, 0)), Ok(0));
    drop(sender);
    let outcome = receiver.recv_many(&mut out, usize::MAX);
    assert_eq!(outcome, Err(RecvError::Disconnected));
}

#[test]
fn a_drain_takes_the_backlog_even_if_it_is_not_iterated() {
    let ledger = Ledger::new(2_000);
    let (sender, receiver) = unbounded();
    sender.send_batch(ledger.elements()).unwrap();
    let mut backlog = receiver.drain();
    assert!(receiver.is_empty());
    assert_eq!((backlog.next().unwrap().id, backlog.len()), (0, 1_999));
    drop(backlog);
    ledger.assert_each_dropped_once();
}

#[test]
fn batches_that_fit_stay_together_while_an_idle_future_has_the_turn() {
    const LENGTH: usize = 20;
    let (batches, capacity) = (many(300), 3 * many(300) * LENGTH);
    let (sender, receiver) = &bounded(capacity);
    sender.send_batch(vec![0; capacity]).unwrap();
    let mut idle = Task::asleep(sender.send_async(9));
    for _ in 0..5 {
        assert!(receiver.recv().is_ok() && sender.force_send(0).is_ok());
        assert_eq!(idle.poll(), Pending);
    }
    assert_eq!(receiver.drain().len(), capacity);
    thread::scope(|scope| {
        scope.spawn(|| (0..batches).for_each(|_| sender.send_batch([1; LENGTH]).unwrap()));
        (0..batches).for_each(|_| block_on(sender.send_batch_async([2; LENGTH])).unwrap());
    });
    let seen = Vec::from_iter(receiver.drain());
    assert!(seen.chunks(LENGTH).all(|it| it == [it[0]; LENGTH]));
}

#[test]
fn batches_that_have_waited_go_in_whole_once_they_fit() {
    let (sender, receiver) = &bounded(6);
    sender.send_batch([0; 6]).unwrap();
    thread::scope(|scope| {
        for from in [1, 2] {
            scope.spawn(move || sender.send_batch([from; 3]).unwrap());
        }
        pause();
        assert_eq!(receiver.drain().len(), 6);
    });
    let seen = Vec::from_iter(receiver.drain());
    assert!(seen.chunks(3).all(|it| it == [it[0]; 3]), "{seen:?}");
}
