//! Futures that nobody polls any more, and tasks whose executor is gone.

use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::Poll::{Pending, Ready};
use std::task::{Context, Wake, Waker};
use std::thread;
use std::time::Duration;

use futures_lite::future::{block_on, poll_once};
use testkit::race::eventually;
use waitless::channel::{RecvFut, bounded, unbounded};

use crate::task::Task;
use crate::ways::{WITHOUT_WAITING, Way};
use crate::{many, pause};

#[test]
fn an_idle_future_never_holds_up_a_blocked_thread() {
    let (sender, receiver) = bounded(1);
    thread::scope(|scope| {
        let _idle = Task::asleep(receiver.recv_async());
        let blocked = scope.spawn(|| receiver.recv());
        pause();
        sender.send(1).unwrap();
        assert_eq!(blocked.join().unwrap(), Ok(1));

        sender.send(2).unwrap();
        let _idle = Task::asleep(sender.send_async(3));
        let blocked = scope.spawn(|| sender.send(4));
        pause();
        assert_eq!(receiver.recv(), Ok(2));
        assert_eq!(blocked.join().unwrap(), Ok(()));
    });
}

#[test]
fn a_receiver_gets_past_idle_sends_to_a_live_one() {
    let ways: [Way; 4] = [
        |receiver| receiver.recv().ok(),
        |receiver| block_on(receiver.recv_async()).ok(),
        |receiver| std::iter::repeat_with(|| receiver.try_recv()).find_map(Result::ok),
        |receiver| Some(eventually(|| receiver.recv_timeout(Duration::ZERO).ok())),
    ];
    for receive in ways {
        let (sender, receiver) = bounded(1);
        sender.send(1).unwrap();
        let _idle = [2; 50].map(|message| Task::asleep(sender.send_async(message)));
        thread::scope(|scope| {
            scope.spawn(|| block_on(sender.send_async(3)));
            pause();
            assert_eq!([receive(&receiver), receive(&receiver)], [Some(1), Some(3)]);
        });
    }
}

#[test]
fn running_dry_does_not_wake_every_sender() {
    let (sender, receiver) = bounded(1);
    sender.send(1).unwrap();
    let mut senders = [2; 50].map(|message| Task::asleep(sender.send_async(message)));
    assert_eq!(receiver.try_recv(), Ok(1));
    let mut next = Task::asleep(receiver.recv_async());
    assert!(senders.iter().filter(|task| task.is_woken()).count() <= 2);
    assert_eq!(
        [senders[0].poll(), senders[1].poll()],
        [Ready(Ok(())), Pending]
    );
    assert_eq!(next.poll(), Ready(Ok(2)));
}

#[test]
fn a_waker_may_drop_its_task() {
    /// Its waker is all that keeps it alive, and has no executor to hand it to.
    struct Orphan(Mutex<RecvFut<'static, i32>>);

    impl Wake for Orphan {
        fn wake(self: Arc<Self>) {
            drop(self);
        }
    }

    let (sender, receiver) = unbounded();
    let orphan = Arc::new(Orphan(Mutex::new(receiver.clone().into_recv_async())));
    let waker = Waker::from(Arc::clone(&orphan));
    let outcome = Pin::new(&mut *orphan.0.lock().unwrap()).poll(&mut Context::from_waker(&waker));
    assert_eq!(outcome, Pending);
    drop((orphan, waker));

    let mut next = Task::asleep(receiver.recv_async());
    sender.send(1).unwrap();
    assert_eq!(sender.receiver_count(), 1);
    assert!(next.is_woken());
    assert_eq!(next.poll(), Ready(Ok(1)));
}

#[test]
fn a_sender_gets_past_idle_receives_to_a_live_one() {
    let (sender, receiver) = bounded(1);
    let _idle = [(); 50].map(|()| Task::asleep(receiver.recv_async()));
    thread::scope(|scope| {
        let live = scope.spawn(|| block_on(receiver.recv_async()));
        pause();
        sender.send_batch([1, 2]).unwrap();
        assert_eq!(live.join().unwrap(), Ok(1));
    });
}

#[test]
fn a_rendezvous_gets_past_idle_sends_to_a_live_one() {
    let (sender, receiver) = bounded(0);
    let _idle = [1; 50].map(|message| Task::asleep(sender.send_async(message)));
    thread::scope(|scope| {
        scope.spawn(|| block_on(sender.send_batch_async([2, 3])));
        pause();
        assert_eq!(receiver.recv(), Ok(2));
        assert_eq!(block_on(receiver.recv_async()), Ok(3));
    });
}

#[test]
fn every_way_of_leaving_empty_handed_gets_past_idle_sends() {
    let cancel: Way = |receiver| block_on(poll_once(receiver.recv_async()))?.ok();
    let ways = WITHOUT_WAITING.into_iter().chain([cancel]);
    for (receive, capacity) in ways.flat_map(|way| [(way, 0), (way, 1)]) {
        let (sender, receiver) = bounded(capacity);
        let _ = sender.try_send(1);
        let _idle = [2; 50].map(|message| Task::asleep(sender.send_async(message)));
        let mut live = Some(Task::asleep(sender.send_async(3)));
        assert!((0..150).any(|_| {
            live.take_if(|live| live.is_woken() && live.poll().is_ready());
            receive(&receiver) == Some(3)
        }));
    }
}

#[test]
fn a_task_gets_past_any_number_of_idle_futures_in_a_few_polls_and_then_sleeps() {
    let (sender, receiver) = bounded(1);
    sender.send(1).unwrap();
    let idle = [2; many(1000)].map(|message| Task::asleep(sender.send_async(message)));
    assert_eq!(receiver.try_recv(), Ok(1));
    let mut recv = Task::asleep(receiver.recv_async());
    let polls = (0..100).take_while(|_| recv.is_woken() && recv.poll().is_pending());
    assert!(polls.count() <= 12);
    assert!(idle.iter().all(Task::is_woken));
}
