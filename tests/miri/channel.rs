//! Each way of sending, against a way of receiving, through a queue and at a rendezvous.
//!
//! One side of each pair waits, as two that only poll would never meet at a rendezvous.

use std::cell::Cell;
use std::time::{Duration, Instant};

use futures_lite::future::{block_on, poll_once};
use testkit::race::eventually;
use waitless::channel::{Receiver, Select, Selector, Sender, bounded, unbounded};

use crate::parcel::{Large, Parcel, Small, both, insist, race};

pub const CAPACITIES: [Option<usize>; 3] = [None, Some(2), Some(0)];

/// Enough to pass a channel's first element, and to fill it.
const COUNT: usize = 4;

/// Each is twice the one before, and then they start again. By Miri's clock the shortest runs out
/// before its call is in line, and others while a partner is serving that call.
fn next_timeout() -> Duration {
    thread_local!(static CALLS: Cell<u32> = const { Cell::new(0) });
    Duration::from_millis(5 << (CALLS.replace(CALLS.get() + 1) % 7))
}

pub fn with_capacity<T>(capacity: Option<usize>) -> (Sender<T>, Receiver<T>) {
    capacity.map_or_else(unbounded, bounded)
}

/// `send` sends all that it is given. `receive` returns all that it gets until the disconnect.
fn relay_on<const PADDING: usize>(
    capacities: &[Option<usize>],
    count: usize,
    send: impl Fn(Sender<Parcel<PADDING>>, Vec<Parcel<PADDING>>) + Sync,
    receive: impl Fn(Receiver<Parcel<PADDING>>) -> Vec<usize>,
) {
    for &capacity in capacities {
        let (sender, receiver) = with_capacity(capacity);
        let parcels = Parcel::series(0..count).collect();
        let ((), got) = race(|| send(sender, parcels), || receive(receiver));
        assert!(got.into_iter().eq(0..count), "at capacity {capacity:?}");
    }
}

/// Without an unbounded channel, whose calls are those of a bounded one that has room.
fn relay(
    send: impl Fn(Sender<Small>, Vec<Small>) + Sync,
    receive: impl Fn(Receiver<Small>) -> Vec<usize>,
) {
    relay_on(&[Some(2), Some(0)], COUNT, send, receive);
}

/// Sends one parcel at a time, by a call that may hand it back.
fn singly(
    send: impl Fn(&Sender<Small>, Small) -> Option<Small> + Sync,
) -> impl Fn(Sender<Small>, Vec<Small>) + Sync {
    move |sender, parcels| {
        for parcel in parcels {
            insist(parcel, |parcel| send(&sender, parcel));
        }
    }
}

/// Receives by a call that appends any number of parcels, or none.
fn appending<const PADDING: usize>(
    receive: impl Fn(&Receiver<Parcel<PADDING>>, &mut Vec<Parcel<PADDING>>),
) -> impl Fn(Receiver<Parcel<PADDING>>) -> Vec<usize> {
    move |receiver| {
        let (mut got, mut buffer) = (Vec::new(), Vec::new());
        eventually(|| {
            let is_last_chance = receiver.is_disconnected();
            receive(&receiver, &mut buffer);
            let is_over = is_last_chance && buffer.is_empty();
            got.extend(buffer.drain(..).map(Parcel::open));
            is_over.then_some(())
        });
        got
    }
}

#[test]
fn try_send_meets_an_iterator() {
    relay(
        singly(|sender, it| sender.try_send(it).err().map(|it| it.into_inner())),
        |receiver| receiver.iter().map(Small::open).collect(),
    );
}

#[test]
fn a_timed_send_meets_try_recv() {
    relay(
        singly(|sender, it| {
            let result = match it.number() % 2 {
                0 => sender.send_timeout(it, next_timeout()),
                _ => sender.send_deadline(it, Instant::now() + next_timeout()),
            };
            result.err().map(|it| it.into_inner())
        }),
        appending(|receiver, got| {
            got.extend(receiver.try_recv());
            got.extend(receiver.try_iter());
        }),
    );
}

#[test]
fn a_future_to_send_meets_a_timed_recv() {
    relay(
        singly(|sender, it| {
            let future = match it.number() % 2 {
                0 => sender.send_async(it),
                _ => sender.downgrade().upgrade().unwrap().into_send_async(it),
            };
            block_on(future).err().map(|it| it.into_inner())
        }),
        appending(|receiver, got| {
            got.extend(receiver.recv_timeout(next_timeout()));
            got.extend(receiver.recv_deadline(Instant::now() + next_timeout()));
        }),
    );
}

#[test]
fn a_send_that_is_cancelled_meets_a_future_to_receive() {
    relay(
        singly(|sender, it| {
            let mut future = sender.send_async(it);
            block_on(poll_once(&mut future));
            future.into_inner()
        }),
        appending(|receiver, got| {
            got.extend(block_on(receiver.recv_async()));
            got.extend(block_on(receiver.clone().into_recv_async()));
        }),
    );
}

#[test]
fn a_batch_meets_a_recv_that_is_cancelled() {
    relay(
        |sender, parcels| sender.send_batch(parcels).unwrap(),
        appending(|receiver, got| {
            got.extend(block_on(poll_once(receiver.recv_async())).and_then(Result::ok));
        }),
    );
}

#[test]
fn a_batch_that_is_tried_meets_recv_many() {
    relay(
        |sender, parcels| {
            insist(parcels, |rest| {
                sender.try_send_batch(rest).err().map(|it| it.into_inner())
            });
        },
        appending(|receiver, got| _ = receiver.recv_many(got, 3)),
    );
}

#[test]
fn a_future_of_a_batch_meets_a_future_of_many() {
    relay(
        |sender, parcels| block_on(sender.send_batch_async(parcels)).unwrap(),
        appending(|receiver, got| _ = block_on(receiver.recv_many_async(got, 3))),
    );
}

/// It goes through the tree, in part at the second capacity.
#[test]
fn a_long_batch_meets_a_drain_and_try_recv_many() {
    relay_on(
        &[None, Some(34)],
        36,
        |sender, parcels: Vec<Large>| sender.send_batch(parcels).unwrap(),
        appending(|receiver, got| {
            _ = receiver.try_recv_many(got, 3);
            got.extend(receiver.drain());
        }),
    );
}

#[test]
fn a_selection_meets_a_selection() {
    // The arms on this are never ready. Its sends are dropped with their selections.
    let (full, _kept) = bounded(0);
    let (_kept, empty) = unbounded();
    relay(
        singly(|sender, it| {
            let selector = Selector::new().send(&full, it.clone(), |_| unreachable!());
            selector.send(sender, it, Result::unwrap).wait();
            None
        }),
        appending(|receiver, got| {
            let selector = || {
                Selector::new()
                    .recv(&empty, Result::ok)
                    .recv(receiver, Result::ok)
            };
            got.extend(selector().wait_timeout(next_timeout()).ok().flatten());
            got.extend(
                selector()
                    .wait_deadline(Instant::now() + next_timeout())
                    .ok()
                    .flatten(),
            );
        }),
    );
}

/// Its idle arm has another type of message.
#[test]
fn a_send_meets_a_lasting_selection() {
    let (_kept, empty) = unbounded::<u8>();
    relay(
        singly(|sender, it| sender.send(it).err().map(|it| it.into_inner())),
        |receiver| {
            let mut select = Select::new();
            assert_eq!([select.recv(&empty), select.recv(&receiver)], [0, 1]);
            let next = || {
                let timed = select.select_timeout(next_timeout());
                (timed.unwrap_or_else(|_| select.select()).recv(&receiver)).ok()
            };
            std::iter::from_fn(next).map(Small::open).collect()
        },
    );
}

#[test]
fn a_forced_send_hands_back_what_is_not_received() {
    for capacity in CAPACITIES {
        let (sender, receiver) = with_capacity(capacity);
        let force = move || {
            let displaced = |it| sender.force_send(it).unwrap().map(Small::open);
            Vec::from_iter(Small::series(0..2 * COUNT).filter_map(displaced))
        };
        let receive = || Vec::from_iter(receiver.into_iter().map(Small::open));
        let mut got = <[_; 2]>::from(race(force, receive)).concat();
        got.sort_unstable();
        assert!(got.into_iter().eq(0..2 * COUNT));
    }
}

/// Plain sends and receives. A thread may be served by one that it has no dealings with.
#[test]
fn two_senders_meet_two_receivers() {
    for capacity in [1, 0] {
        let (sender, receiver) = bounded(capacity);
        let send = |thread: usize| {
            Small::series(3 * thread..3 * thread + 3).try_for_each(|it| sender.send(it))
        };
        let receive = |_| receiver.iter().take(3).map(Small::open).collect();
        let (sent, got) = race(|| race(|| send(0), || send(1)), || both(receive));
        assert_eq!(sent, (Ok(()), Ok(())));
        assert!(got.into_iter().eq(0..6));
    }
}

/// Both may find room for all, and then the tree admits only a part of one.
#[test]
fn two_long_batches_share_the_room() {
    let (sender, receiver) = bounded(40);
    let mut got = both(|thread| {
        let refused = sender.try_send_batch(Large::series(33 * thread..33 * thread + 33));
        let unsent = refused.map_or_else(|it| it.into_inner(), |()| Vec::new());
        unsent.into_iter().map(Large::open).collect()
    });
    assert_eq!(got.len(), 26);
    got.extend(receiver.drain().map(Large::open));
    got.sort_unstable();
    assert!(got.into_iter().eq(0..66));
}

#[cfg(feature = "stream")]
#[test]
fn a_sink_meets_a_stream() {
    use futures_util::{StreamExt, stream};

    let messages = |parcels| stream::iter(parcels).map(Ok);
    relay_on(
        &[Some(2)],
        COUNT,
        |sender, parcels| block_on(messages(parcels).forward(sender.sink())).unwrap(),
        |receiver| block_on(receiver.stream().map(Small::open).collect()),
    );
    relay_on(
        &[Some(0)],
        COUNT,
        |sender, parcels| block_on(messages(parcels).forward(sender.into_sink())).unwrap(),
        |receiver| block_on(receiver.into_stream().map(Small::open).collect()),
    );
}
