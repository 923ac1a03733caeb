//! `cargo loom`: small cases, explored under the C11 memory model.

#[cfg(not(waitless_loom))]
compile_error!(
    "run these tests with `cargo loom`, and with RUSTFLAGS unset: it overrides the alias"
);

#[path = "../harness/mod.rs"]
mod harness;

// The lane, the pool and the hazard protocol lie below the public interface, so their source is
// compiled here too.
#[allow(unused, reason = "a part is used here")]
#[path = "../../src/lane/mod.rs"]
mod lane_source;
#[allow(unused, reason = "as above")]
#[path = "../../src/rank.rs"]
mod rank;
#[allow(unused, unfulfilled_lint_expectations, reason = "as above")]
#[path = "../../src/reclaim/mod.rs"]
mod reclaim;
#[allow(unused, reason = "as above")]
#[path = "../../src/sync/mod.rs"]
mod sync;
#[allow(unused, reason = "as above")]
#[path = "../../src/threads/mod.rs"]
mod threads;

mod append_only;
mod channel;
mod hazard;
mod lane;
mod pool;
mod queue;
mod slot;
mod total_order;
