//! Freeing the versions that a CAS replaced.
//!
//! Blocks, red-black nodes, lanes and segments are reference-counted. The only pointer that a
//! thread follows without owning a count is a node's pointer to its current version, so that is
//! the only load that needs protection. [`Versioned`] is that pointer, a [`Reader`] is one call's
//! permission to load it, and a [`Scheme`] decides when a replaced version is freed.
//!
//! # Why `Hazard` holds O(pq + p³ log p) words
//!
//! p is the number of records, and q the greatest length. A block, with the one segment that it may
//! refer to, is a constant number of words. Steps 1 to 4 follow the paper's Lemma 28 and Theorem 30.
//! The paper leaves the rest to a garbage collector.
//!
//! **A version has O(q + p²) blocks.**
//!
//! 1. Let m be the largest entry of `last[]`, or the root's floor if that is larger. A dequeue in
//!    the tree raises its entry before it returns. For the pops in the lane, each Refresh raises
//!    one of the two to the front of the version that it replaces. So an element in a block after m
//!    was waiting one version ago, came since, or is taken by a call that is still running. Each
//!    dequeue there takes one of those, or one that was waiting at m, or is empty and still
//!    running. That is O(q + p) operations, and no block is without one.
//! 2. The floor reaches m within three phases: the rest of this one, one that reads every entry,
//!    and one that helps every leaf. A phase is at most p CASes on the root, whoever makes them.
//!    Each adds O(1) blocks, with at most one call per thread from the tree. A long batch is many
//!    blocks of its leaf, but the pop that finishes one tries a Refresh, so each CAS sees O(p) of
//!    them finished. Hence O(q + p) blocks from the floor up, with O(q + p²) leaf blocks in them.
//! 3. Each unfinished block of a node holds one of those leaf blocks, or a call that is on its way
//!    to the root. So a node has O(q + p²).
//! 4. A Refresh removes up to four blocks below the floor that its call read, twice what it adds
//!    on average, and a leaf does so for each block. Of 8p additions in a row, O(p) come from calls
//!    that read the floor before the first. So a node never exceeds step 3 by more than O(p).
//!
//! **Versions are kept in O(p) runs.** A *run* is some versions of one source that are close in
//! number. Retired versions never gather with a thread, so these are all that exist:
//!
//! - Each of the O(p) sources has its current version, and the chain behind that. The chain is cut
//!   each time that the number passes a multiple of the batch, which is O(p).
//! - A call, running or frozen, has three guards, two drafts, and one chain that it has cut. A scan
//!   hands a protected version to its readers, so nothing waits for a later scan.
//!
//! **A run costs one version, and O(p² log(p + q)) words more.** Each further number copies O(1)
//! paths of a red-black tree and adds O(1) blocks; a long batch counts as its blocks. That gives
//! O(p log(p + q)). Only in a leaf can numbers repeat, when its owner overwrites the trims of
//! sweepers. The owner's own numbers still rise, so the chain is at most a batch of batches.
//!
//! The sum is O(p·(q + p² + p² log(p + q))). If q ≥ p⁴ then p² log q is O(q), and otherwise
//! log(p + q) is O(log p). Caches and spares add O(p).
//!
//! With a capacity, a push that the tree refuses leaves blocks that step 1 does not count. Only a
//! push that has seen room goes there, so at worst p are refused for each one that is admitted:
//! read q as p times the capacity.

mod current;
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
        /// The state in each record.
        type Local: Default + Send + Sync;
        /// The state of one call.
        type Call;

        /// # Safety
        /// `local` has no other user while the result lives, and always comes with this `domain`.
        unsafe fn enter(local: &Self::Local, domain: &Domain) -> Self::Call;

        /// How many versions of one source are retired together: a power of two.
        fn batch(caller: &Caller<Self>) -> usize;

        /// Loads `source`. The result stays allocated until `release`.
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
