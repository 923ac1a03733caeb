//! Every rank but 0 sends records to rank 0, which checks their count and order.
//!
//! ```sh
//! cargo build --release --features mpi --example mpi_collect
//! mpirun -n 4 --oversubscribe --mca osc sm target/release/examples/mpi_collect [RECORDS_PER_RANK]
//! ```

use std::error::Error;
use std::process::ExitCode;
use std::thread::yield_now;
use std::time::Instant;

use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;
use waitless::slot::mpi::{Consumer, Endpoint, Producer, create};

/// The sender's rank, the record's number, and a reading. A `#[repr(C)]` struct that derives
/// `bytemuck::Pod` works as well.
type Record = [u64; 3];

const COLLECTOR: i32 = 0;
const CAPACITY: usize = 4096;
const BATCH: usize = 64;

fn record(rank: u64, number: u64) -> Record {
    [rank, number, number.wrapping_mul(0x9e37_79b9) ^ rank]
}

fn send(producer: &mut Producer<Record>, rank: u64, count: u64) -> Result<(), Box<dyn Error>> {
    let mut records = (0..count).map(|number| record(rank, number));
    let mut batch = Vec::with_capacity(BATCH);
    loop {
        batch.extend(records.by_ref().take(BATCH - batch.len()));
        if batch.is_empty() {
            return Ok(());
        }
        match producer.push_batch(&batch)? {
            0 => yield_now(),
            pushed => drop(batch.drain(..pushed)),
        }
    }
}

fn collect(consumer: &mut Consumer<Record>, senders: u64, each: u64) -> Result<(), Box<dyn Error>> {
    let total = each.checked_mul(senders).ok_or("too many records")?;
    let (mut next, mut received) = (vec![0; senders as usize + 1], 0);
    let (mut records, start) = (Vec::new(), Instant::now());
    while received < total {
        let disconnected = consumer.is_disconnected()?;
        match consumer.pop_batch(CAPACITY, &mut records)? {
            0 if disconnected => return Err(format!("the senders left after {received}").into()),
            0 => yield_now(),
            _ => {}
        }
        for found @ [rank, ..] in records.drain(..) {
            let number = &mut next[rank as usize];
            if found != record(rank, *number) || *number == each {
                return Err(format!("after {number} from rank {rank}, got {found:?}").into());
            }
            *number += 1;
            received += 1;
        }
    }
    let seconds = start.elapsed().as_secs_f64();
    let rate = total as f64 / seconds / 1e6;
    println!("{total} records from {senders} ranks, each rank's in order");
    println!("{seconds:.3} s, {rate:.2} million records/s");
    Ok(())
}

fn run(world: &SimpleCommunicator) -> Result<(), Box<dyn Error>> {
    let each = match std::env::args().nth(1) {
        Some(text) => text
            .parse()
            .map_err(|_| format!("RECORDS_PER_RANK must be a whole number, not {text:?}"))?,
        None => 1_000_000,
    };
    match create(world, COLLECTOR, CAPACITY)? {
        Endpoint::Producer(mut producer) => send(&mut producer, world.rank() as u64, each),
        Endpoint::Consumer(mut consumer) => collect(&mut consumer, world.size() as u64 - 1, each),
    }
}

/// A rank that fails just returns. Its handle tells the other side as it is dropped.
fn main() -> ExitCode {
    let universe = mpi::initialize().expect("nothing has initialized MPI yet");
    let world = universe.world();
    match run(&world) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("rank {}: {error}", world.rank());
            ExitCode::FAILURE
        }
    }
}
