//! The latency benchmark.

fn main() {}
