//! Threads that sleep, wake and time out.

use std::cell::RefCell;
use std::thread;
use std::time::{Duration, Instant};

use waitless::channel::{Receiver, RecvTimeoutError, SendTimeoutError, Sender, bounded, unbounded};

use crate::{many, pause};

#[test]
fn timeouts_last_at_least_as_long_as_asked() {
    let timeout = Duration::from_millis(20);
    let (sender, receiver) = bounded(1);
    let start = Instant::now();
    let late = Err(RecvTimeoutError::Timeout);
    assert_eq!(receiver.recv_timeout(timeout), late);
    assert!(start.elapsed() >= timeout);
    let deadline = Instant::now() + timeout;
    assert_eq!(receiver.recv_deadline(deadline), late);
    assert!(Instant::now() >= deadline);

    sender.send(1).unwrap();
    let start = Instant::now();
    let late = Err(SendTimeoutError::Timeout(2));
    assert_eq!(sender.send_timeout(2, timeout), late);
    assert!(start.elapsed() >= timeout);
    let deadline = Instant::now() + timeout;
    assert_eq!(sender.send_deadline(2, deadline), late);
    assert!(Instant::now() >= deadline);
    assert_eq!(receiver.try_iter().collect::<Vec<_>>(), [1]);
}

#[test]
fn the_longest_timeouts_wait_and_are_woken() {
    // The second fits in an `Instant` on Linux, so it reaches the operating system.
    for timeout in [Duration::MAX, Duration::from_secs(u64::MAX / 4)] {
        let (sender, receiver) = bounded(1);
        thread::scope(|scope| {
            let waiting = scope.spawn(|| receiver.recv_timeout(timeout));
            pause();
            sender.send(1).unwrap();
            assert_eq!(waiting.join().unwrap(), Ok(1));

            sender.send(2).unwrap();
            let waiting = scope.spawn(|| sender.send_timeout(3, timeout));
            pause();
            assert_eq!(receiver.recv(), Ok(2));
            assert_eq!(waiting.join().unwrap(), Ok(()));
        });
    }
}

#[cfg(all(target_os = "linux", not(miri)))]
#[test]
fn a_waiting_thread_uses_no_cpu() {
    /// This thread's CPU time, and how often it has gone to sleep.
    fn usage() -> (Duration, libc::c_long) {
        // SAFETY: the struct is all integers, and the call only writes to it.
        let usage = unsafe {
            let mut usage = std::mem::zeroed();
            assert_eq!(libc::getrusage(libc::RUSAGE_THREAD, &mut usage), 0);
            usage
        };
        let micros = |time: libc::timeval| time.tv_sec as u64 * 1_000_000 + time.tv_usec as u64;
        let time = Duration::from_micros(micros(usage.ru_utime) + micros(usage.ru_stime));
        (time, usage.ru_nvcsw)
    }

    let ((full, room), (work, empty)) = (bounded(1), unbounded::<()>());
    full.send(()).unwrap();
    let hour = Duration::from_secs(3600);
    let waits: [&(dyn Fn() -> bool + Sync); 4] = [
        &|| full.send(()).is_err(),
        &|| full.send_timeout((), hour).is_err(),
        &|| empty.recv().is_err(),
        &|| empty.recv_timeout(hour).is_err(),
    ];
    thread::scope(|scope| {
        for wait in waits {
            scope.spawn(move || {
                let before = usage();
                wait();
                let (time, sleeps) = (usage().0 - before.0, usage().1 - before.1);
                assert!(time < Duration::from_millis(50), "it spun for {time:?}");
                assert!(sleeps < 10, "it woke {sleeps} times");
            });
        }
        thread::sleep(Duration::from_secs(1));
        drop((room, work));
    });
}

#[test]
fn each_message_of_a_burst_wakes_a_worker() {
    let (sender, receiver) = unbounded();
    thread::scope(|scope| {
        let workers: Vec<_> = (0..8).map(|_| scope.spawn(|| receiver.recv())).collect();
        pause();
        (0..8).for_each(|job| sender.send(1 << job).unwrap());
        let jobs = workers.into_iter().map(|worker| worker.join().unwrap());
        assert_eq!(jobs.sum::<Result<i32, _>>(), Ok(0xff));
    });
}

#[test]
fn messages_arrive_once_and_in_each_senders_order() {
    const EACH: usize = many(5_000);
    for (sender, receiver) in [
        unbounded(),
        bounded(0),
        bounded(1),
        bounded(3),
        bounded(100),
    ] {
        let consume = |receiver: Receiver<(usize, usize)>| {
            let seen: Vec<_> = receiver.into_iter().collect();
            for from in 0..3 {
                assert!(seen.iter().filter(|sent| sent.0 == from).is_sorted());
            }
            seen
        };
        let consumers = vec![receiver; 3].into_iter();
        let consumers: Vec<_> = consumers
            .map(|receiver| thread::spawn(move || consume(receiver)))
            .collect();
        for (from, sender) in vec![sender; 3].into_iter().enumerate() {
            thread::spawn(move || (0..EACH).try_for_each(|number| sender.send((from, number))));
        }
        let mut seen: Vec<_> = consumers
            .into_iter()
            .flat_map(|consumer| consumer.join().unwrap())
            .collect();
        seen.sort_unstable();
        let sent = (0..3).flat_map(|from| (0..EACH).map(move |number| (from, number)));
        assert!(seen.into_iter().eq(sent));
    }
}

#[test]
fn timeouts_that_race_with_messages_lose_none() {
    [0, 1].into_iter().for_each(race_timeouts);
}

fn race_timeouts(capacity: usize) {
    const COUNT: usize = many(1_000);
    let (sender, receiver) = bounded(capacity);
    let brief = || Duration::from_micros(fastrand::u64(0..60));
    thread::spawn(move || {
        for number in 0..COUNT {
            while sender.send_timeout(number, brief()).is_err() {}
        }
    });
    let mut next = 0;
    loop {
        match receiver.recv_timeout(brief()) {
            Ok(number) => assert_eq!(number, std::mem::replace(&mut next, number + 1)),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    assert_eq!(next, COUNT);
}

#[test]
fn a_thread_local_destructor_can_block() {
    struct Farewell(Sender<i32>);

    impl Drop for Farewell {
        fn drop(&mut self) {
            self.0.send(3).unwrap();
        }
    }

    thread_local!(static FAREWELL: RefCell<Option<Farewell>> = const { RefCell::new(None) });
    let (sender, receiver) = bounded(1);
    thread::spawn(move || {
        // Set first, so that it is destroyed after whatever the sends keep in thread-locals.
        FAREWELL.set(Some(Farewell(sender.clone())));
        sender.send(1).and_then(|()| sender.send(2))
    });
    for message in 1..=3 {
        pause();
        assert_eq!(receiver.recv(), Ok(message));
    }
}
