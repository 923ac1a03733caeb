//! Freeing the versions that a CAS replaced.
//!
//! Blocks, red-black nodes, lanes and segments are reference-counted. The only pointer that a
//! thread follows without owning a count is a node's pointer to its current version, so that is
//! the only load that needs protection. [`Versioned`] is that pointer, a [`Reader`] is one call's
//! permission to load it, and a [`Scheme`] decides when a replaced version is freed.

mod epoch;
mod hazard;
mod header;
mod list;
mod recycler;
mod resident;
mod slots;
mod source;
// `cargo loom` includes this module in its own test crate.
#[cfg(all(test, not(waitless_loom)))]
mod tests;
mod versioned;
mod visitors;

pub use epoch::Epoch;
pub use hazard::Hazard;
pub(crate) use sealed::{Domain, Peers, Scheme};
pub(crate) use versioned::{Guard, Reader, Versioned};

/// How a [`Queue`](crate::Queue) frees its memory: [`Hazard`] or [`Epoch`].
///
/// The trait is sealed: it can be named in bounds, but not implemented outside this crate.
pub trait Reclaim: Scheme {}

/// How many versions one call may hold at once: the root, a node, and one of its children.
const GUARDS: usize = 3;

#[expect(
    missing_debug_implementations,
    reason = "not nameable outside the crate"
)]
mod sealed {
    use super::header::Header;
    use super::source::Source;
    use crate::sync::OnceBox;

    /// The reclaimer's state in every record of one queue.
    pub trait Peers<L> {
        fn count(&self) -> usize;
        /// Visits every record whose publication happens before this call.
        fn each(&self, visit: &mut dyn FnMut(&L));
    }

    /// The reclaimer's state in the queue itself. Only `Epoch` has any.
    pub struct Domain(pub(super) OnceBox<crossbeam_epoch::Collector>);

    impl Domain {
        pub(crate) fn new() -> Self {
            Self(OnceBox::new())
        }
    }

    /// One call, as its scheme sees it.
    pub struct Caller<'a, S: Scheme> {
        pub(super) local: &'a S::Local,
        pub(super) peers: &'a dyn Peers<S::Local>,
        pub(super) call: S::Call,
    }

    /// What a guard's holder has done to the source.
    #[derive(Clone, Copy)]
    pub enum Outcome {
        Nothing,
        /// It replaced a version, and left it linked behind the new one.
        Linked,
        /// It replaced this version, and owns it and all that are linked behind it.
        Cut(*mut Header),
    }

    /// Not public API. [`Reader`](super::Reader) upholds what each method asks.
    ///
    /// A *guard* is a number below [`GUARDS`](super::GUARDS). It is in use from `protect` or `hold`
    /// until `release`, which is given the same source.
    #[doc(hidden)]
    pub trait Scheme: Copy + 'static {
        /// The state in each thread's record.
        type Local: Default + Send + Sync;
        /// The state of one call.
        type Call;

        /// # Safety
        /// `local` has no other user while the result lives, and always comes with this `domain`.
        unsafe fn enter(local: &Self::Local, domain: &Domain) -> Self::Call;

        /// How many versions of one source are retired together: a power of two.
        fn batch(caller: &Caller<Self>) -> usize;

        /// Loads `source` with `Acquire`. The result stays allocated until `release`.
        ///
        /// # Safety
        /// `guard` is free, and `source` stays in place while any peer can be in a call.
        unsafe fn protect<V>(
            caller: &Caller<Self>,
            guard: usize,
            source: &Source<V>,
        ) -> *mut Header;

        /// Protects a version that the caller is about to install in `source`.
        ///
        /// # Safety
        /// As for `protect`.
        unsafe fn hold<V>(
            caller: &Caller<Self>,
            guard: usize,
            source: &Source<V>,
            version: *mut Header,
        );

        /// Ends the protection, and sees to it that what the caller replaced is freed.
        ///
        /// # Safety
        /// `guard` is in use, `outcome` is true, and the peers hold every reader of `source`.
        unsafe fn release<V>(
            caller: &Caller<Self>,
            guard: usize,
            source: &Source<V>,
            outcome: Outcome,
        );
    }
}
