//! A waiter is served although others keep coming, and one that has gone idle holds nobody up.

use std::task::Poll::{Pending, Ready};
use std::thread;
use std::time::{Duration, Instant};

use futures_lite::future::{block_on, poll_once};
use testkit::race::eventually;
use waitless::channel::{Receiver, RecvFut, SendFut, Sender, bounded, unbounded};

use crate::pause;
use crate::task::Task;
use crate::ways::{WITHOUT_WAITING, Way};

const FEW_DOZEN: usize = 36;

/// Runs `turn` until every task is ready, and polls those that are woken every `period` turns.
#[track_caller]
fn assert_all_served<F: Future + Unpin>(mut tasks: Vec<Task<F>>, period: usize, turn: impl Fn()) {
    for number in 1..=FEW_DOZEN {
        turn();
        if number % period == 0 {
            tasks.retain_mut(|task| !task.is_woken() || task.poll().is_pending());
        }
    }
    assert!(tasks.is_empty(), "{} still wait", tasks.len());
}

#[test]
fn sending_futures_are_served_in_spite_of_a_loop_that_overtakes() {
    for (capacity, waiters, period) in [(1, 1, 1), (1, 1, 5), (1, 8, 1), (7, 4, 2)] {
        let (sender, receiver) = bounded(capacity);
        sender.send_batch(vec![0; capacity]).unwrap();
        let tasks = (0..waiters).map(|_| Task::asleep(sender.send_async(1)));
        assert_all_served(tasks.collect(), period, || {
            let _ = (receiver.try_recv(), sender.try_send_batch([0, 0]));
        });
    }
}

#[test]
fn receiving_futures_are_served_in_spite_of_a_task_that_overtakes() {
    let ways: [fn(&Receiver<i32>); 2] = [
        |receiver| _ = block_on(poll_once(receiver.recv_async())),
        |receiver| _ = block_on(poll_once(receiver.recv_many_async(&mut Vec::new(), 9))),
    ];
    for waiters in [1, 8] {
        for overtake in ways {
            for (sender, receiver) in [unbounded(), bounded(0), bounded(1), bounded(2)] {
                let tasks = (0..waiters).map(|_| Task::asleep(receiver.recv_async()));
                assert_all_served(tasks.collect(), 1, || {
                    let _ = sender.try_send(0);
                    overtake(&receiver);
                });
            }
        }
    }
}

/// The channel is a pool of one token, which a thread puts back and takes again at once.
#[test]
fn a_future_is_served_in_spite_of_a_thread_that_overtakes() {
    let (sender, receiver) = &bounded(1);
    thread::scope(|scope| {
        let mut future = Task::asleep(receiver.recv_async()).future;
        scope.spawn(move || (block_on(&mut future).unwrap(), sender.close()));
        while sender.send(()).is_ok() && receiver.recv().is_ok() {
            thread::yield_now();
        }
    });
}

#[test]
fn a_pending_send_on_a_rendezvous_is_served_among_threads_that_keep_coming_back() {
    let (sender, receiver) = &bounded(0);
    thread::scope(|scope| {
        scope.spawn(|| block_on(sender.send_async(true)));
        scope.spawn(|| while sender.send(false).is_ok() {});
        let is_served = (0..FEW_DOZEN).any(|_| (pause(), receiver.recv().unwrap()).1);
        sender.close();
        assert!(is_served);
    });
}

/// The loop fills each place again before the thread is up.
#[test]
fn a_blocked_batch_is_served_in_spite_of_a_loop_that_overtakes() {
    let (sender, receiver) = &bounded(1);
    sender.send(0).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| sender.send_batch(1..=3));
        let turn = |_| (pause(), receiver.try_recv(), sender.try_send(0)).1.ok();
        let seen = (0..FEW_DOZEN).filter_map(turn).filter(|&it| it != 0);
        let seen = Vec::from_iter(seen.take(3));
        sender.close();
        assert_eq!(seen, [1, 2, 3]);
    });
}

#[test]
fn pending_sends_arrive_in_the_order_in_which_they_began_to_wait() {
    for capacity in [0, 1] {
        let (sender, receiver) = bounded(capacity);
        let first = usize::from(sender.try_send(1).is_err()) + 1;
        let mut sends = Vec::from_iter((2..8).map(|it| Task::asleep(sender.send_async(it))));
        let mut seen = Vec::new();
        for _ in 0..FEW_DOZEN {
            let mut recv = receiver.recv_async();
            let early = block_on(poll_once(&mut recv));
            // All of them, woken or not, and the youngest first.
            sends.reverse();
            sends.retain_mut(|send| send.poll().is_pending());
            sends.reverse();
            seen.extend(
                early
                    .or_else(|| block_on(poll_once(recv)))
                    .map(Result::unwrap),
            );
        }
        assert_eq!(seen, Vec::from_iter(first..8));
    }
}

#[test]
fn a_future_is_served_among_threads_that_keep_coming_back() {
    for capacity in [0, 1] {
        let (sender, receiver) = bounded(capacity);
        thread::scope(|scope| {
            let mut task = Task::asleep(receiver.recv_async());
            scope.spawn(|| receiver.iter().count());
            let turns = (1..=FEW_DOZEN).find(|_| {
                pause();
                sender.send(()).unwrap();
                task.poll().is_ready()
            });
            sender.close();
            assert!(turns.is_some());
        });
    }
}

/// The loop is too fast for the thread to wake in time, so it must be served in its sleep. Each is
/// joined before the next turn: it takes the lock as it leaves, and a `try_` call does not wait for that.
#[cfg(all(target_os = "linux", not(miri)))]
#[test]
fn blocked_threads_are_served_oldest_first_and_never_overtaken() {
    use crate::asleep::spawn_until_asleep;

    let (sender, receiver) = &bounded(1);
    thread::scope(|scope| {
        sender.send(0).unwrap();
        let threads = [1, 2, 3].map(|it| spawn_until_asleep(scope, move || sender.send(it)));
        for (before, thread) in (0..).zip(threads) {
            assert_eq!(receiver.try_recv(), Ok(before));
            assert!(sender.try_send(9).is_err());
            thread.join().unwrap().unwrap();
        }
        assert_eq!(receiver.try_recv(), Ok(3));

        let threads = [(); 3].map(|()| spawn_until_asleep(scope, || receiver.recv().unwrap()));
        for (message, thread) in (1..).zip(threads) {
            sender.try_send(message).unwrap();
            assert!(receiver.try_recv().is_err());
            assert_eq!(thread.join().unwrap(), message);
        }
    });
}

/// A send that has lost `losses` times, on a channel that is full again.
fn overtaken_send<'a>(
    (sender, receiver): &'a (Sender<i32>, Receiver<i32>),
    losses: usize,
) -> Task<SendFut<'a, i32>> {
    sender.send(0).unwrap();
    let mut task = Task::asleep(sender.send_async(1));
    for _ in 0..losses {
        receiver.recv().unwrap();
        eventually(|| sender.try_send(0).ok());
        assert_eq!(task.poll(), Pending);
    }
    task
}

/// A receive that has lost `losses` times, on a channel that is empty again.
fn overtaken_recv<'a>(
    (sender, receiver): &'a (Sender<i32>, Receiver<i32>),
    losses: usize,
) -> Task<RecvFut<'a, i32>> {
    let mut task = Task::asleep(receiver.recv_async());
    for _ in 0..losses {
        sender.send(0).unwrap();
        eventually(|| receiver.try_recv().ok());
        assert_eq!(task.poll(), Pending);
    }
    task
}

#[test]
fn the_turn_of_an_idle_future_holds_up_no_thread_that_sleeps() {
    for losses in [1, 3, 20] {
        let ends @ (sender, receiver) = &bounded(1);
        thread::scope(|scope| {
            let _idle = overtaken_send(ends, losses);
            let live = scope.spawn(|| sender.send(2));
            pause();
            assert_eq!(receiver.try_recv(), Ok(0));
            assert_eq!((live.join().unwrap(), receiver.recv()), (Ok(()), Ok(2)));
        });
        thread::scope(|scope| {
            let _idle = overtaken_recv(ends, losses);
            let live = scope.spawn(|| receiver.recv());
            pause();
            sender.send(3).unwrap();
            assert_eq!(live.join().unwrap(), Ok(3));
        });
    }
}

#[test]
fn the_turn_of_an_idle_future_costs_a_task_one_yield() {
    let ends @ (sender, receiver) = &bounded(1);
    let idle = overtaken_send(ends, 20);
    receiver.recv().unwrap();
    let mut send = Task::asleep(sender.send_async(2));
    assert!(send.is_woken() && send.poll().is_ready());
    drop((idle, receiver.recv()));

    let _idle = overtaken_recv(ends, 20);
    sender.send(3).unwrap();
    let mut recv = Task::asleep(receiver.recv_async());
    assert!(recv.is_woken() && recv.poll() == Ready(Ok(3)));
}

#[test]
fn a_message_is_never_kept_from_a_thread() {
    let waiting: [Way; 2] = [
        |receiver| receiver.recv().ok(),
        |receiver| receiver.recv_timeout(Duration::from_micros(50)).ok(),
    ];
    let ways = WITHOUT_WAITING.into_iter().chain(waiting);
    for (receive, losses) in ways.flat_map(|way| [1, 3, 20].map(|losses| (way, losses))) {
        for ends @ (sender, receiver) in &[unbounded(), bounded(0), bounded(1)] {
            let _idle = overtaken_recv(ends, losses);
            sender.send(1).unwrap();
            assert_eq!(receive(receiver), Some(1));
        }
    }
}

#[test]
fn an_idle_future_costs_those_who_poll_a_bounded_number_of_tries() {
    for losses in [3, 20] {
        let ends @ (sender, receiver) = &bounded(1);
        let _idle = overtaken_send(ends, losses);
        receiver.recv().unwrap();
        let refused = (0..2000).take_while(|_| sender.try_send(2).is_err());
        assert!((1..=1024).contains(&refused.count()));
    }
}

#[test]
fn a_kept_place_is_given_up_when_the_channel_runs_dry_or_the_future_is_dropped() {
    let cancel: Way = |receiver| block_on(poll_once(receiver.recv_async()))?.ok();
    let ends @ (sender, receiver) = &bounded(1);
    for run_dry in WITHOUT_WAITING.into_iter().chain([cancel]) {
        let idle = overtaken_send(ends, 20);
        assert!(receiver.try_recv().is_ok() && sender.try_send(2).is_err());
        (0..10).for_each(|_| assert_eq!(run_dry(receiver), None));
        assert_eq!(sender.try_send(2), Ok(()));
        drop((idle, receiver.recv()));
    }

    let dropped = overtaken_send(ends, 3);
    assert!(receiver.try_recv().is_ok() && sender.try_send(2).is_err());
    drop(dropped);
    assert_eq!(sender.try_send(2), Ok(()));
}

#[test]
fn a_place_is_not_kept_from_a_send_whose_time_is_up() {
    let ends @ (sender, receiver) = &bounded(1);
    let _idle = overtaken_send(ends, 20);
    receiver.recv().unwrap();
    assert_eq!(sender.send_deadline(2, Instant::now()), Ok(()));
}

#[test]
fn nothing_is_kept_after_a_disconnect() {
    let ends @ (sender, receiver) = &unbounded();
    let _idle = overtaken_recv(ends, 1);
    sender.send(1).unwrap();
    sender.close();
    assert_eq!(receiver.try_recv(), Ok(1));
}

#[test]
fn one_lost_turn_does_not_make_every_later_message_wake_two() {
    let ends @ (sender, receiver) = &unbounded();
    let mut first = overtaken_recv(ends, 1);
    let mut others = [(); 2].map(|()| Task::asleep(receiver.recv_async()));
    sender.send(1).unwrap();
    assert_eq!((first.poll(), others[0].poll()), (Ready(Ok(1)), Pending));
    sender.send(2).unwrap();
    assert_eq!(others.each_ref().map(Task::is_woken), [true, false]);
}
