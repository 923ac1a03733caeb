//! A large message needs at most twice the stack that it needs in `SegQueue`.

use std::hint::black_box;
use std::pin::Pin;
use std::task::{Context, Waker};
use std::time::Duration;

use testkit::stack::{LARGE, Large, needed_by, needed_by_seg_queue};
use waitless::channel::{Receiver, Sender, bounded};

type Call = fn(&Sender<Large>, &Receiver<Large>);

const BRIEF: Duration = Duration::from_millis(1);

fn poll(future: &mut (impl Future + Unpin)) {
    black_box(&Pin::new(future).poll(&mut Context::from_waker(Waker::noop())));
}

const CALLS: [(&str, Call); 11] = [
    ("try_send", |to, _| _ = black_box(&to.try_send(LARGE))),
    ("send", |to, _| _ = black_box(&to.send(LARGE))),
    ("send_timeout", |to, _| {
        _ = black_box(&to.send_timeout(LARGE, BRIEF))
    }),
    ("force_send", |to, _| _ = black_box(&to.force_send(LARGE))),
    ("send_async", |to, _| poll(&mut to.send_async(LARGE))),
    ("send_batch", |to, _| {
        _ = black_box(&to.send_batch(Vec::from(std::slice::from_ref(&LARGE))))
    }),
    ("try_recv", |_, from| _ = black_box(&from.try_recv())),
    ("recv", |_, from| _ = black_box(&from.recv())),
    ("recv_timeout", |_, from| {
        _ = black_box(&from.recv_timeout(BRIEF))
    }),
    ("recv_async", |_, from| poll(&mut from.recv_async())),
    ("recv_many", |_, from| {
        _ = black_box(&from.recv_many(&mut Vec::new(), 2))
    }),
];

/// The most that `call` needs, whether it succeeds, has to wait, or is refused.
fn most_needed_by(call: Call) -> usize {
    let cases = [(0, 0), (1, 0), (1, 1), (3, 2)].map(|(capacity, backlog)| {
        let (sender, receiver) = &bounded(capacity);
        sender.send_batch(vec![LARGE; backlog]).unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| (crate::pause(), sender.close()));
            needed_by(|| call(sender, receiver))
        })
    });
    cases.into_iter().max().unwrap()
}

#[test]
#[ignore = "compares unoptimised code: .ci/run has the command"]
fn no_call_needs_twice_the_stack_of_seg_queue() {
    let [push, pop] = needed_by_seg_queue();
    let (sender, receiver) = bounded(2);
    sender.send_batch(vec![LARGE; 2]).unwrap();
    let mut calls = vec![("drop", needed_by(|| drop((sender, receiver))))];
    calls.extend(CALLS.map(|(name, call)| (name, most_needed_by(call))));
    println!("SegQueue: {push} and {pop}; the channel: {calls:?}");
    assert!(calls.iter().all(|&(_, ours)| ours <= 2 * push.max(pop)));
}
