//! The back end of `cargo steps`.
