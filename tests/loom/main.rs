//! `cargo loom`: small cases, explored under the C11 memory model.

#[cfg(not(waitless_loom))]
compile_error!(
    "run these tests with `cargo loom`, and with RUSTFLAGS unset: it overrides the alias"
);

#[path = "../harness/mod.rs"]
mod harness;

mod append_only;
mod channel;
mod queue;
mod slot;
