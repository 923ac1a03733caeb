//! `cargo steps`.

fn main() {}
