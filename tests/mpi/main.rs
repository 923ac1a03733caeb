//! Slot-queue against real Open MPI.
//!
//! Each test starts this program again under `mpirun`, asking for that same test. There it finds
//! itself to be a rank, and runs its cases.

mod costs;
mod delivery;
mod failures;
mod pauses;
mod spy;

use std::process::Output;
use std::sync::{Mutex, PoisonError};

use mpi::Threading;
use mpi::traits::{Communicator, CommunicatorCollectives};
use testkit::mpirun;
use testkit::mpirun::Transport::{self, Default, SharedMemory, Tcp};
use waitless::slot::mpi::mpi::topology::SimpleCommunicator as World;

const PASSED: &str = "this rank passed";

/// Outside `mpirun`, runs the current test as a job. Inside, runs `rank` and returns `None`.
fn job(
    ranks: usize,
    transport: Transport,
    rank: impl FnOnce(mpi::environment::Universe),
) -> Option<Output> {
    if mpirun::is_a_rank() {
        mpirun::exit_on_panic();
        // Funneled: the test runner has a thread of its own, which makes no MPI call.
        rank(
            mpi::initialize_with_threading(Threading::Funneled)
                .unwrap()
                .0,
        );
        println!("{PASSED}");
        return None;
    }
    // Ranks poll, so two jobs at once would only slow each other down.
    static ONE_JOB: Mutex<()> = Mutex::new(());
    let _turn = ONE_JOB.lock().unwrap_or_else(PoisonError::into_inner);
    let test = std::thread::current().name().unwrap().to_owned();
    Some(mpirun::launch(
        ranks,
        transport,
        &["--exact", &test, "--nocapture"],
    ))
}

fn text_of(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}

fn assert_passed(ranks: usize, output: Option<Output>) {
    if let Some(output) = output {
        let text = text_of(&output);
        assert!(output.status.success(), "{}\n{text}", output.status);
        assert_eq!(text.matches(PASSED).count(), ranks, "{text}");
    }
}

fn check(ranks: usize, transport: Transport, cases: &[fn(&World)]) {
    let output = job(ranks, transport, |universe| {
        let world = universe.world();
        assert_eq!(world.size() as usize, ranks);
        for case in cases {
            case(&world);
            assert_eq!(spy::open_windows(), 0, "a window was not freed");
            world.barrier();
        }
    });
    assert_passed(ranks, output);
}

#[test]
fn delivery_over_shared_memory() {
    check(4, SharedMemory, delivery::CASES);
}

#[test]
fn delivery_over_tcp() {
    check(4, Tcp, delivery::CASES);
}

#[test]
fn delivery_with_the_default_component() {
    check(4, Default, delivery::CASES);
}

#[test]
fn failures_over_shared_memory() {
    check(4, SharedMemory, failures::CASES);
}

#[test]
fn failures_over_tcp() {
    check(4, Tcp, failures::CASES);
}

#[test]
fn a_paused_producer_holds_nobody_up() {
    check(4, SharedMemory, &[pauses::others_go_on_at_every_pause]);
}

#[test]
fn remote_operations_at_2_ranks() {
    check(2, SharedMemory, costs::CASES);
}

#[test]
fn remote_operations_at_4_ranks() {
    check(4, SharedMemory, costs::CASES);
}

#[test]
fn remote_operations_at_8_ranks() {
    check(8, SharedMemory, costs::CASES);
}

#[test]
fn a_queue_made_before_mpi_starts_is_an_error() {
    if mpirun::is_a_rank() {
        failures::create_before_initialize();
    }
    check(2, SharedMemory, &[failures::the_consumer_leaves_early]);
}

#[test]
fn a_handle_that_outlives_mpi_returns_errors() {
    assert_passed(2, job(2, SharedMemory, failures::use_after_finalize));
}

#[test]
fn a_rank_that_dies_ends_the_job() {
    if let Some(output) = job(4, SharedMemory, failures::one_rank_dies) {
        let text = text_of(&output);
        assert_eq!(output.status.code(), Some(failures::DEATH), "{text}");
        assert!(!text.contains(PASSED), "{text}");
    }
}
