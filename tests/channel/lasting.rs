//! A selection that is built once and waited on many times.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;
use std::time::{Duration, Instant};

use testkit::race::eventually;
use waitless::channel::{
    Receiver, RecvError, Select, SelectTimeoutError, TrySelectError, bounded, unbounded,
};

use crate::task::Task;
use crate::{many, pause};

fn select_of<'a, T: 'a>(receivers: impl IntoIterator<Item = &'a Receiver<T>>) -> Select<'a> {
    let mut select = Select::new();
    for (index, receiver) in receivers.into_iter().enumerate() {
        assert_eq!(select.recv(receiver), index);
    }
    select
}

#[test]
fn it_gets_every_message_of_every_arm_in_order_and_then_each_disconnect() {
    const EACH: usize = many(2_000);
    let ends = [unbounded(), bounded(0), bounded(1), bounded(16)];
    let receivers = ends.map(|(sender, receiver)| {
        thread::spawn(move || (0..EACH).try_for_each(|number| sender.send(number)));
        receiver
    });
    let (mut select, mut counts, mut open) = (select_of(&receivers), [0; 4], 4);
    while open > 0 {
        let ready = select.select();
        let index = ready.index();
        if let Ok(number) = ready.recv(&receivers[index]) {
            assert_eq!(number, counts[index]);
            counts[index] += 1;
        } else {
            select.remove(index);
            open -= 1;
        }
    }
    assert_eq!(counts, [EACH; 4]);
}

#[test]
fn it_gives_up_only_when_the_time_is_up_and_no_arm_is_ready() {
    let ((words, said), (_numbers, counted)) = (unbounded(), bounded::<u8>(0));
    let (mut select, timeout) = (select_of([&counted]), Duration::from_millis(20));
    assert_eq!(select.recv(&said), 1);
    assert_eq!(select.try_select().err(), Some(TrySelectError));
    let start = Instant::now();
    assert_eq!(
        select.select_timeout(timeout).err(),
        Some(SelectTimeoutError)
    );
    assert!(start.elapsed() >= timeout);

    words.send_batch(["one", "two"]).unwrap();
    assert_eq!(select.try_select().unwrap().recv(&said), Ok("one"));
    assert_eq!(
        select.select_deadline(start).unwrap().recv(&said),
        Ok("two")
    );
    thread::spawn(move || (pause(), drop(words)));
    let last = select.select_timeout(Duration::MAX).unwrap();
    assert_eq!(last.recv(&said), Err(RecvError::Disconnected));
}

#[test]
fn arms_that_are_ready_take_turns_and_a_quiet_one_is_heard_among_them() {
    let channels = [(); 3].map(|()| unbounded());
    let mut select = select_of(channels.iter().map(|ends| &ends.1));
    let mut next = || {
        let ready = select.select();
        let index = ready.index();
        ready.recv(&channels[index].1).map(|()| index).unwrap()
    };
    (channels[..2].iter()).for_each(|ends| ends.0.send_batch([(); 60]).unwrap());
    assert_eq!((0..100).filter(|_| next() == 0).count(), 50);
    channels[2].0.send(()).unwrap();
    assert!((0..3).any(|_| next() == 2));
}

#[test]
fn a_busy_arm_hides_no_pending_send_on_a_rendezvous() {
    let ((jobs, inbox), (stop, stopped)) = (unbounded(), bounded(0));
    let (mut select, mut send) = (select_of([&inbox, &stopped]), None);
    assert!((0..100).any(|round| {
        jobs.send(()).unwrap();
        if round == 50 {
            send = Some(Task::asleep(stop.send_async(())));
        }
        send.take_if(|send| send.is_woken() && send.poll().is_ready());
        let ready = select.select();
        let index = ready.index();
        ready.recv([&inbox, &stopped][index]).is_ok() && index == 1
    }));
}

#[test]
fn between_its_waits_it_takes_no_message_and_no_wake_up() {
    for capacity in [0, 1] {
        let (sender, receiver) = bounded(capacity);
        let mut select = select_of([&receiver]);
        assert!(select.try_select().is_err());
        thread::scope(|scope| {
            let blocked = scope.spawn(|| receiver.recv());
            pause();
            eventually(|| sender.try_send(1).ok());
            assert_eq!(blocked.join().unwrap(), Ok(1));
        });
        assert!(select.try_select().is_err());
        assert_eq!(sender.try_send(2).is_ok(), capacity == 1);
    }
}

#[test]
fn a_removed_arm_is_not_chosen_and_its_index_is_not_used_again() {
    let (sender, receiver) = unbounded();
    let mut select = select_of([&receiver]);
    assert!(select.try_select().is_err());
    select.remove(0);
    sender.send(1).unwrap();
    assert!(select.try_select().is_err());
    assert_eq!(select.recv(&receiver), 1);
    assert_eq!(select.select().recv(&receiver), Ok(1));
}

#[test]
fn each_misuse_panics_and_loses_no_message() {
    #[track_caller]
    fn assert_panics<X>(mentions: &str, call: impl FnOnce() -> X) {
        let panic = catch_unwind(AssertUnwindSafe(call)).err().unwrap();
        let text = panic.downcast_ref::<&str>().copied();
        let text = text.or(panic.downcast_ref::<String>().map(String::as_str));
        assert!(text.unwrap().contains(mentions), "{text:?}");
    }

    let ((sender, receiver), (_, other)) = (unbounded(), unbounded::<String>());
    let mut select = select_of([&receiver]);
    sender.send_batch([1, 2]).unwrap();
    assert_panics("no arm", || Select::new().select());
    assert_panics("no arm 1", || select.remove(1));
    assert_panics("not the receiver", || select.select().recv(&other));
    assert_panics("without `recv`", || drop(select.select()));
    assert_eq!(
        [(); 2].map(|()| select.select().recv(&receiver)),
        [Ok(1), Ok(2)]
    );
}
