//! The space bound, in heap bytes. No test here depends on how fast anything runs.

#[path = "../support/freeze.rs"]
mod freeze;
#[path = "../support/heap.rs"]
mod heap;
mod instruments;
mod long_lived;
#[path = "../support/peers.rs"]
mod peers;
mod rig;
mod targets;

use waitless::Hazard;

use rig::subject::{Subject, ours, with_patience};

const DEFAULT: Subject = ours::<Hazard>;
const TREE_ONLY: Subject = with_patience::<Hazard, 0>;

#[track_caller]
fn assert_at_most(bytes: usize, limit: usize) {
    assert!(bytes <= limit, "{bytes} bytes, over the limit of {limit}");
}
