//! The situations in which memory is measured. The tests run them small and assert on the bytes;
//! `benches/memory` runs them at full size on every queue.

pub mod backlog;
pub mod crew;
pub mod limits;
pub mod quiet;
pub mod scenarios;
pub mod stops;
pub mod subject;

pub const KIB: usize = 1024;
pub const MIB: usize = 1024 * KIB;
