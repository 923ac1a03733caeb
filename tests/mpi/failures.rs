//! Bad arguments and failing MPI calls give errors on every rank, never a hang.

use mpi::environment::Universe;
use mpi::ffi;
use mpi::topology::{Color, InterCommunicator};
use mpi::traits::{AsRaw, Communicator, CommunicatorCollectives, FromRaw};
use waitless::slot::SizeError;
use waitless::slot::mpi::{Endpoint, Error, PushError, create};

use crate::spy::{self, Call};
use crate::{World, close};

pub const CASES: &[fn(&World)] = &[
    ranks_that_disagree_all_hear_of_it,
    arguments_that_make_no_queue_are_errors,
    an_inter_communicator_is_an_error,
    the_communicator_keeps_its_error_handler,
    a_failure_in_setting_up_reaches_every_rank,
    a_failure_at_any_call_is_returned_and_remembered,
    a_failed_probe_is_returned_and_remembered,
    close_reports_a_failure_to_free,
];

fn ranks_that_disagree_all_hear_of_it(world: &World) {
    let odd_one = world.rank() == 2;
    let assert_mismatch = |error: Error, setting| {
        let expected = format!("ranks 0 and 2 disagree on the queue's {setting}");
        assert_eq!(error.to_string(), expected);
    };
    // Also where the odd value is one that its own rank could have rejected at once.
    for capacity in [9, 0, usize::MAX] {
        let result = create::<u8>(world, 0, if odd_one { capacity } else { 8 });
        assert_mismatch(result.unwrap_err(), "capacity");
    }
    for consumer in [2, -1] {
        let result = create::<u8>(world, if odd_one { consumer } else { 0 }, 8);
        assert_mismatch(result.unwrap_err(), "consumer");
    }
    let error = match odd_one {
        true => create::<u64>(world, 0, 8).unwrap_err(),
        false => create::<u32>(world, 0, 8).unwrap_err(),
    };
    assert_mismatch(error, "element size");
}

fn arguments_that_make_no_queue_are_errors(world: &World) {
    let error = |consumer, capacity| create::<u64>(world, consumer, capacity).unwrap_err();
    assert_eq!(error(-1, 8), Error::NoSuchRank(-1));
    assert_eq!(error(world.size(), 8), Error::NoSuchRank(world.size()));
    assert_eq!(error(0, 0), Error::Size(SizeError::ZeroCapacity));
    assert_eq!(error(0, 1 << 27), Error::Size(SizeError::TooLarge));
    assert_eq!(error(0, usize::MAX), Error::Size(SizeError::TooLarge));
    let alone = create::<u64>(&World::self_comm(), 0, 8).unwrap_err();
    assert_eq!(alone, Error::Size(SizeError::NoProducers));
}

fn an_inter_communicator_is_an_error(world: &World) {
    let parity = world.rank() % 2;
    let half = world.split_by_color(Color::with_value(parity)).unwrap();
    // SAFETY: ranks 0 and 1 lead the two halves, and the new handle gets one owner.
    let bridge = unsafe {
        let mut raw = ffi::RSMPI_COMM_NULL;
        ffi::MPI_Intercomm_create(half.as_raw(), 0, world.as_raw(), 1 - parity, 0, &mut raw);
        InterCommunicator::from_raw(raw)
    };
    assert_eq!(
        create::<u8>(&bridge, 0, 8).unwrap_err(),
        Error::InterCommunicator
    );
}

fn the_communicator_keeps_its_error_handler(world: &World) {
    for capacity in [0, 8] {
        drop(create::<u8>(world, 0, capacity));
        // SAFETY: the handle that is given out is freed again.
        unsafe {
            let mut handler = ffi::RSMPI_ERRORS_RETURN;
            ffi::MPI_Comm_get_errhandler(world.as_raw(), &mut handler);
            assert_eq!(handler, ffi::RSMPI_ERRORS_ARE_FATAL);
            ffi::MPI_Errhandler_free(&mut handler);
        }
    }
}

fn is_injected(error: &Error) -> bool {
    matches!(error, Error::Mpi { code: spy::INJECTED, message, .. } if message.contains("MPI_ERR_OTHER"))
}

fn a_failure_in_setting_up_reaches_every_rank(world: &World) {
    let fails = world.rank() == 3;
    for step in [Call::Allocate, Call::Sync] {
        let result = spy::watch(
            move |call| fails && call == step,
            || create::<u8>(world, 0, 8),
        );
        match result.unwrap_err() {
            error if fails => assert!(is_injected(&error), "{error}"),
            error => assert_eq!(error, Error::FailedOn(3)),
        }
        if step == Call::Allocate {
            spy::free_last_window();
        }
    }
}

/// Rank 1's push, which fills its ring, and the consumer's pops fail at their first call, at their
/// second, and so on until neither has any more.
fn a_failure_at_any_call_is_returned_and_remembered(world: &World) {
    for batched in [false, true] {
        let calls = (0..).take_while(|&index| fail_at(world, index, batched));
        assert_eq!(calls.count(), if batched { 13 } else { 15 });
    }
}

/// Returns whether a call failed on any rank.
fn fail_at(world: &World, index: usize, batched: bool) -> bool {
    let mut endpoint = create::<u8>(world, 0, 32).unwrap();
    let mut failure = None;
    if let (Endpoint::Producer(producer), 1) = (&mut endpoint, world.rank()) {
        assert_eq!(producer.push_batch(&[1; 31]), Ok(31));
        let pushed = spy::at_call(index, || true, || producer.push(3));
        if let Err(PushError::Failed(error)) = pushed {
            assert_eq!(producer.push(4), Err(PushError::Failed(error.clone())));
            assert_eq!(producer.push_batch(&[]), Err(error.clone()));
            failure = Some(error);
        }
        assert_eq!(failure.is_some(), index < 9);
    }
    world.barrier();
    if let Endpoint::Consumer(queue) = &mut endpoint {
        let mut out = vec![9];
        let pop = || match batched {
            true => queue.pop_batch(1, &mut out).map(drop),
            false => queue.pop().map(drop),
        };
        failure = spy::at_call(index, || true, pop).err();
        if let Some(error) = &failure {
            assert_eq!(queue.pop(), Err(error.clone()));
            assert_eq!(queue.pop_batch(4, &mut out), Err(error.clone()));
            assert_eq!(out, [9]);
        }
    }
    assert!(failure.as_ref().is_none_or(is_injected));
    // Before the drops, so that no rank hears of another's failure first.
    let mut failed = vec![false; world.size() as usize];
    world.all_gather_into(&failure.is_some(), &mut failed[..]);
    failed.contains(&true)
}

fn a_failed_probe_is_returned_and_remembered(world: &World) {
    let mut endpoint = create::<u8>(world, 0, 8).unwrap();
    let [first, second] = [true, false].map(|fails| {
        spy::PROBES_FAIL.set(fails);
        match &mut endpoint {
            Endpoint::Producer(producer) => producer.push_batch(&[1]).unwrap_err(),
            Endpoint::Consumer(queue) => queue.pop().unwrap_err(),
        }
    });
    assert!(is_injected(&first));
    assert_eq!(first, second);
}

fn close_reports_a_failure_to_free(world: &World) {
    let endpoint = create::<u8>(world, 0, 8).unwrap();
    let error = spy::watch(|call| call == Call::Free, || close(endpoint)).unwrap_err();
    assert!(
        error.to_string().starts_with("MPI_Win_free failed: "),
        "{error}"
    );
}

pub fn create_before_initialize() {
    let error = create::<u8>(&World::world(), 0, 8).unwrap_err();
    assert_eq!(error, Error::NotInitialized);
    assert_eq!(error.to_string(), "MPI has not been initialized");
}

pub fn use_after_finalize(universe: Universe) {
    let world = universe.world();
    let endpoint = create::<u8>(&world, 0, 8).unwrap();
    drop(universe);
    assert_eq!(spy::open_windows(), 0);
    match endpoint {
        Endpoint::Producer(mut producer) => {
            assert_eq!(producer.push_batch(&[1]), Err(Error::Finalized))
        }
        Endpoint::Consumer(mut queue) => assert_eq!(queue.pop(), Err(Error::Finalized)),
    }
    assert_eq!(create::<u8>(&world, 0, 8).unwrap_err(), Error::Finalized);
}

/// The exit status of the rank that dies.
pub const DEATH: i32 = 42;

/// The others are left waiting in `MPI_Finalize`.
pub fn one_rank_dies(universe: Universe) {
    let _endpoint = create::<u8>(&universe.world(), 0, 8).unwrap();
    if universe.world().rank() == 2 {
        std::process::exit(DEATH);
    }
}
