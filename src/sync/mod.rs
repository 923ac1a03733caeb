//! The one door to atomics, cells and thread-locals.
//!
//! A normal build gets `std`. `cargo loom`, `cargo shuttle` and `cargo steps` each put their own
//! back end here, so the code that they check is the code that ships and carries no `cfg`.

#[cfg_attr(waitless_loom, path = "loom.rs")]
#[cfg_attr(waitless_shuttle, path = "shuttle.rs")]
#[cfg_attr(waitless_steps, path = "steps.rs")]
#[cfg_attr(
    not(any(waitless_loom, waitless_shuttle, waitless_steps)),
    path = "native.rs"
)]
pub(crate) mod backend;

#[cfg(not(waitless_loom))]
mod cell;
#[cfg_attr(waitless_loom, path = "loom/linked_slots.rs")]
mod linked_slots;
#[cfg(any(waitless_loom, waitless_shuttle))]
mod model;
mod once_box;
pub mod probe;
mod slot;

pub(crate) use backend::*;
pub(crate) use linked_slots::{LinkedSlots, Slots};
pub(crate) use once_box::OnceBox;
pub(crate) use probe::reach;
pub(crate) use slot::Slot;

/// Stands between `SeqCst` accesses whose order matters. Loom orders them only by fences.
#[inline(always)]
pub(crate) fn fence_for_loom() {
    if TINY {
        atomic::fence(atomic::Ordering::SeqCst);
    }
}
