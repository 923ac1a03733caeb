//! Every way of sending and receiving at once, among futures that are cancelled, timed out or forgotten.
//!
//! A seed fixes each thread's choices. `WAITLESS_SEED` runs one alone, and `WAITLESS_DEEP` many more.

use std::any::Any;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use futures_lite::future::{block_on, poll_once};
use waitless::channel::{Receiver, Select, Selector, Sender, bounded, unbounded};

use crate::many;

const EACH: usize = many(300);

/// Who sent it, and its number among theirs.
type Message = (usize, usize);

/// Futures that are never polled again, and are dropped only when everyone has finished.
type Forgotten = Vec<Box<dyn Any + Send>>;

fn brief(rng: &mut Rng) -> Duration {
    Duration::from_micros(rng.u64(0..3) * rng.u64(0..100))
}

/// Polls it a few times, woken or not.
fn poll_briefly<F: Future + Unpin>(future: &mut F, rng: &mut Rng) -> Option<F::Output> {
    (0..rng.u8(1..5)).find_map(|_| (thread::yield_now(), block_on(poll_once(&mut *future))).1)
}

/// Offers the first of `batch`, or all. Returns how many were sent.
fn send(to: &Sender<Message>, batch: &[Message], rng: &mut Rng, idle: &mut Forgotten) -> usize {
    let (first, all) = (batch[0], batch.iter().copied());
    let is_sent = match rng.u8(0..14) {
        0 => to.try_send(first).is_ok(),
        1 => to.send_timeout(first, brief(rng)).is_ok(),
        2 => (Selector::new()
            .send(to, first, drop)
            .wait_timeout(brief(rng)))
        .is_ok(),
        3 => Selector::new().send(to, first, |sent| sent.is_ok()).wait(),
        4 | 5 => {
            let mut future = to.clone().into_send_async(first);
            let is_sent = poll_briefly(&mut future, rng).is_some();
            idle.extend((rng.u8(0..4) == 0).then(|| Box::new(future) as _));
            is_sent
        }
        6 => return to.send_batch(all).map(|()| batch.len()).unwrap(),
        7 => {
            return batch.len()
                - to.try_send_batch(all)
                    .map_or_else(|it| it.into_inner().len(), |()| 0);
        }
        8 => {
            let mut future = to.send_batch_async(all);
            poll_briefly(&mut future, rng);
            return batch.len() - future.into_inner().len();
        }
        #[cfg(feature = "stream")]
        9 => {
            let mut sink = to.clone().into_sink();
            let is_sent = poll_briefly(&mut futures_util::SinkExt::send(&mut sink, first), rng);
            idle.push(Box::new(sink));
            is_sent.is_some()
        }
        10 => to.send(first).is_ok(),
        _ => block_on(to.send_async(first)).is_ok(),
    };
    usize::from(is_sent)
}

/// Receives until the channel is empty and closed.
fn receive(from: &Receiver<Message>, rng: &mut Rng, idle: &mut Forgotten) -> Vec<Message> {
    let (mut got, mut select) = (Vec::new(), Select::new());
    select.recv(from);
    while !from.is_disconnected() {
        match rng.u8(0..17) {
            0 => got.extend(from.try_recv()),
            1 => got.extend(from.recv_timeout(brief(rng))),
            2 => got.extend(from.drain()),
            3 => got.extend(Selector::new().recv(from, Result::ok).wait()),
            4 => got.extend(select.select().recv(from)),
            5 => got
                .extend((select.select_timeout(brief(rng)).ok()).and_then(|it| it.recv(from).ok())),
            6 | 7 => {
                let mut future = from.clone().into_recv_async();
                got.extend(poll_briefly(&mut future, rng).and_then(Result::ok));
                idle.extend((rng.u8(0..4) == 0).then(|| Box::new(future) as _));
            }
            8 => _ = from.recv_many(&mut got, 3),
            9 => _ = from.try_recv_many(&mut got, 3),
            10 => _ = block_on(from.recv_many_async(&mut got, 3)),
            #[cfg(feature = "stream")]
            11 | 12 => {
                let mut stream = from.clone().into_stream();
                let mut next = futures_lite::StreamExt::next(&mut stream);
                got.extend(match rng.bool() {
                    true => block_on(next),
                    false => poll_briefly(&mut next, rng).flatten(),
                });
                idle.push(Box::new(stream));
            }
            13 => got.extend(from.recv()),
            _ => got.extend(block_on(from.recv_async())),
        }
    }
    got.extend(from);
    got
}

fn run(seed: u64) {
    let rng = &mut Rng::with_seed(seed);
    let (to, from) = &match seed % 5 {
        4 => unbounded(),
        3 => bounded(rng.usize(3..20)),
        capacity => bounded(capacity as usize),
    };
    let (senders, receivers) = (rng.usize(1..=4), rng.usize(1..=4));
    let produce = |sender, mut rng: Rng| {
        let (all, mut idle) = (Vec::from_iter((0..EACH).map(|it| (sender, it))), Vec::new());
        let mut sent = 0;
        while sent < EACH {
            let batch = &all[sent..EACH.min(sent + rng.usize(1..5))];
            sent += send(to, batch, &mut rng, &mut idle);
        }
        idle
    };
    let consume = |mut rng: Rng, mut idle| (receive(from, &mut rng, &mut idle), idle);
    let mut seen = thread::scope(|scope| {
        let mut rngs = std::iter::repeat_with(|| rng.fork());
        let producers = (0..senders).zip(&mut rngs);
        let producers =
            Vec::from_iter(producers.map(|(n, rng)| scope.spawn(move || produce(n, rng))));
        let consumers = rngs.take(receivers);
        let consumers =
            Vec::from_iter(consumers.map(|rng| scope.spawn(move || consume(rng, vec![]))));
        let _idle = Vec::from_iter(producers.into_iter().map(|thread| thread.join()));
        to.close();
        let got = consumers.into_iter().flat_map(|thread| {
            let (got, _) = thread.join().unwrap();
            let is_in_order = |sender| got.iter().filter(|it| it.0 == sender).is_sorted();
            assert!((0..senders).all(is_in_order), "out of order");
            got
        });
        Vec::from_iter(got)
    });
    seen.sort_unstable();
    let sent = (0..senders).flat_map(|sender| (0..EACH).map(move |number| (sender, number)));
    assert!(seen.into_iter().eq(sent), "lost or doubled");
}

#[test]
fn no_message_is_lost_doubled_or_reordered_and_everyone_finishes() {
    let setting = |name| {
        std::env::var(name)
            .ok()
            .map(|it| it.parse::<u64>().unwrap())
    };
    let count = if setting("WAITLESS_DEEP") > Some(0) {
        1000
    } else {
        many(400) as u64 / 10
    };
    for seed in setting("WAITLESS_SEED").map_or(0..count, |seed| seed..seed + 1) {
        let (done, finished) = mpsc::channel();
        thread::spawn(move || (run(seed), done.send(())));
        let outcome = finished.recv_timeout(Duration::from_secs(600));
        assert_eq!(outcome, Ok(()), "to repeat it: WAITLESS_SEED={seed}");
    }
}
