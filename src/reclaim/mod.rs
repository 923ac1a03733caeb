//! Freeing the versions that a CAS replaced.
//!
//! Blocks, red-black nodes, lanes and segments are reference-counted. The only pointer that a
//! thread follows without owning a count is a node's pointer to its current version, so that is
//! the only load that needs protection. [`Versioned`] is that pointer, a [`Reader`] is one call's
//! permission to load it, and a [`Scheme`] decides when a replaced version is freed.

mod epoch;
mod hazard;
mod retired;
// `cargo loom` includes this module in its own test crate.
#[cfg(all(test, not(waitless_loom)))]
mod tests;
mod versioned;

pub use epoch::Epoch;
pub use hazard::Hazard;
pub(crate) use sealed::{Peers, Scheme};
pub(crate) use versioned::{Guard, Reader, Versioned};

/// How a [`Queue`](crate::Queue) frees its memory: [`Hazard`] or [`Epoch`].
///
/// The trait is sealed: it can be named in bounds, but not implemented outside this crate.
pub trait Reclaim: Scheme {}

/// How many versions one call may hold at once: the root, a node, and one of its children.
const GUARDS: usize = 3;

mod sealed {
    use super::retired::Header;
    use crate::sync::atomic::AtomicPtr;

    /// The reclaimer's state in every record of one queue.
    pub trait Peers<L> {
        fn count(&self) -> usize;
        /// Visits every record whose publication happens before this call.
        fn each(&self, visit: &mut dyn FnMut(&L));
    }

    /// Not public API. [`Reader`](super::Reader) upholds what each method asks.
    #[doc(hidden)]
    pub trait Scheme: Copy + 'static {
        /// The state in each thread's record.
        type Local: Default + Send + Sync;
        /// The state of one call.
        type Call;

        fn enter() -> Self::Call;

        /// Loads `source` with `Acquire`. The result stays allocated until `release`.
        ///
        /// # Safety
        /// `local` has no other user, its guard number `guard` is free, and `source` stays in place
        /// for as long as any of its peers can be in a call.
        unsafe fn protect(
            local: &Self::Local,
            guard: usize,
            source: &AtomicPtr<Header>,
        ) -> *mut Header;

        fn release(local: &Self::Local, guard: usize);

        /// Frees `version` once nobody protects it.
        ///
        /// # Safety
        /// The caller has unlinked it, and nobody else retires it.
        unsafe fn retire(call: &Self::Call, version: *mut Header);

        /// Takes over what `peer` retired, because its thread may never call again.
        fn adopt(call: &Self::Call, peer: &Self::Local);

        /// Asks `leave` to free what it can, however few versions are waiting.
        fn hurry(call: &Self::Call);

        /// # Safety
        /// `local` has no other user, and `peers` holds everyone who may protect what this call
        /// retired or adopted.
        unsafe fn leave(call: &Self::Call, local: &Self::Local, peers: &dyn Peers<Self::Local>);
    }
}
