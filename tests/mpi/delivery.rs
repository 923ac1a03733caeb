//! Every element arrives, once and in order.

use std::collections::VecDeque;
use std::thread::yield_now;

use mpi::topology::Color;
use mpi::traits::{Communicator, CommunicatorCollectives};
use waitless::slot::mpi::bytemuck::Pod;
use waitless::slot::mpi::{Endpoint, PushError, create};

use crate::World;
use crate::costs::cost;

pub const CASES: &[fn(&World)] = &[
    |world| nothing_is_lost_or_repeated_as_rings_wrap(world, 7),
    |world| nothing_is_lost_or_repeated_as_rings_wrap(world, 37),
    ranks_that_take_turns_see_a_deque_with_a_limit_per_producer,
    a_push_before_a_barrier_comes_out_before_one_after_it,
    full_and_empty_rings_say_so,
    elements_may_have_any_size,
    a_queue_may_span_part_of_the_world,
];

/// All ranks at once, mixing single calls and batches.
fn nothing_is_lost_or_repeated_as_rings_wrap(world: &World, capacity: usize) {
    const EACH: u32 = 400;
    let (rank, consumer) = (world.rank() as u32, 2);
    let mut random = fastrand::Rng::with_seed(rank.into());
    match create::<[u32; 2]>(world, consumer, capacity).unwrap() {
        Endpoint::Producer(mut producer) => {
            let values = Vec::from_iter((0..EACH).map(|number| [rank, number]));
            let mut rest = &values[..];
            while !rest.is_empty() {
                let wanted = random.usize(1..4).pow(2).min(rest.len());
                match producer.push_batch(&rest[..wanted]).unwrap() {
                    0 => yield_now(),
                    pushed => rest = &rest[pushed..],
                }
            }
            world.barrier();
        }
        Endpoint::Consumer(mut queue) => {
            let mut next = vec![0; world.size() as usize];
            next[consumer as usize] = EACH;
            while next.iter().any(|&number| number < EACH) {
                let mut values = Vec::new();
                match random.usize(..8) {
                    0 => drop(queue.pop_batch(random.usize(..16), &mut values).unwrap()),
                    _ => values.extend(queue.pop().unwrap()),
                }
                if values.is_empty() {
                    yield_now();
                }
                for [from, number] in values {
                    assert_eq!(number, next[from as usize], "from rank {from}");
                    next[from as usize] += 1;
                }
            }
            world.barrier();
            assert_eq!(queue.pop(), Ok(None));
            assert!(next.iter().all(|&number| number == EACH));
        }
    }
}

/// Every rank keeps the same model. While one calls, the others are in a barrier, so a producer gets
/// the room of each pop with no further call of the consumer's. A copy holds 15 of these elements.
fn ranks_that_take_turns_see_a_deque_with_a_limit_per_producer(world: &World) {
    const CAPACITY: usize = 40;
    let mut endpoint = create::<[u64; 128]>(world, 0, CAPACITY).unwrap();
    let (mut random, mut model) = (fastrand::Rng::with_seed(2), VecDeque::new());
    let (mut numbers, mut refusals, mut empties) = (0.., 0, 0);
    for step in 0..400 {
        let size = random.choice([1, 1, 1, 1, 2, 5, 12, 25, 45]).unwrap();
        // Spells in which the rings fill alternate with spells in which they drain.
        if random.u8(..4) < [3, 1][step / 50 % 2] {
            let rank = random.i32(1..world.size());
            let room = CAPACITY - model.iter().filter(|&&(from, _)| from == rank).count();
            let values = Vec::from_iter(numbers.by_ref().take(size).map(|it| [it; 128]));
            model.extend(values.iter().take(room).map(|value| (rank, value[0])));
            refusals += usize::from(room == 0);
            if let (Endpoint::Producer(producer), true) = (&mut endpoint, rank == world.rank()) {
                let push = || assert_eq!(producer.push_batch(&values), Ok(size.min(room)));
                assert!(cost(world, push).1 <= if room == 0 { 0 } else { 2 });
            }
        } else {
            let (mut rings, due): (Vec<_>, Vec<_>) = model.drain(..size.min(model.len())).unzip();
            rings.sort_unstable();
            rings.dedup();
            empties += usize::from(due.is_empty());
            if let Endpoint::Consumer(queue) = &mut endpoint {
                let mut popped = Vec::new();
                let (_, trips) = cost(world, || match size {
                    1 => popped.extend(queue.pop().unwrap()),
                    _ => drop(queue.pop_batch(size, &mut popped).unwrap()),
                });
                assert!(popped.into_iter().eq(due.into_iter().map(|it| [it; 128])));
                assert!(trips <= rings.len() * if size == 1 { 3 } else { 5 });
            }
        }
        world.barrier();
    }
    assert!(refusals > 0 && empties > 0);
}

/// In each round some ranks push the round's number, while the consumer pops a little or nothing.
fn a_push_before_a_barrier_comes_out_before_one_after_it(world: &World) {
    const ROUNDS: u32 = 60;
    let mut endpoint = create::<u32>(world, 0, ROUNDS as usize).unwrap();
    // The same on every rank.
    let mut random = fastrand::Rng::with_seed(1);
    let (mut pushed, mut popped) = (Vec::new(), Vec::new());
    for round in 0..ROUNDS {
        let pushers = Vec::from_iter((1..world.size()).filter(|_| random.bool()));
        pushed.extend(pushers.iter().map(|_| round));
        match &mut endpoint {
            Endpoint::Producer(producer) if pushers.contains(&world.rank()) => {
                producer.push(round).unwrap();
            }
            Endpoint::Consumer(queue) if round % 8 == 7 => {
                queue.pop_batch(5, &mut popped).unwrap();
            }
            Endpoint::Consumer(queue) if round % 2 == 0 => popped.extend(queue.pop().unwrap()),
            _ => {}
        }
        world.barrier();
    }
    if let Endpoint::Consumer(queue) = &mut endpoint {
        queue.pop_batch(usize::MAX, &mut popped).unwrap();
        assert_eq!(popped, pushed);
    }
}

fn full_and_empty_rings_say_so(world: &World) {
    let last = world.size() - 1;
    match create::<u8>(world, last, 3).unwrap() {
        Endpoint::Producer(mut producer) => {
            assert_eq!(producer.capacity(), 3);
            for _lap in 0..3 {
                world.barrier();
                assert_eq!(producer.push_batch(&[]), Ok(0));
                assert_eq!(producer.push(1), Ok(()));
                assert_eq!(producer.push_batch(&[2, 3, 4]), Ok(2));
                assert_eq!(producer.push(4), Err(PushError::Full(4)));
                assert_eq!(producer.push_batch(&[4, 5]), Ok(0));
                world.barrier();
            }
            producer.close().unwrap();
        }
        Endpoint::Consumer(mut queue) => {
            for _lap in 0..3 {
                let mut values = Vec::new();
                assert_eq!(queue.pop(), Ok(None));
                assert_eq!(queue.pop_batch(9, &mut values), Ok(0));
                world.barrier();
                world.barrier();
                assert_eq!(queue.pop_batch(0, &mut values), Ok(0));
                assert_eq!(queue.pop_batch(99, &mut values), Ok(3 * last as usize));
                let batches = values.windows(2).filter(|pair| pair == &[2, 3]).count();
                assert_eq!(batches, last as usize, "a batch was split: {values:?}");
            }
            queue.close().unwrap();
        }
    }
}

/// Rank 1 sends two batches of `values` through a ring that makes the second one wrap.
fn relay<T: Pod + PartialEq>(world: &World, values: &[T]) {
    let mut endpoint = create::<T>(world, 0, values.len() + 1).unwrap();
    for _batch in 0..2 {
        if let (Endpoint::Producer(producer), 1) = (&mut endpoint, world.rank()) {
            assert_eq!(producer.push_batch(values), Ok(values.len()));
        }
        world.barrier();
        if let Endpoint::Consumer(queue) = &mut endpoint {
            let mut popped = Vec::from_iter(queue.pop().unwrap());
            queue.pop_batch(usize::MAX, &mut popped).unwrap();
            assert!(popped == values, "elements of {} bytes", size_of::<T>());
        }
        world.barrier();
    }
}

fn elements_may_have_any_size(world: &World) {
    relay(world, &[(); 4]);
    relay(world, &[*b"odd", *b"siz", *b"ed!"]);
    relay(world, &[u128::MAX, 1, 1 << 100]);
    // Larger than a transport sends eagerly.
    relay(
        world,
        &Vec::from_iter((0..40_u64).map(|number| [number; 1024])),
    );
}

/// The halves take turns: Open MPI 4.1's default component can fail when both allocate at once.
fn a_queue_may_span_part_of_the_world(world: &World) {
    let parity = world.rank() % 2;
    let half = world.split_by_color(Color::with_value(parity)).unwrap();
    for turn in 0..2 {
        if turn == parity {
            relay(&half, &[parity; 3]);
        }
        world.barrier();
    }
}
