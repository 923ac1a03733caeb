//! Dropping a handle waits for nobody, and its window is freed all the same.

use std::thread::yield_now;

use mpi::environment::Universe;
use mpi::topology::Color;
use mpi::traits::{Communicator, CommunicatorCollectives};
use waitless::slot::mpi::{Endpoint, create};

use crate::signal::Signal;
use crate::{World, close, spy, until};

pub const CASES: &[fn(&World)] = &[
    every_rank_has_an_inbox_and_outboxes,
    a_drop_needs_nothing_of_the_other_ranks,
    some_ranks_may_close_while_others_drop,
    dropped_queues_do_not_pile_up,
    a_queue_that_one_rank_still_holds_is_not_freed,
    queues_on_overlapping_communicators_drop_in_any_order,
];

/// Three ranks. The scope drops the outboxes first, so each rank has an order of its own.
fn every_rank_has_an_inbox_and_outboxes(world: &World) {
    let (mut inbox, mut outboxes) = (None, Vec::new());
    for owner in 0..world.size() {
        match create(world, owner, 1).unwrap() {
            Endpoint::Consumer(queue) => inbox = Some(queue),
            Endpoint::Producer(producer) => outboxes.push(producer),
        }
    }
    for outbox in &mut outboxes {
        outbox.push(world.rank()).unwrap();
    }
    let mut senders = vec![world.rank()];
    while senders.len() < 3 {
        inbox.as_mut().unwrap().pop_batch(2, &mut senders).unwrap();
        yield_now();
    }
    senders.sort();
    assert_eq!(senders, [0, 1, 2]);
}

/// Each rank in turn drops its handle while the other two stay out of MPI.
fn a_drop_needs_nothing_of_the_other_ranks(world: &World) {
    for first in 0..3 {
        let mut endpoint = create::<u8>(world, 0, 1).unwrap();
        if let Endpoint::Producer(producer) = &mut endpoint {
            producer.push(1).unwrap();
        }
        let turns = [(); 3].map(|()| Signal::new(world));
        world.barrier();
        let turn = (world.rank() - first).rem_euclid(3) as usize;
        if turn > 0 {
            turns[turn].wait_doing(|| {});
        }
        drop(endpoint);
        turns[(turn + 1) % 3].raise();
        if turn == 0 {
            turns[0].wait_doing(|| {});
        }
    }
}

fn some_ranks_may_close_while_others_drop(world: &World) {
    for closers in 0..8 {
        let endpoint = create(world, 0, 1).unwrap();
        match closers >> world.rank() & 1 {
            1 => close(endpoint).unwrap(),
            _ => drop(endpoint),
        }
        world.barrier();
        assert_eq!(spy::open_windows(), isize::from(closers != 0b111));
    }
}

fn dropped_queues_do_not_pile_up(world: &World) {
    // The same on no two ranks.
    let mut random = fastrand::Rng::with_seed(world.rank() as u64);
    for _round in 0..4 {
        let mut endpoints = [0, 1, 2, 0].map(|consumer| create::<u8>(world, consumer, 1).unwrap());
        assert_eq!(spy::open_windows(), 4);
        random.shuffle(&mut endpoints);
    }
}

fn a_queue_that_one_rank_still_holds_is_not_freed(world: &World) {
    let consumer = match create::<u8>(world, 0, 1).unwrap() {
        Endpoint::Producer(mut producer) => producer.push(1).map(|()| None).unwrap(),
        Endpoint::Consumer(queue) => Some(queue),
    };
    let _next = create::<u8>(world, 0, 1).unwrap();
    assert_eq!(spy::open_windows(), 2);
    if let Some(mut queue) = consumer {
        let popped = [(); 3].map(|()| queue.pop().unwrap());
        assert_eq!(popped, [Some(1), Some(1), None]);
    }
}

/// A queue for each pair of ranks, which outlives its communicator. Each rank drops the one that it
/// shares with the next rank first, so drops that waited would wait in a circle.
fn queues_on_overlapping_communicators_drop_in_any_order(world: &World) {
    let mut endpoints = [None, None, None];
    for (absent, endpoint) in (0..).zip(&mut endpoints) {
        let color = match world.rank() == absent {
            true => Color::undefined(),
            false => Color::with_value(0),
        };
        let pair = world.split_by_color(color);
        *endpoint = pair.map(|pair| create::<u8>(&pair, 0, 1).unwrap());
    }
    endpoints.rotate_left(world.rank() as usize);
}

/// Each rank finalizes with dropped queues, a forgotten handle, and one that another rank closes.
pub fn finalize_with_queues_left(universe: Universe) {
    let world = universe.world();
    let [forgotten, closed] = [0, 1].map(|consumer| create::<u8>(&world, consumer, 1).unwrap());
    queues_on_overlapping_communicators_drop_in_any_order(&world);
    // Its attributes are copied and deleted, which must not pass for the end of MPI.
    drop(World::self_comm().duplicate());
    assert_eq!(spy::open_windows(), 4);
    match forgotten {
        Endpoint::Consumer(mut queue) => until(|| queue.is_disconnected().unwrap()),
        producer => std::mem::forget(producer),
    }
    match world.rank() {
        0 => close(closed).unwrap(),
        _ => std::mem::forget(closed),
    }
}
