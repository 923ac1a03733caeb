//! `cargo loom`: small cases, explored under the C11 memory model.

#[cfg(not(waitless_loom))]
compile_error!(
    "run these tests with `cargo loom`, and with RUSTFLAGS unset: it overrides the alias"
);

#[path = "../harness/mod.rs"]
mod harness;

// The hazard protocol lies below the public interface, so its source is compiled here too.
#[allow(unused, unfulfilled_lint_expectations, reason = "a part is used here")]
#[path = "../../src/reclaim/mod.rs"]
mod reclaim;
#[allow(unused, reason = "as above")]
#[path = "../../src/sync/mod.rs"]
mod sync;

mod append_only;
mod channel;
mod hazard;
mod queue;
mod slot;
