//! `cargo loom`.

mod append_only;
mod channel;
mod slot;
