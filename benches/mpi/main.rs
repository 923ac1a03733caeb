//! The MPI benchmark.

fn main() {}
