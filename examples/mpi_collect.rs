//! Ranks send records to one collector.

fn main() {}
