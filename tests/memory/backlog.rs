//! Memory follows the backlog: the benchmark's cases and limits, at a smaller size.

use testkit::rig::limits::{self, Finding};

pub const SMALL: u64 = 20;

#[track_caller]
pub fn assert_within_limits(findings: &[Finding]) {
    assert!(!findings.is_empty());
    let misses = findings.iter().filter(|finding| finding.misses());
    let misses: Vec<_> = misses.map(Finding::to_string).collect();
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
fn many_queues_small_channels_and_idle_producers_cost_little() {
    assert_within_limits(&limits::everyday_cases::<SMALL>());
}

#[test]
fn a_short_queue_is_small_whatever_it_once_held() {
    assert_within_limits(&limits::short_queue::<SMALL>());
}

#[test]
fn an_idle_thread_keeps_at_most_10_kib_in_a_short_queue() {
    assert_within_limits(&limits::idle_in_short_queue::<SMALL>());
}

#[test]
fn an_idle_thread_keeps_at_most_40_kib_after_a_burst() {
    assert_within_limits(&limits::idle_after_burst::<SMALL>());
}

#[test]
fn a_drain_by_any_calls_gives_memory_back_as_it_goes() {
    // The bursts must be well over the limit.
    assert_within_limits(&limits::drains::<{ SMALL / 2 }>());
}

#[test]
fn a_waiting_u64_costs_at_most_13_bytes() {
    assert_within_limits(&limits::per_waiting_u64::<SMALL>());
}

#[test]
fn a_warm_queue_does_not_call_the_allocator() {
    assert_within_limits(&limits::calls_when_warm::<SMALL>());
}

#[test]
fn threads_that_share_a_warm_queue_hardly_call_it() {
    assert_within_limits(&limits::calls_when_warm_at_once::<SMALL>());
}

#[test]
#[cfg_attr(not(unix), ignore = "needs signals")]
fn only_a_call_that_was_frozen_frees_a_burst_and_no_more_than_it_saw() {
    assert_within_limits(&limits::frees_in_one_call::<SMALL>());
}
