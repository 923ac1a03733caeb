//! The safe face of reclamation: an atomic pointer to an immutable value, and guarded loads of it.

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};

use super::retired::Header;
use super::{GUARDS, Peers, Scheme};
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::count_as_freeing;

/// One call's permission to load and replace the versions of one queue.
pub(crate) struct Reader<'a, S: Scheme> {
    local: &'a S::Local,
    peers: &'a dyn Peers<S::Local>,
    call: S::Call,
    /// One bit for each guard that is in use.
    guards: Cell<u8>,
}

impl<'a, S: Scheme> Reader<'a, S> {
    /// # Safety
    /// - `local` has no other reader until this one is dropped.
    /// - Every reader of a [`Versioned`] that this one touches, while another can be running, has
    ///   its `local` published in the same `peers`.
    /// - Those `Versioned`s stay in place while any of the readers lives.
    /// - Their values may be dropped on any thread, at any later time.
    #[inline]
    pub(crate) unsafe fn new(local: &'a S::Local, peers: &'a dyn Peers<S::Local>) -> Self {
        Self {
            local,
            peers,
            call: S::enter(),
            guards: Cell::new(0),
        }
    }

    /// Takes over the versions that one of the peers has retired.
    #[inline]
    pub(crate) fn adopt(&self, peer: &S::Local) {
        S::adopt(&self.call, peer);
    }

    /// For a call that has retired a version which holds much memory.
    pub(crate) fn hurry(&self) {
        S::hurry(&self.call);
    }
}

impl<S: Scheme> Drop for Reader<'_, S> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the promises made to `new`.
        unsafe { S::leave(&self.call, self.local, self.peers) }
    }
}

/// A version that stays allocated while this guard lives, even if it is replaced.
pub(crate) struct Guard<'a, V, S: Scheme> {
    version: *mut Header,
    reader: &'a Reader<'a, S>,
    number: usize,
    borrows: PhantomData<&'a V>,
}

impl<V, S: Scheme> Deref for Guard<'_, V, S> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        // SAFETY: it came from a `Versioned<V>`, and is protected until `drop`.
        unsafe { &*Header::value(self.version) }
    }
}

impl<V, S: Scheme> Drop for Guard<'_, V, S> {
    #[inline]
    fn drop(&mut self) {
        S::release(self.reader.local, self.number);
        self.reader
            .guards
            .set(self.reader.guards.get() & !(1 << self.number));
    }
}

impl<V, S: Scheme> Guard<'_, V, S> {
    /// A copy to make the next version of.
    #[inline]
    pub(crate) fn draft(&self) -> Draft<V>
    where
        V: Clone,
    {
        self.draft_with(|| V::clone(self))
    }

    /// The next version, as `make` builds it.
    #[inline]
    pub(crate) fn draft_with(&self, make: impl FnOnce() -> V) -> Draft<V> {
        Draft {
            version: Header::allocate(make),
            owns: PhantomData,
        }
    }
}

/// A version that is not shared yet. It is edited in the allocation that it will be shared in.
pub(crate) struct Draft<V> {
    version: *mut Header,
    owns: PhantomData<*mut V>,
}

impl<V> Deref for Draft<V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        // SAFETY: the draft owns it.
        unsafe { &*Header::value(self.version) }
    }
}

impl<V> DerefMut for Draft<V> {
    #[inline]
    fn deref_mut(&mut self) -> &mut V {
        // SAFETY: the draft owns it.
        unsafe { &mut *Header::value(self.version) }
    }
}

impl<V> Drop for Draft<V> {
    fn drop(&mut self) {
        // SAFETY: it was never shared.
        count_as_freeing(|| unsafe { Header::free(self.version) });
    }
}

/// An atomic pointer to the current version of a node.
pub(crate) struct Versioned<V> {
    current: AtomicPtr<Header>,
    /// Invariant, because a `V` goes in through `&self`.
    owns: PhantomData<*mut V>,
}

impl<V> Versioned<V> {
    pub(crate) fn new(first: V) -> Self {
        Self {
            current: AtomicPtr::new(Header::allocate(|| first)),
            owns: PhantomData,
        }
    }

    #[inline]
    pub(crate) fn load<'a, S: Scheme>(&'a self, reader: &'a Reader<'a, S>) -> Guard<'a, V, S> {
        let number = reader.guards.get().trailing_ones() as usize;
        assert!(number < GUARDS, "a call holds too many versions at once");
        reader.guards.set(reader.guards.get() | 1 << number);
        // SAFETY: that guard was free, and the rest was promised to `Reader::new`.
        let version = unsafe { S::protect(reader.local, number, &self.current) };
        Guard {
            version,
            reader,
            number,
            borrows: PhantomData,
        }
    }

    /// Installs `new` if `old` is still current. The guard rules out ABA.
    #[inline]
    pub(crate) fn replace<S: Scheme>(&self, old: &Guard<'_, V, S>, new: Draft<V>) -> bool {
        // Acquire, on failure too: the winner's CAS, which may have done this caller's work.
        let Ok(unlinked) = self
            .current
            .compare_exchange(old.version, new.version, AcqRel, Acquire)
        else {
            return false;
        };
        std::mem::forget(new);
        // SAFETY: this CAS unlinked it.
        unsafe { S::retire(&old.reader.call, unlinked) };
        true
    }

    /// Installs `new`, whatever is current.
    #[inline]
    pub(crate) fn overwrite<S: Scheme>(&self, new: Draft<V>, reader: &Reader<'_, S>) {
        // Acquire: the CAS that installed the version which is retired here.
        let unlinked = self.current.swap(ManuallyDrop::new(new).version, AcqRel);
        // SAFETY: this swap unlinked it.
        unsafe { S::retire(&reader.call, unlinked) }
    }
}

impl<V> Drop for Versioned<V> {
    fn drop(&mut self) {
        // SAFETY: guards borrow `self`, so none is left, and the current version is not retired.
        unsafe { Header::free(self.current.load(Relaxed)) }
    }
}
