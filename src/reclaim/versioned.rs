//! The safe face of reclamation: an atomic pointer to an immutable value, and guarded loads of it.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};

use super::header::Header;
use super::list::UNLINKED;
use super::recycler::Recycler;
use super::sealed::{Caller, Outcome};
use super::source::{Kind, Source};
use super::visitors::Visitors;
use super::{Domain, GUARDS, Peers, Scheme};
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::reach;

/// One call's permission to load and replace the versions of one queue.
pub(crate) struct Reader<'a, S: Scheme> {
    caller: Caller<'a, S>,
    /// One bit for each guard that is in use.
    guards: Cell<u8>,
}

impl<'a, S: Scheme> Reader<'a, S> {
    /// # Safety
    /// - `local` has no other reader until this one is dropped, and always comes with `domain`.
    /// - Every reader of a [`Versioned`] that this one touches, while another can be running, has
    ///   the same `S` and `domain`, and its `local` published in the same `peers`.
    /// - Those `Versioned`s stay in place while any of the readers lives.
    /// - Their values may be dropped on any thread, until `domain` and every `local` are dropped.
    #[inline]
    pub(crate) unsafe fn new(
        local: &'a S::Local,
        domain: &Domain,
        peers: &'a dyn Peers<S::Local>,
    ) -> Self {
        // SAFETY: the caller's promise.
        let call = unsafe { S::enter(local, domain) };
        Self {
            caller: Caller { local, peers, call },
            guards: Cell::new(0),
        }
    }

    /// Takes a free guard, which `protect` puts to use.
    #[inline]
    fn guard<V>(
        &'a self,
        source: &'a Source<V>,
        protect: impl FnOnce(usize) -> *mut Header,
    ) -> Guard<'a, V, S> {
        let number = self.guards.get().trailing_ones() as usize;
        assert!(number < GUARDS, "a call holds too many versions at once");
        self.guards.set(self.guards.get() | 1 << number);
        Guard {
            version: protect(number),
            source,
            reader: self,
            number,
            outcome: Cell::new(Outcome::Nothing),
        }
    }

    /// Whether the call that installs `new` takes the versions before it.
    #[inline]
    fn cuts<V>(&self, new: &Draft<'_, V>) -> bool {
        // SAFETY: the draft owns it.
        let number = unsafe { (*new.version).number };
        number & (S::batch(&self.caller) - 1) < new.changes
    }
}

/// A version that stays allocated while this guard lives, even if it is replaced. Dropping the
/// guard may drop old versions.
pub(crate) struct Guard<'a, V, S: Scheme> {
    version: *mut Header,
    source: &'a Source<V>,
    reader: &'a Reader<'a, S>,
    number: usize,
    outcome: Cell<Outcome>,
}

impl<V, S: Scheme> Deref for Guard<'_, V, S> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        // SAFETY: it came from a `Source<V>`, and is protected until `drop`.
        unsafe { &*Header::value(self.version) }
    }
}

impl<V, S: Scheme> Drop for Guard<'_, V, S> {
    #[inline]
    fn drop(&mut self) {
        let Reader { caller, guards } = self.reader;
        // SAFETY: this guard is in use, and the rest was promised to `Reader::new`.
        unsafe { S::release(caller, self.number, self.source, self.outcome.get()) };
        guards.set(guards.get() & !(1 << self.number));
    }
}

impl<'a, V, S: Scheme> Guard<'a, V, S> {
    /// A copy to make the next version of.
    #[inline]
    pub(crate) fn draft(&self) -> Draft<'a, V>
    where
        V: Clone,
    {
        self.draft_with(|| V::clone(self))
    }

    /// The next version, as `make` builds it.
    #[inline]
    pub(crate) fn draft_with(&self, make: impl FnOnce() -> V) -> Draft<'a, V> {
        // SAFETY: as in `deref`.
        let number = unsafe { (*self.version).number }.wrapping_add(1);
        Draft {
            version: Header::fill(self.source.shell(), number, make),
            source: self.source,
            changes: 1,
        }
    }
}

/// A version that is not shared yet. It is edited in the allocation that it will be shared in.
pub(crate) struct Draft<'a, V> {
    version: *mut Header,
    source: &'a Source<V>,
    /// How far its number is ahead of the version that it was drafted from.
    changes: usize,
}

impl<V> Draft<'_, V> {
    /// Counts it as this many replacements, for a draft that has grown or shrunk by as much as they
    /// would. Otherwise a batch of retired versions could hold a whole burst.
    #[inline]
    pub(crate) fn count_as(&mut self, changes: usize) {
        // SAFETY: the draft owns it.
        let number = unsafe { &mut (*self.version).number };
        *number = number.wrapping_sub(self.changes).wrapping_add(changes);
        self.changes = changes;
    }

    #[inline]
    fn link_to(&mut self, behind: *mut Header) {
        // SAFETY: the draft owns it.
        unsafe { (*self.version).behind = AtomicPtr::new(behind) };
    }
}

impl<V> Deref for Draft<'_, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        // SAFETY: the draft owns it.
        unsafe { &*Header::value(self.version) }
    }
}

impl<V> DerefMut for Draft<'_, V> {
    #[inline]
    fn deref_mut(&mut self) -> &mut V {
        // SAFETY: the draft owns it.
        unsafe { &mut *Header::value(self.version) }
    }
}

impl<V> Drop for Draft<'_, V> {
    fn drop(&mut self) {
        // SAFETY: it was never shared.
        unsafe { self.source.discard(self.version) };
    }
}

/// An atomic pointer to the current version of a node, or of the root.
pub(crate) struct Versioned<V>(Source<V>);

impl<V> Versioned<V> {
    /// For a node. It keeps no old version once its calls have ended, but each load writes to it.
    pub(crate) fn new(first: V) -> Self {
        Self(Source::new(first, Kind::Node(Visitors::new())))
    }

    /// For the root. A load writes only to the reader's own record, and drafts reuse the memory of
    /// old versions. With many threads it may keep the last few.
    pub(crate) fn recycling(first: V) -> Self {
        Self(Source::new(first, Kind::Root(Box::new(Recycler::new()))))
    }

    /// Frees the memory that it has kept for drafts.
    pub(crate) fn free_spares(&self) {
        if let Kind::Root(recycler) = &self.0.kind {
            recycler.spares().for_each(drop);
        }
    }

    #[inline]
    pub(crate) fn load<'a, S: Scheme>(&'a self, reader: &'a Reader<'a, S>) -> Guard<'a, V, S> {
        // SAFETY: the guard is free, and the rest was promised to `Reader::new`.
        reader.guard(&self.0, |guard| unsafe {
            S::protect(&reader.caller, guard, &self.0)
        })
    }

    /// Installs `new` if `old` is still current. The guard rules out ABA, and retires its version
    /// when it is dropped.
    #[inline]
    pub(crate) fn replace<S: Scheme>(&self, old: &Guard<'_, V, S>, mut new: Draft<'_, V>) -> bool {
        let outcome = if old.reader.cuts(&new) {
            Outcome::Cut(old.version)
        } else {
            new.link_to(old.version);
            Outcome::Linked
        };
        let won = self.0.current.replace(old.version, new.version);
        if won {
            std::mem::forget(new);
            old.outcome.set(outcome);
        }
        won
    }

    /// Installs `new`, whatever is current.
    #[inline]
    pub(crate) fn overwrite<S: Scheme>(&self, mut new: Draft<'_, V>, reader: &Reader<'_, S>) {
        let cuts = reader.cuts(&new);
        if !cuts {
            new.link_to(UNLINKED);
        }
        let version = ManuallyDrop::new(new).version;
        let held = reader.guard(&self.0, |guard| {
            // SAFETY: as in `load`.
            unsafe { S::hold(&reader.caller, guard, &self.0, version) };
            version
        });
        let old = self.0.current.swap(version);
        // SAFETY: `held` protects it.
        let behind = unsafe { Header::behind(version) };
        // The link fails if a later cut has come this far back already.
        let is_linked = !cuts
            && (behind.compare_exchange(UNLINKED, old, Relaxed, Relaxed))
                .inspect_err(|_| reach("an overwrite linked too late"))
                .is_ok();
        held.outcome.set(if is_linked {
            Outcome::Linked
        } else {
            Outcome::Cut(old)
        });
    }
}
