//! Slot-queue over MPI, beside a queue under a window lock and plain messages.
//!
//! `cargo bench --features mpi --bench mpi -- [--quick] [sm] [tcp]` starts `mpirun` itself and
//! prints the table of docs/slot-queue.md, in thousands of elements a second.
//! Three ranks push while a fourth pops. Every queue has room for the whole run, so the push rate
//! is not the consumer's rate in disguise; that is the delivery rate.

mod locked;
mod queues;

use std::process::ExitCode;
use std::thread::yield_now;
use std::time::{SystemTime, UNIX_EPOCH};

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use queues::{CONSUMER, Funnel, Kind};
use testkit::mpirun::{self, Transport};

const RANKS: usize = 4;
const BATCH: usize = 64;

/// A transport's argument and title, and how many calls each producer makes in a run.
const TRANSPORTS: [(Transport, &str, &str, usize); 2] = [
    (Transport::SharedMemory, "sm", "Shared memory", 32_000),
    (Transport::Tcp, "tcp", "TCP on loopback", 1_000),
];

/// In elements per second, of all producers together.
#[derive(Clone, Copy)]
struct Rates {
    pushed: f64,
    delivered: f64,
}

/// All ranks are on one machine, so they share this clock.
fn now() -> f64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap()
        .as_secs_f64()
}

/// Element `number` from `rank`.
fn element(rank: usize, number: usize) -> u64 {
    (number * RANKS + rank) as u64
}

fn produce(queue: &mut dyn Funnel, rank: usize, each: usize, batch: usize) {
    let mut values = Vec::with_capacity(batch);
    for first in (0..each).step_by(batch) {
        values.clear();
        values.extend((first..first + batch).map(|number| element(rank, number)));
        assert_eq!(
            queue.push(&values),
            batch,
            "there is room for the whole run"
        );
    }
}

fn consume(queue: &mut dyn Funnel, name: &str, each: usize, batch: usize) {
    let (mut next, mut left, mut values) = ([0; RANKS], each * (RANKS - 1), Vec::new());
    while left > 0 {
        queue.pop(batch, &mut values);
        if values.is_empty() {
            yield_now();
        }
        left -= values.len();
        for value in values.drain(..) {
            let rank = value as usize % RANKS;
            assert_eq!(
                value,
                element(rank, next[rank]),
                "{name}: lost or out of order"
            );
            next[rank] += 1;
        }
    }
}

fn run(world: &SimpleCommunicator, kind: Kind, calls: usize, batch: usize) -> Rates {
    let each = calls * batch;
    let mut queue = kind.make(world, each);
    world.barrier();
    let start = now();
    match world.rank() {
        CONSUMER => consume(&mut *queue, kind.name(), each, batch),
        rank => produce(&mut *queue, rank as usize, each, batch),
    }
    let mut spans = [0.0; 2 * RANKS];
    world.all_gather_into(&[start, now()][..], &mut spans[..]);

    let (consumer, producers) = spans.split_at(2);
    let first_push = producers.iter().copied().fold(f64::MAX, f64::min);
    let last_push = producers.iter().copied().fold(f64::MIN, f64::max);
    let total = (each * (RANKS - 1)) as f64;
    Rates {
        pushed: total / (last_push - first_push),
        delivered: total / (consumer[1] - first_push),
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The medians of each kind, singly and in batches. Rounds alternate, so drift hits all alike.
fn measure(world: &SimpleCommunicator, calls: usize, rounds: usize) -> [[Rates; 2]; 3] {
    let round = |_| Kind::ALL.map(|kind| [1, BATCH].map(|batch| run(world, kind, calls, batch)));
    let rounds = Vec::from_iter((0..rounds).map(round));
    std::array::from_fn(|kind| {
        std::array::from_fn(|size| Rates {
            pushed: median(rounds.iter().map(|round| round[kind][size].pushed)),
            delivered: median(rounds.iter().map(|round| round[kind][size].delivered)),
        })
    })
}

fn print_table(title: &str, rates: [[Rates; 2]; 3]) {
    println!(
        "| Transport | Queue | Pushed | Delivered | Pushed, by {BATCH} | Delivered, by {BATCH} |"
    );
    println!("| --- | --- | ---: | ---: | ---: | ---: |");
    for (kind, sizes) in Kind::ALL.into_iter().zip(rates) {
        let cells =
            sizes.map(|rates| format!("{:.0} | {:.0}", rates.pushed / 1e3, rates.delivered / 1e3));
        println!("| {title} | {} | {} |", kind.name(), cells.join(" | "));
    }
    println!();
}

fn main() -> ExitCode {
    let (mut rounds, mut chosen) = (7, Vec::new());
    for argument in std::env::args().skip(1) {
        match TRANSPORTS.iter().find(|transport| transport.1 == argument) {
            Some(&transport) => chosen.push(transport),
            None if argument == "--quick" => rounds = 1,
            None if argument == "--bench" => {}
            None => {
                eprintln!("unknown argument {argument:?}; expected --quick, sm or tcp");
                return ExitCode::FAILURE;
            }
        }
    }
    if chosen.is_empty() {
        chosen.extend(TRANSPORTS);
    }

    for (transport, name, title, calls) in chosen {
        if mpirun::is_a_rank() {
            mpirun::exit_on_panic();
            let universe = mpi::initialize().unwrap();
            let rates = measure(&universe.world(), calls, rounds);
            if universe.world().rank() == CONSUMER {
                print_table(title, rates);
            }
            break;
        }
        let arguments =
            Vec::from_iter([name].into_iter().chain((rounds == 1).then_some("--quick")));
        let output = mpirun::launch(RANKS, transport, &arguments);
        print!("{}", String::from_utf8_lossy(&output.stdout));
        eprint!("{}", String::from_utf8_lossy(&output.stderr));
        if !output.status.success() {
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
