//! What the model-checked tests share: histories, a search for a legal order, and the two drivers.
#![allow(dead_code, unused_imports, reason = "each test crate uses a part")]

#[cfg(waitless_loom)]
mod case;
#[cfg(waitless_loom)]
mod explore;
pub mod fifo;
mod history;
mod linearize;
#[cfg(any(waitless_loom, waitless_shuttle))]
mod marks;
#[cfg(any(waitless_loom, waitless_shuttle))]
mod report;
#[cfg(waitless_shuttle)]
mod schedules;
#[cfg(any(waitless_loom, waitless_shuttle))]
pub mod script;
#[cfg(any(waitless_loom, waitless_shuttle))]
pub mod subjects;

#[cfg(waitless_loom)]
pub use case::Case;
#[cfg(waitless_loom)]
pub use explore::{deeper, explore, race};
pub use history::{Call, History};
pub use linearize::{Spec, linearize};
#[cfg(any(waitless_loom, waitless_shuttle))]
pub use marks::{Marks, assert_all_freed, passes};
#[cfg(waitless_shuttle)]
pub use schedules::check_schedules;
