//! A rank that does nothing but call the queue still serves its ordinary messages.

use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use waitless::slot::mpi::{Consumer, Endpoint, Producer, PushError, create};

use crate::signal::Signal;
use crate::{World, until};

pub const CASES: &[fn(&World)] = &[
    a_polling_consumer_lets_a_send_finish,
    a_polling_producer_lets_a_send_finish,
    calls_that_always_succeed_let_a_send_finish,
];

/// Too long to be sent without the receiver's help.
static MESSAGE: [u8; 100_000] = [7; 100_000];

/// Runs `poll` with a receive from rank `sender` posted, which nothing but `poll` can serve.
fn receive_during(world: &World, sender: i32, poll: impl FnOnce()) {
    let mut message = vec![0_u8; MESSAGE.len()];
    mpi::request::scope(|scope| {
        let sender = world.process_at_rank(sender);
        let request = sender.immediate_receive_into(scope, &mut message[..]);
        world.barrier();
        poll();
        request.wait();
    });
    assert!(message == MESSAGE);
}

fn send(world: &World, receiver: i32) {
    world.barrier();
    // The receiver would serve the send itself while it is still in the barrier.
    std::thread::sleep(std::time::Duration::from_millis(50));
    world.process_at_rank(receiver).send(&MESSAGE[..]);
}

fn a_polling_consumer_lets_a_send_finish(world: &World) {
    let polls: &[fn(&mut Consumer<u8>) -> bool] = &[
        |queue| queue.pop().unwrap().is_some(),
        |queue| queue.pop_batch(8, &mut Vec::new()).unwrap() > 0,
        |queue| queue.is_disconnected().unwrap(),
    ];
    for poll in polls {
        match create(world, 0, 1).unwrap() {
            Endpoint::Consumer(mut queue) => {
                receive_during(world, 1, || until(|| poll(&mut queue)))
            }
            Endpoint::Producer(mut producer) => {
                send(world, 0);
                producer.push(1).unwrap();
            }
        }
    }
}

fn a_polling_producer_lets_a_send_finish(world: &World) {
    // Each ends once the consumer has made room, or has left.
    let polls: &[fn(&mut Producer<u8>) -> bool] = &[
        |producer| !matches!(producer.push(2), Err(PushError::Full(_))),
        |producer| producer.push_batch(&[2, 3]) != Ok(0),
        |producer| producer.is_disconnected().unwrap(),
    ];
    for poll in polls {
        match create(world, 0, 1).unwrap() {
            Endpoint::Producer(mut producer) => {
                producer.push(1).unwrap();
                receive_during(world, 0, || until(|| poll(&mut producer)));
            }
            Endpoint::Consumer(mut queue) => {
                send(world, 1);
                assert_eq!(queue.pop(), Ok(Some(1)));
            }
        }
    }
}

/// The busy rank makes one call a millisecond, and never meets an empty queue or a full ring.
fn calls_that_always_succeed_let_a_send_finish(world: &World) {
    const CALLS: usize = 100_000;
    for busy in 0..2 {
        let mut endpoint = create::<u8>(world, 0, CALLS).unwrap();
        if let (Endpoint::Producer(producer), 0) = (&mut endpoint, busy) {
            assert_eq!(producer.push_batch(&[0; CALLS]), Ok(CALLS));
        }
        let sent = Signal::new(world);
        if world.rank() == busy {
            let mut call = || match &mut endpoint {
                Endpoint::Producer(producer) => producer.push(0).unwrap(),
                Endpoint::Consumer(queue) => assert_eq!(queue.pop(), Ok(Some(0))),
            };
            receive_during(world, 1 - busy, || sent.wait_doing(&mut call));
        } else {
            send(world, busy);
            sent.raise();
        }
        world.barrier();
    }
}
