//! A producer stops between two of its MPI calls, and the other ranks carry on.

use std::cell::Cell;
use std::rc::Rc;
use std::thread::yield_now;

use mpi::traits::{Communicator, CommunicatorCollectives, Root};
use waitless::slot::mpi::{Consumer, Endpoint, Producer, create};

use crate::World;
use crate::spy;

const SLEEPER: i32 = 1;
const EACH: i32 = 20;

/// The sleeper's elements: one that may be in its ring already, the paused one, and one after.
const OLD: i32 = -1;
const PAUSED: i32 = -2;
const NEW: i32 = -3;

pub fn others_go_on_at_every_pause(world: &World) {
    // Each operation is a call and a flush, but the two puts share their flush.
    assert_eq!(count_pauses(world, false), 9, "a push to an empty ring");
    assert_eq!(
        count_pauses(world, true),
        7,
        "a push behind another element"
    );
}

/// Pauses a push before its first call, its second and so on, until it has no more.
fn count_pauses(world: &World, has_old: bool) -> usize {
    let was_paused = |&index: &usize| {
        let mut paused = false;
        match create(world, 0, 4).unwrap() {
            Endpoint::Producer(producer) if world.rank() == SLEEPER => {
                paused = sleep_in_a_push(producer, has_old, index);
            }
            Endpoint::Producer(producer) => keep_pushing(world, producer),
            Endpoint::Consumer(queue) => keep_popping(world, queue, has_old),
        }
        world.process_at_rank(SLEEPER).broadcast_into(&mut paused);
        paused
    };
    (0..).take_while(was_paused).count()
}

fn sleep_in_a_push(mut producer: Producer<i32>, has_old: bool, index: usize) -> bool {
    // The others start at the first barrier, and reach the second only with all their work done.
    let sleep = || (0..2).for_each(|_| World::world().barrier());
    if has_old {
        producer.push(OLD).unwrap();
    }
    let paused = Rc::new(Cell::new(false));
    let flag = Rc::clone(&paused);
    let pause = move || {
        sleep();
        flag.replace(true)
    };
    spy::at_call(index, pause, || producer.push(PAUSED)).unwrap();
    if !paused.get() {
        sleep();
    }
    producer.push(NEW).unwrap();
    World::world().barrier();
    paused.get()
}

fn keep_pushing(world: &World, mut producer: Producer<i32>) {
    world.barrier();
    for number in 0..EACH {
        while producer
            .push_batch(&[world.rank() * EACH + number])
            .unwrap()
            == 0
        {
            yield_now();
        }
    }
    world.barrier();
    world.barrier();
}

fn keep_popping(world: &World, mut queue: Consumer<i32>, has_old: bool) {
    let expected = Vec::from_iter(2 * EACH..world.size() * EACH);
    let mut popped = Vec::new();
    world.barrier();
    while popped.iter().filter(|&&value| value >= 0).count() < expected.len() {
        match queue.pop().unwrap() {
            Some(value) => popped.push(value),
            None => yield_now(),
        }
    }
    assert_eq!(popped[0] == OLD, has_old);
    world.barrier();
    world.barrier();
    queue.pop_batch(usize::MAX, &mut popped).unwrap();

    let (sleepers, mut others): (Vec<_>, Vec<_>) = popped.iter().partition(|&&value| value < 0);
    assert_eq!(sleepers, [OLD, PAUSED, NEW][usize::from(!has_old)..]);
    // The sort is stable, so it keeps each rank's own order.
    others.sort_by_key(|value: &i32| value / EACH);
    assert_eq!(others, expected);
}
