//! Who is woken, and what cancelling a future does, step by step.

use std::task::Poll::{Pending, Ready};

use testkit::drops::Ledger;
use waitless::channel::{RecvError, bounded, unbounded};

use crate::task::Task;

#[test]
fn each_message_wakes_one_more_receiver_oldest_first() {
    let (sender, receiver) = unbounded();
    let mut tasks = [(); 3].map(|()| Task::asleep(receiver.recv_async()));
    sender.send(1).unwrap();
    assert_eq!(tasks.each_ref().map(Task::is_woken), [true, false, false]);
    sender.send(2).unwrap();
    assert_eq!(tasks.each_ref().map(Task::is_woken), [true, true, false]);
    let outcomes = tasks.each_mut().map(Task::poll);
    assert_eq!(outcomes, [Ready(Ok(1)), Ready(Ok(2)), Pending]);
    drop(sender);
    assert!(tasks[2].is_woken());
    assert_eq!(tasks[2].poll(), Ready(Err(RecvError::Disconnected)));
}

#[test]
fn a_cancelled_receive_takes_nothing_and_passes_its_wake_up_on() {
    let (sender, receiver) = unbounded();
    let [first, second, mut third] = [(); 3].map(|()| Task::asleep(receiver.recv_async()));
    sender.send(1).unwrap();
    drop(first);
    assert!(second.is_woken() && !third.is_woken());
    drop(second);
    assert!(third.is_woken());
    assert_eq!(third.poll(), Ready(Ok(1)));
}

#[test]
fn a_cancelled_send_sends_nothing_and_passes_its_wake_up_on() {
    let ledger = Ledger::new(4);
    let (sender, receiver) = bounded(1);
    sender.send(ledger.element(0)).unwrap();
    let [first, second, mut third] =
        [1, 2, 3].map(|id| Task::asleep(sender.send_async(ledger.element(id))));
    assert_eq!(receiver.recv().unwrap().id, 0);
    drop(first);
    assert!(second.is_woken() && !third.is_woken());
    assert_eq!(second.future.into_inner().unwrap().id, 2);
    assert!(third.is_woken() && receiver.is_empty());
    assert!(matches!(third.poll(), Ready(Ok(()))));
    assert!(third.future.into_inner().is_none());
    assert_eq!(receiver.recv().unwrap().id, 3);
    ledger.assert_each_dropped_once();
}

#[test]
fn a_receiver_that_is_beaten_to_its_message_is_woken_for_the_next() {
    let (sender, receiver) = unbounded();
    let mut task = Task::asleep(receiver.recv_async());
    sender.send(1).unwrap();
    assert_eq!(receiver.try_recv(), Ok(1));
    assert_eq!(task.poll(), Pending);
    sender.send(2).unwrap();
    assert!(task.is_woken());
    assert_eq!(task.poll(), Ready(Ok(2)));
}

#[test]
fn a_finished_future_that_is_kept_takes_no_wake_up() {
    let (sender, receiver) = unbounded();
    let [mut first, mut second, third] = [(); 3].map(|()| Task::asleep(receiver.recv_async()));
    sender.send(1).unwrap();
    assert_eq!((second.poll(), first.poll()), (Ready(Ok(1)), Pending));
    sender.send_batch([2, 3]).unwrap();
    assert!(first.is_woken() && third.is_woken());
}

#[test]
fn the_latest_waker_is_the_one_that_is_woken() {
    let (sender, receiver) = unbounded();
    let mut task = Task::asleep(receiver.recv_async());
    assert_eq!(task.poll(), Pending);
    sender.send(1).unwrap();
    assert!(task.is_woken());
}

#[test]
fn a_future_does_nothing_until_it_is_polled() {
    let (sender, receiver) = unbounded();
    drop(sender.send_async(1));
    sender.send(2).unwrap();
    drop(receiver.recv_async());
    assert_eq!(receiver.try_iter().collect::<Vec<_>>(), [2]);
}

#[test]
#[should_panic(expected = "polled after it finished")]
fn a_finished_send_does_not_claim_to_send_again() {
    let (sender, receiver) = bounded(1);
    sender.send(1).unwrap();
    let mut task = Task::asleep(sender.send_async(2));
    drop(receiver);
    assert!(task.poll().is_ready());
    let _ = task.poll();
}
