//! The limits on the benchmark's comparison, at a smaller size.

use std::iter;
use std::time::Duration;

use testkit::rig::crew::Crew;
use testkit::rig::scenarios::{self, Burst};
use testkit::rig::stops::freeze_repeatedly;
use testkit::rig::subject::{Subject, ours, poll, with_patience};
use testkit::rig::{KIB, MIB};
use waitless::Hazard;

use crate::{DEFAULT, TREE_ONLY, assert_at_most};

#[track_caller]
fn survives_freezing(subject: Subject, stops: usize, operations: u64) {
    let crew = Crew::new(subject, 2);
    let lengths = iter::repeat_n(operations, stops);
    for stop in freeze_repeatedly(&crew, lengths, Duration::from_secs(10)) {
        assert!(!stop.blocked);
        assert_at_most(stop.peak, MIB);
    }
}

// Each stop is long enough to pass the limit if nothing were freed during it.

#[test]
#[cfg_attr(not(unix), ignore = "needs signals")]
fn a_frozen_thread_neither_blocks_the_other_nor_grows_the_heap() {
    survives_freezing(ours::<Hazard>, 40, 300_000);
}

#[test]
#[cfg_attr(not(unix), ignore = "needs signals")]
fn nor_does_one_that_moves_between_lane_and_tree() {
    survives_freezing(with_patience::<Hazard, 1>, 20, 300_000);
}

#[test]
#[cfg_attr(not(unix), ignore = "needs signals")]
fn nor_does_one_in_the_tree() {
    survives_freezing(TREE_ONLY, 20, 3_000);
}

#[test]
fn a_burst_through_the_tree_is_gone_after_as_many_empty_pops() {
    let Burst {
        waiting, polled, ..
    } = scenarios::burst(TREE_ONLY, 5_000);
    assert!(waiting > MIB);
    assert_at_most(polled, 256 * KIB);
}

#[test]
fn idle_threads_keep_at_most_40_kib_each_whatever_the_burst() {
    const THREADS: usize = 32;
    for burst in [200_000, 1_000_000] {
        let crew = scenarios::spread_burst(DEFAULT, THREADS, burst);
        crew.run(0, poll, 200_000);
        assert_at_most(crew.meter.live(), THREADS * 40 * KIB);
        let stats = crew.stats().unwrap();
        assert_eq!(stats.threads, THREADS);
        assert!(stats.tree_operations >= THREADS as u64 / 2);
    }
}

#[test]
fn so_do_idle_threads_that_only_used_the_tree() {
    const THREADS: usize = 16;
    let kept = scenarios::idle_threads(TREE_ONLY, THREADS, 3_200, 3_200);
    assert_at_most(kept, THREADS * 40 * KIB);
}

#[test]
fn a_new_queue_allocates_nothing_and_one_element_takes_at_most_4_kib() {
    for subject in [DEFAULT, TREE_ONLY] {
        let fresh = scenarios::fresh(subject);
        assert_eq!(fresh.new, 0);
        assert_at_most(fresh.one_element, 4 * KIB);
    }
}

#[test]
fn ten_times_the_operations_reach_the_same_peak() {
    for (subject, operations) in [(DEFAULT, 400_000), (TREE_ONLY, 2_000)] {
        let [short, long] = scenarios::steady_in_turns(subject, operations);
        assert_at_most(long, short + short / 10);
    }
}

#[test]
fn dropping_the_queue_frees_everything_at_once() {
    let impatient: Subject = with_patience::<Hazard, 1>;
    for (subject, operations) in [(DEFAULT, 200_000), (impatient, 50_000), (TREE_ONLY, 4_000)] {
        assert_eq!(scenarios::dropped(subject, operations), 0);
    }
}
