//! Exact counts of remote operations. They are the same whatever the number of ranks.

use std::sync::mpsc;

use mpi::traits::{Communicator, CommunicatorCollectives};
use waitless::slot::mpi::{Endpoint, create};

use crate::World;
use crate::spy::{self, Call};

pub const CASES: &[fn(&World)] = &[
    single_calls,
    leaving,
    batches,
    a_backlog,
    |world| a_ring_drains_under_a_batch_that_does_not_fit(world, 0),
    |world| a_ring_drains_under_a_batch_that_does_not_fit(world, 1),
];

/// How many operations `work` makes on other ranks, and in how many round trips.
pub fn cost(world: &World, work: impl FnOnce()) -> (usize, usize) {
    let (me, calls) = (world.rank(), spy::calls_of(work));
    assert!(!calls.is_empty(), "the spy sees nothing");
    let operations = calls
        .iter()
        .filter(|call| matches!(call, Call::Operation(to) if *to != me));
    let trips = calls
        .iter()
        .filter(|call| matches!(call, Call::Flush(to) if *to != me));
    (operations.count(), trips.count())
}

fn single_calls(world: &World) {
    match create::<i32>(world, 0, 2).unwrap() {
        Endpoint::Producer(mut producer) => {
            let mut push = |fits| {
                cost(world, || {
                    assert_eq!(producer.push(world.rank()).is_ok(), fits)
                })
            };
            assert_eq!(push(true), (2, 2), "to an empty ring");
            assert_eq!(push(true), (1, 1), "behind another element");
            assert_eq!(push(false), (0, 0), "to a full ring");
            world.barrier();
        }
        Endpoint::Consumer(mut queue) => {
            world.barrier();
            let mut left = vec![2; world.size() as usize];
            for _ in 0..2 * (world.size() - 1) {
                let mut from = 0;
                let cost = cost(world, || from = queue.pop().unwrap().unwrap() as usize);
                left[from] -= 1;
                assert_eq!(cost, if left[from] > 0 { (4, 3) } else { (1, 1) });
            }
            assert_eq!(cost(world, || assert_eq!(queue.pop(), Ok(None))), (0, 0));
        }
    }
}

fn leaving(world: &World) {
    let mut endpoint = create::<u8>(world, 0, 1).unwrap();
    let ask_and_drop = move || {
        match &mut endpoint {
            Endpoint::Producer(producer) => producer.is_disconnected().unwrap(),
            Endpoint::Consumer(queue) => queue.is_disconnected().unwrap(),
        };
    };
    assert_eq!(spy::calls_of(ask_and_drop), []);
}

/// The producers push in turn, so the batch that is popped changes ring at every element.
fn batches(world: &World) {
    const TURNS: usize = 8;
    let producers = world.size() as usize - 1;
    let mut endpoint = create::<u64>(world, 0, 256).unwrap();
    for _turn in 0..TURNS {
        if let Endpoint::Producer(producer) = &mut endpoint {
            producer.push(0).unwrap();
        }
        world.barrier();
    }
    if let Endpoint::Producer(producer) = &mut endpoint {
        let push = || assert_eq!(producer.push_batch(&[1; 64]), Ok(64));
        assert_eq!(cost(world, push), (1, 1));
    }
    world.barrier();
    if let Endpoint::Consumer(queue) = &mut endpoint {
        let mut pop = |max| {
            cost(world, || {
                assert_eq!(queue.pop_batch(max, &mut Vec::new()), Ok(max))
            })
        };
        assert_eq!(pop(TURNS * producers), (3 * producers, 2 * producers));
        for _ring in 0..producers {
            assert_eq!(pop(32), (0, 0), "from the copy");
            assert_eq!(pop(32), (1, 1), "all that is left in one ring");
        }
    }
}

/// Rank 1's ring fills, drains and takes a backlog. A copy holds 1,024 of its elements.
fn a_backlog(world: &World) {
    const CAPACITY: usize = 3000;
    let mut endpoint = create::<u64>(world, 0, CAPACITY).unwrap();
    let mut step = |pushes: &[(usize, usize)], pops: &[(usize, usize)]| {
        if let (Endpoint::Producer(producer), 1) = (&mut endpoint, world.rank()) {
            for &(count, trips) in pushes {
                let push = || assert_eq!(producer.push_batch(&vec![7; count]), Ok(count));
                assert_eq!(cost(world, push).1, trips, "{count} pushed");
            }
        }
        world.barrier();
        if let Endpoint::Consumer(queue) = &mut endpoint {
            for &(count, trips) in pops {
                let pop = || (0..count).for_each(|_| assert_eq!(queue.pop(), Ok(Some(7))));
                assert_eq!(cost(world, pop).1, trips, "{count} popped");
            }
        }
        world.barrier();
    };
    // The first pop fetches a run, and the last of each run fetches the next.
    step(&[(2500, 2)], &[(1, 3), (1023, 0), (1, 1), (1000, 0)]);
    // It seems that only 501 fit. From then on each pop frees its cell at once.
    step(&[(600, 1)], &[(10, 10)]);
    // The ring is half empty, so pops defer again, until a push fills it.
    step(&[(1, 2), (1, 1)], &[(10, 0)]);
    step(&[(CAPACITY - 1067, 2)], &[(1, 1)]);
    // The pop that empties the ring has nothing to fetch.
    step(&[], &[(CAPACITY - 11, CAPACITY - 11 + 3)]);
}

/// After the first trip of rank 1's batch, the consumer pops all but `left` elements. So the batch
/// also has to show its stamp, or else to let pops defer again.
fn a_ring_drains_under_a_batch_that_does_not_fit(world: &World, left: usize) {
    let sleep = || (0..2).for_each(|_| World::world().barrier());
    match create::<u8>(world, 0, 40).unwrap() {
        Endpoint::Producer(mut producer) if world.rank() == 1 => {
            assert_eq!(producer.push_batch(&[1; 30]), Ok(30));
            let ((sender, trips), mut pause) = (mpsc::channel(), Some(sleep));
            let mut was_trip = false;
            let watcher = move |call| {
                if let Some(sleep) = pause.take_if(|_| was_trip) {
                    sleep();
                }
                was_trip = call == Call::Flush(0);
                sender.send(was_trip).is_err()
            };
            let pushed = spy::watch(watcher, || producer.push_batch(&[2; 20]));
            assert_eq!(pushed, Ok(10));
            assert_eq!(trips.into_iter().filter(|&is_trip| is_trip).count(), 2);
            world.barrier();
        }
        Endpoint::Producer(_) => (0..3).for_each(|_| world.barrier()),
        Endpoint::Consumer(mut queue) => {
            let mut popped = Vec::new();
            world.barrier();
            assert_eq!(queue.pop_batch(30 - left, &mut popped), Ok(30 - left));
            sleep();
            assert_eq!(queue.pop_batch(40, &mut popped), Ok(left + 10));
            assert_eq!(popped, [&[1; 30][..], &[2; 10]].concat());
        }
    }
}
