//! `cargo shuttle`.

mod append_only;
mod channel;
mod slot;
