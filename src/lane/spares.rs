//! Reference counts whose last owner hands the value back for reuse, so that a warm queue does not
//! call the allocator.

use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::sync::Arc;

use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicUsize};
use crate::sync::{self, Canary, TINY, array_of, reach};

/// The most spares of one type that a queue keeps: a cache line of pointers.
pub(super) const PLACES: usize = if TINY { 1 } else { 8 };

/// Like an `Arc`. The count cannot overflow: each handle takes memory, and none is leaked.
pub(super) struct Counted<X>(NonNull<Inner<X>>);

/// In this order, so that whoever lowers the count has the home in the same cache line.
#[repr(C)]
struct Inner<X> {
    count: AtomicUsize,
    /// Where it goes when the count reaches zero. With no home it is freed.
    home: Option<(Arc<Places<X>>, Kind)>,
    canary: Canary,
    value: X,
}

/// Which spares can stand in for each other, and how many of them are worth keeping.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Kind {
    pub(super) size: usize,
    pub(super) most: usize,
}

impl<X> Counted<X> {
    /// One that will not be reused.
    pub(super) fn new(value: X) -> Self {
        Self::at_home(value, None)
    }

    fn at_home(value: X, home: Option<(Arc<Places<X>>, Kind)>) -> Self {
        let inner = Box::new(Inner {
            count: AtomicUsize::new(1),
            home,
            canary: Canary::new(),
            value,
        });
        Self(NonNull::from(Box::leak(inner)))
    }

    #[inline(always)]
    fn inner(&self) -> &Inner<X> {
        // SAFETY: this handle's count keeps it allocated and out of the spares.
        unsafe { self.0.as_ref() }
    }

    /// How many handles there were at some moment.
    pub(super) fn owners(&self) -> usize {
        self.inner().count.load(Relaxed)
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<X> Deref for Counted<X> {
    type Target = X;

    #[inline(always)]
    fn deref(&self) -> &X {
        self.inner().canary.check();
        &self.inner().value
    }
}

impl<X> Clone for Counted<X> {
    #[inline]
    fn clone(&self) -> Self {
        self.inner().count.fetch_add(1, Relaxed);
        Self(self.0)
    }
}

impl<X> Drop for Counted<X> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: as in `inner`, but only the count is borrowed, as another thread may free the rest
        // at once. Acquire: this same line, in the other owners, who are done with the value.
        if unsafe { &(*self.0.as_ptr()).count }.fetch_sub(1, AcqRel) == 1 {
            // SAFETY: that was the last count.
            unsafe { retire(self.0.as_ptr()) }
        }
    }
}

/// Makes `inner` a spare, or frees it.
///
/// # Safety
/// The caller is its only owner.
unsafe fn retire<X>(inner: *mut Inner<X>) {
    // SAFETY: the caller's promise. The places outlive a CAS that gives `inner` away: until they
    // are closed their `Spares` holds them, and that is dropped only when no call is running.
    unsafe {
        let home = (*inner).home.as_ref();
        let home = home.map(|(places, kind)| (Arc::as_ptr(places), *kind));
        if !home.is_some_and(|(places, kind)| (*places).offer(inner, kind)) {
            sync::free(inner);
        }
    }
}

struct Places<X> {
    /// The size that was last asked for, and so is worth keeping; `CLOSED` once the owner is gone.
    wanted: AtomicUsize,
    /// Each is null, or owns a spare. They are not read before they are written: that would only
    /// fetch the line twice.
    spares: [AtomicPtr<Inner<X>>; PLACES],
}

const CLOSED: usize = usize::MAX;

impl<X> Places<X> {
    fn offer(&self, spare: *mut Inner<X>, kind: Kind) -> bool {
        let put = |place: &AtomicPtr<Inner<X>>| {
            place
                .compare_exchange(ptr::null_mut(), spare, Release, Relaxed)
                .is_ok()
        };
        self.wanted.load(Relaxed) == kind.size && self.spares[..kind.most].iter().any(put)
    }

    fn is_bare(&self) -> bool {
        (self.spares.iter()).all(|place| place.load(Relaxed).is_null())
    }

    /// Takes the spares out, one by one.
    fn drain(&self) -> impl Iterator<Item = NonNull<Inner<X>>> {
        // Acquire: the CAS in `offer`.
        let take = |place: &AtomicPtr<Inner<X>>| NonNull::new(place.swap(ptr::null_mut(), Acquire));
        self.spares.iter().filter_map(take)
    }

    fn want(&self, size: usize) {
        self.wanted.store(size, Relaxed);
        self.clear();
    }

    fn clear(&self) {
        // SAFETY: `drain` makes each of them ours.
        self.drain()
            .for_each(|spare| unsafe { sync::free(spare.as_ptr()) });
    }
}

/// A queue's finished values of one type. Its owner drops it when no call is running; what it has
/// given out may outlive it.
pub(super) struct Spares<X>(Arc<Places<X>>);

impl<X> Spares<X> {
    pub(super) fn new() -> Self {
        Self(Arc::new(Places {
            spares: array_of![AtomicPtr::new(ptr::null_mut()); PLACES],
            wanted: AtomicUsize::new(0),
        }))
    }

    /// Frees the spares that it has now.
    pub(super) fn clear(&self) {
        if !self.0.is_bare() {
            self.0.clear();
        }
    }

    /// A spare of this `kind`, after `reset`, or else a new value. Spares of other kinds are freed.
    pub(super) fn take(
        &self,
        kind: Kind,
        make: impl FnOnce() -> X,
        reset: impl FnOnce(&mut X),
    ) -> Counted<X> {
        if self.0.wanted.load(Relaxed) != kind.size {
            self.0.want(kind.size);
        }
        for mut spare in self.0.drain() {
            // SAFETY: `drain` has made it ours.
            let inner = unsafe { spare.as_mut() };
            // An `offer` can race with a change of kind.
            if inner.home.as_ref().is_some_and(|home| home.1 == kind) {
                reach("a spare was reused");
                inner.count = AtomicUsize::new(1);
                reset(&mut inner.value);
                return Counted(spare);
            }
            // SAFETY: as above.
            unsafe { sync::free(spare.as_ptr()) };
        }
        Counted::at_home(make(), Some((Arc::clone(&self.0), kind)))
    }
}

impl<X> Drop for Spares<X> {
    fn drop(&mut self) {
        self.0.want(CLOSED);
    }
}
