//! Each side learns that the other has left, and how. Rank 0 consumes, and ranks 1 and 2 produce.

use std::panic::{AssertUnwindSafe, catch_unwind};

use mpi::traits::{Communicator, CommunicatorCollectives};
use waitless::slot::mpi::{Consumer, Endpoint, Error, PushError, create};

use crate::{World, close, spy, until, unwind};

pub const CASES: &[fn(&World)] = &[
    a_full_ring_fails_once_the_consumer_has_left,
    the_consumer_pops_all_that_departed_producers_pushed,
    a_producers_panic_comes_after_the_elements_in_the_queue,
    a_queue_that_is_never_empty_still_reports_a_panic,
    the_consumers_panic_fails_a_push_that_has_room,
    a_failure_reaches_the_other_side,
    close_reports_a_panic,
];

fn drop_in_a_panic<T>(handle: T) {
    let hold_and_panic = AssertUnwindSafe(move || {
        let _handle = handle;
        unwind()
    });
    assert!(catch_unwind(hold_and_panic).is_err());
}

fn a_full_ring_fails_once_the_consumer_has_left(world: &World) {
    for closes in [false, true] {
        match create::<u8>(world, 0, 2).unwrap() {
            Endpoint::Consumer(queue) => {
                world.barrier();
                if closes {
                    queue.close().unwrap();
                }
            }
            Endpoint::Producer(mut producer) => {
                assert_eq!(producer.is_disconnected(), Ok(false));
                world.barrier();
                until(|| producer.is_disconnected().unwrap());
                assert_eq!(producer.push_batch(&[1, 2, 3]), Ok(2));
                assert_eq!(
                    producer.push(3),
                    Err(PushError::Failed(Error::Disconnected))
                );
                assert_eq!(producer.push_batch(&[3]), Err(Error::Disconnected));
                assert_eq!(producer.push_batch(&[]), Ok(0));
                producer.close().unwrap();
            }
        }
    }
}

fn the_consumer_pops_all_that_departed_producers_pushed(world: &World) {
    match create::<i32>(world, 0, 2).unwrap() {
        Endpoint::Producer(mut producer) if world.rank() == 1 => {
            producer.push(1).unwrap();
            drop(producer);
            (0..2).for_each(|_| world.barrier());
        }
        Endpoint::Producer(mut producer) => {
            (0..2).for_each(|_| world.barrier());
            producer.push(2).unwrap();
            producer.close().unwrap();
        }
        Endpoint::Consumer(mut queue) => {
            world.barrier();
            assert_eq!(queue.is_disconnected(), Ok(false));
            world.barrier();
            until(|| queue.is_disconnected().unwrap());
            let popped = [(); 3].map(|()| queue.pop());
            assert_eq!(popped, [Ok(Some(1)), Ok(Some(2)), Ok(None)]);
        }
    }
}

fn a_producers_panic_comes_after_the_elements_in_the_queue(world: &World) {
    match create::<u8>(world, 0, 2).unwrap() {
        Endpoint::Producer(mut producer) => {
            assert_eq!(producer.push_batch(&[1, 1]), Ok(2));
            if world.rank() == 1 {
                drop_in_a_panic(producer);
            }
        }
        Endpoint::Consumer(mut queue) => {
            until(|| queue.is_disconnected().unwrap());
            let mut out = Vec::new();
            assert_eq!(queue.pop_batch(0, &mut out), Ok(0));
            assert_eq!(queue.pop_batch(3, &mut out), Ok(3));
            assert_eq!(queue.pop(), Ok(Some(1)));
            assert_eq!(queue.pop(), Err(Error::Panicked(1)));
            assert_eq!(queue.pop_batch(9, &mut out), Err(Error::Panicked(1)));
            assert_eq!(out, [1; 3]);
        }
    }
}

/// Rank 2 pushes an element before each pop, on top of one that is there already.
fn a_queue_that_is_never_empty_still_reports_a_panic(world: &World) {
    let mut endpoint = Some(create::<u32>(world, 0, 4).unwrap());
    if world.rank() == 1 {
        drop_in_a_panic(endpoint.take());
    }
    let (mut heard, mut next) = ([false; 3], 0);
    let mut pop = |queue: &mut Consumer<u32>| {
        let popped = queue.pop()?;
        assert_eq!(popped, Some(next));
        next += 1;
        Ok(())
    };
    for number in 0.. {
        if let Some(Endpoint::Producer(producer)) = &mut endpoint {
            producer.push(number).unwrap();
        }
        world.barrier();
        let outcome = match &mut endpoint {
            Some(Endpoint::Consumer(queue)) if number > 0 => pop(queue),
            _ => Ok(()),
        };
        world.all_gather_into(&outcome.is_err(), &mut heard[..]);
        if heard[0] {
            if let Some(Endpoint::Consumer(queue)) = &mut endpoint {
                assert_eq!(outcome, Err(Error::Panicked(1)));
                // The survivor's elements are not lost.
                assert_eq!([(); 3].map(|()| pop(queue)), [Ok(()), Ok(()), outcome]);
            }
            return;
        }
    }
}

fn the_consumers_panic_fails_a_push_that_has_room(world: &World) {
    match create::<u8>(world, 0, 1).unwrap() {
        Endpoint::Consumer(queue) => drop_in_a_panic(queue),
        Endpoint::Producer(mut producer) => {
            until(|| producer.is_disconnected().unwrap());
            assert_eq!(producer.push(1), Err(PushError::Failed(Error::Panicked(0))));
            assert_eq!(producer.close(), Err(Error::Panicked(0)));
        }
    }
}

fn a_failure_reaches_the_other_side(world: &World) {
    for culprit in 0..2 {
        let mut endpoint = create::<u8>(world, 0, 1).unwrap();
        let mut call = || match &mut endpoint {
            Endpoint::Producer(producer) => producer.push_batch(&[1]).map(drop),
            Endpoint::Consumer(queue) => queue.pop().map(drop),
        };
        if world.rank() == culprit {
            let error = spy::watch(|_| true, call).unwrap_err();
            assert_eq!(close(endpoint), Err(error));
        } else if world.rank() == 0 || culprit == 0 {
            until(|| call().is_err());
            assert_eq!(call(), Err(Error::FailedOn(culprit)));
        }
    }
}

fn close_reports_a_panic(world: &World) {
    for culprit in 0..3 {
        let endpoint = create(world, 0, 1).unwrap();
        match world.rank() == culprit {
            true => drop_in_a_panic(endpoint),
            false => assert_eq!(close(endpoint), Err(Error::Panicked(culprit))),
        }
    }
}
