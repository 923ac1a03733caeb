//! A shared library with its own copy of the crate, which `copies.rs` loads.

use waitless::slot::mpi::mpi::topology::SimpleCommunicator;
use waitless::slot::mpi::{Endpoint, create};
use waitless::slot::{self, Producer};

#[unsafe(no_mangle)]
fn make(world: &SimpleCommunicator) -> Endpoint<u8> {
    create(world, 0, 1).unwrap()
}

#[unsafe(no_mangle)]
fn push_and_drop(endpoint: Endpoint<u8>) {
    if let Endpoint::Producer(mut producer) = endpoint {
        producer.push(1).unwrap();
    }
}

#[unsafe(no_mangle)]
fn make_local() -> (Vec<Producer<u32>>, slot::Consumer<u32>) {
    slot::local(2, 16).unwrap()
}

#[unsafe(no_mangle)]
fn push_local(producer: &mut Producer<u32>, value: u32) -> Result<(), u32> {
    producer.push(value)
}
