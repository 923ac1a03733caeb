//! Slot-queue against real Open MPI.
//!
//! Each test starts this program again under `mpirun`, asking for that same test. There it finds
//! itself to be a rank, and runs its cases. Without Open MPI's headers or libclang, the build fails
//! in `mpi-sys`. Without `mpirun`, the tests fail and name the packages to install.

#[cfg(target_os = "linux")]
mod copies;
mod costs;
mod delivery;
mod departures;
mod failures;
mod orders;
mod panics;
mod pauses;
mod progress;
mod signal;
mod spy;
#[cfg(target_os = "linux")]
mod stack;

use std::process::Output;
use std::sync::{Mutex, PoisonError};

use mpi::Threading;
use mpi::traits::Communicator;
use testkit::mpirun;
use testkit::mpirun::Transport::{self, Default, SharedMemory, Tcp, Ucx};
use waitless::slot::mpi::mpi::topology::SimpleCommunicator as World;
use waitless::slot::mpi::{Endpoint, Error, create};

const PASSED: &str = "this rank passed";

/// A rank that has not finished by then is killed, which ends its job.
const SECONDS_PER_JOB: u32 = 120;

/// Outside `mpirun`, runs the current test as a job. Inside, runs `rank` and returns `None`.
fn job(
    ranks: usize,
    transport: Transport,
    rank: impl FnOnce(mpi::environment::Universe),
) -> Option<Output> {
    if mpirun::is_a_rank() {
        // SAFETY: `alarm` has no preconditions.
        unsafe { libc::alarm(SECONDS_PER_JOB) };
        mpirun::exit_on_panic();
        // Serialized: the test runner has a thread of its own, and a stack is measured on another.
        let (universe, _) = mpi::initialize_with_threading(Threading::Serialized).unwrap();
        rank(universe);
        assert_eq!(spy::unfreed(), (0, 0), "something outlived MPI");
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
        &["--exact", &test, "--nocapture", "--include-ignored"],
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
            close(create(&world, 0, 1).unwrap()).unwrap();
            assert_eq!(spy::unfreed(), (0, 0), "something was not freed");
        }
    });
    assert_passed(ranks, output);
}

fn close(endpoint: Endpoint<u8>) -> Result<(), Error> {
    match endpoint {
        Endpoint::Producer(producer) => producer.close(),
        Endpoint::Consumer(queue) => queue.close(),
    }
}

fn until(mut is_done: impl FnMut() -> bool) {
    while !is_done() {
        std::thread::yield_now();
    }
}

/// Panics past the hook that ends a rank whose assertion fails.
fn unwind() -> ! {
    std::panic::resume_unwind(Box::new(()))
}

/// Makes a module with one test for each one-sided component.
macro_rules! on_every_transport {
    ($name:ident, $test:expr) => {
        mod $name {
            use super::*;

            #[test]
            fn over_shared_memory() {
                $test(SharedMemory);
            }

            #[test]
            fn over_tcp() {
                $test(Tcp);
            }

            #[test]
            fn over_ucx() {
                $test(Ucx);
            }

            #[test]
            fn with_the_default_component() {
                $test(Default);
            }
        }
    };
}

on_every_transport!(elements_arrive, |on| check(4, on, delivery::CASES));
on_every_transport!(polling_serves_other_ranks, |on| check(
    2,
    on,
    progress::CASES
));
on_every_transport!(handles_drop_in_any_order, |on| check(3, on, orders::CASES));
on_every_transport!(finalizing_frees_what_is_left, |on| assert_passed(
    3,
    job(3, on, orders::finalize_with_queues_left)
));
on_every_transport!(each_side_hears_the_other_leave, |on| check(
    3,
    on,
    departures::CASES
));
on_every_transport!(a_producers_panic_fails_the_job, |on| panics::fails_the_job(
    on, 1
));
on_every_transport!(the_consumers_panic_fails_the_job, |on| {
    panics::fails_the_job(on, 0)
});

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
#[cfg(target_os = "linux")]
#[ignore = "compares unoptimised code: .ci/run has the command"]
fn no_call_needs_twice_the_stack_of_seg_queue() {
    check(2, SharedMemory, &[stack::large_elements]);
}

#[test]
#[cfg(target_os = "linux")]
fn queues_pass_between_copies_of_the_crate_and_outlive_them() {
    if mpirun::is_a_rank() {
        // First, while the plugin can still be unloaded.
        copies::share_a_local_queue();
    } else {
        copies::build_plugin();
    }
    assert_passed(2, job(2, SharedMemory, copies::share_mpi_queues));
}

#[test]
fn a_queue_made_before_mpi_starts_is_an_error() {
    if mpirun::is_a_rank() {
        failures::create_before_initialize();
    }
    check(2, SharedMemory, costs::CASES);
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
