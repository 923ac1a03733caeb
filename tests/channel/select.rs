//! A selection that is made for one wait.

use std::thread;
use std::time::{Duration, Instant};

use testkit::drops::Ledger;
use waitless::channel::select::SelectError;
use waitless::channel::{RecvError, Selector, SendError, bounded, unbounded};

use crate::task::Task;
use crate::{many, pause};

#[test]
fn it_sleeps_until_one_arm_is_ready_and_makes_only_that_call() {
    for capacity in [0, 1] {
        let ledger = Ledger::new(1);
        let ((words, said), (out, sent)) = (bounded(capacity), bounded(0));
        thread::scope(|scope| {
            scope.spawn(|| (pause(), words.send("hello")));
            let heard = Selector::new()
                .send(&out, ledger.element(0), |_| Ok("sent"))
                .recv(&said, |word| word)
                .wait();
            assert_eq!(heard, Ok("hello"));
        });
        assert!(sent.try_recv().is_err());
        ledger.assert_each_dropped_once();
    }
}

#[test]
fn a_disconnect_makes_an_arm_ready() {
    let ((sender, receiver), (_kept, silent)) = (bounded(0), unbounded::<i32>());
    thread::spawn(move || (pause(), drop(receiver)));
    let selector = Selector::new().recv(&silent, |_| Ok(()));
    let sent = selector.send(&sender, 1, |sent| sent).wait();
    assert_eq!(sent, Err(SendError(1)));

    let (_, receiver) = unbounded::<i32>();
    let received = Selector::new().recv(&receiver, |received| received).wait();
    assert_eq!(received, Err(RecvError::Disconnected));
}

#[test]
fn it_times_out_and_never_meets_itself() {
    let ((sender, receiver), timeout) = (bounded(0), Duration::from_millis(20));
    let both = Selector::new().send(&sender, 1, drop).recv(&receiver, drop);
    for selector in [both, Selector::default()] {
        let start = Instant::now();
        assert_eq!(selector.wait_timeout(timeout), Err(SelectError::Timeout));
        assert!(start.elapsed() >= timeout);
    }
    let (sender, _receiver) = unbounded();
    let ready = || Selector::new().send(&sender, 1, |sent| sent);
    assert_eq!(ready().wait_deadline(Instant::now()), Ok(Ok(())));
    assert_eq!(ready().wait_timeout(Duration::MAX), Ok(Ok(())));
}

#[test]
#[should_panic(expected = "no arm")]
fn waiting_for_nothing_is_refused() {
    Selector::<()>::new().wait();
}

#[test]
fn no_arm_starves_even_if_each_selection_has_a_thread_of_its_own() {
    let (sender, _receiver) = unbounded();
    let choose = || {
        let add = |selector, arm| Selector::send(selector, &sender, (), move |_| arm);
        (0..3).fold(Selector::new(), add).wait()
    };
    let on_new_thread = || thread::scope(|scope| scope.spawn(choose).join().unwrap());
    for choose in [&choose as &dyn Fn() -> usize, &on_new_thread] {
        let mut counts = [0; 3];
        (0..150).for_each(|_| counts[choose()] += 1);
        assert!(counts.iter().all(|&count| count > 10), "{counts:?}");
    }
}

#[test]
fn selections_on_both_sides_pass_each_message_once() {
    const EACH: usize = many(1_000);
    for capacities in [[0, 0], [0, 1], [1, 2]] {
        let [(left, from_left), (right, from_right)] = &capacities.map(bounded);
        let produce = |first| {
            for number in first..first + EACH {
                let selector = Selector::new().send(left, number, Result::unwrap);
                selector.send(right, number, Result::unwrap).wait();
            }
        };
        let receive = |_| {
            let selector = Selector::new().recv(from_left, Result::unwrap);
            selector.recv(from_right, Result::unwrap).wait()
        };
        let mut seen = thread::scope(|scope| {
            for first in [0, EACH] {
                scope.spawn(move || produce(first));
            }
            let consumers =
                [(); 2].map(|()| scope.spawn(|| Vec::from_iter((0..EACH).map(receive))));
            consumers.map(|consumer| consumer.join().unwrap()).concat()
        });
        seen.sort_unstable();
        assert!(seen.into_iter().eq(0..2 * EACH));
    }
}

#[test]
fn a_busy_arm_hides_no_pending_send_on_a_rendezvous() {
    let ((jobs, inbox), (stop, stopped)) = (unbounded(), bounded(0));
    let _idle = [(); 20].map(|()| Task::asleep(stop.send_async(())));
    let mut send = Some(Task::asleep(stop.send_async(())));
    assert!((0..500).any(|_| {
        jobs.send(()).unwrap();
        send.take_if(|send| send.is_woken() && send.poll().is_ready());
        let selector = Selector::new().recv(&inbox, |_| false);
        selector.recv(&stopped, |_| true).wait()
    }));
}
