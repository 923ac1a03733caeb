//! The channels benchmark.

fn main() {}
