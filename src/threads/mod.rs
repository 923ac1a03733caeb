//! Thread ids, and the per-thread records that they find.
//!
//! Nobody registers. A thread takes the smallest free id on its first call and gives it back when
//! it exits. The next thread to take that id inherits its records, so threads can come and go
//! without any structure growing.

mod id;
mod roster;
mod table;

pub(crate) use id::Lease;
pub(crate) use roster::Roster;
