//! Every element arrives, once and in order.

use std::thread::yield_now;

use mpi::topology::Color;
use mpi::traits::{Communicator, CommunicatorCollectives};
use waitless::slot::mpi::bytemuck::Pod;
use waitless::slot::mpi::{Endpoint, PushError, create};

use crate::World;

pub const CASES: &[fn(&World)] = &[
    nothing_is_lost_or_repeated_as_rings_wrap,
    a_push_before_a_barrier_comes_out_before_one_after_it,
    full_and_empty_rings_say_so,
    elements_may_have_any_size,
    a_queue_may_span_part_of_the_world,
];

/// All ranks at once, through rings of 7 cells, mixing single calls and batches.
fn nothing_is_lost_or_repeated_as_rings_wrap(world: &World) {
    const EACH: u32 = 400;
    let (rank, consumer) = (world.rank() as u32, 2);
    let mut random = fastrand::Rng::with_seed(rank.into());
    match create::<[u32; 2]>(world, consumer, 7).unwrap() {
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
