//! A rank unwinds out of its `main`, and the job ends with a failure.

use std::thread::yield_now;

use mpi::environment::Universe;
use mpi::traits::Communicator;
use testkit::mpirun::Transport;
use waitless::slot::mpi::{Endpoint, Error, PushError, create};

use crate::{job, text_of, unwind};

/// Pushes or pops for as long as the queue allows.
fn work(endpoint: &mut Endpoint<u8>) -> Error {
    loop {
        match endpoint {
            Endpoint::Producer(producer) => match producer.push(1) {
                Err(PushError::Failed(error)) => return error,
                _ => yield_now(),
            },
            Endpoint::Consumer(queue) => match queue.pop() {
                Err(error) => return error,
                _ => yield_now(),
            },
        }
    }
}

pub fn fails_the_job(transport: Transport, culprit: i32) {
    let rank = |universe: Universe| {
        let world = universe.world();
        let mut endpoint = create(&world, 0, 4).unwrap();
        if world.rank() == culprit {
            unwind();
        }
        println!("rank {} heard: {}", world.rank(), work(&mut endpoint));
    };
    let Some(output) = job(3, transport, rank) else {
        return;
    };
    let text = text_of(&output);
    assert_eq!(output.status.code(), Some(101), "{text}");
    let heard = match culprit {
        0 => ["1 heard: rank 0 panicked", "2 heard: rank 0 panicked"],
        _ => ["0 heard: rank 1 panicked", "2 heard: the ring is full, and"],
    };
    assert!(heard.iter().all(|line| text.contains(line)), "{text}");
}
