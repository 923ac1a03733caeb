//! The space bound, in heap bytes. No test here depends on how fast anything runs.

mod backlog;
mod instruments;
mod long_lived;
mod quiet;
mod ring;
mod targets;

use testkit::rig::subject::{Subject, ours, with_patience};
use waitless::Hazard;

testkit::count_allocations!();

const DEFAULT: Subject = ours::<Hazard>;
const TREE_ONLY: Subject = with_patience::<Hazard, 0>;

#[track_caller]
fn assert_at_most(bytes: usize, limit: usize) {
    assert!(bytes <= limit, "{bytes} bytes, over the limit of {limit}");
}
