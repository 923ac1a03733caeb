//! [`Vector`], which never discards an element, and its iterator.

// This is the draft's Block Tree. Finding an index in the tree takes two kinds of search, so a push
// that has learnt its index leaves a shortcut to its element in a flat array. The shortcut is only
// a cache: a reader that finds none asks the tree, which is why a stopped push leaves no hole.

mod iter;
mod traits;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{mem, ptr};

pub use super::into_iter::IntoIter;
pub use iter::Iter;

use super::array::Array;
use super::history::{History, Staged};
use crate::rank::Enq;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::sync::{Slot, const_fn, reach};
use crate::threads::Lease;

/// A wait-free vector without holes that never discards its history: it only grows.
///
/// Any number of threads may push and read at once. Once [`len`](Self::len) is n, or a push has
/// returned the index n − 1, every index under n can be read, even if the thread that pushed it is
/// stopped inside its call. Elements never move, so a reference lasts as long as the vector.
///
/// The price is a push that is much slower than that of a vector with holes, and some hundreds of
/// bytes for each element. As everywhere in this crate, the bounds on steps leave out the allocator
/// and a thread's first call.
///
/// ```
/// use waitless::Vector;
///
/// let names = Vector::new();
/// std::thread::scope(|scope| {
///     for name in ["ash", "elm", "oak"] {
///         let names = &names;
///         scope.spawn(move || {
///             let index = names.push(name);
///             assert_eq!(names[index], name);
///             assert!((0..index).all(|earlier| names.get(earlier).is_some()));
///         });
///     }
/// });
/// assert_eq!(names.len(), 3);
/// ```
///
/// A shared vector lends its elements to every thread, so they must be `Sync`:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(waitless::Vector::<std::cell::Cell<u8>>::new());
/// ```
///
/// They are dropped by another thread than pushed them, so they must be `Send` too:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(waitless::Vector::<std::sync::MutexGuard<'static, u8>>::new());
/// ```
///
/// And since `push` takes `&self`, the element type is invariant, as a `Cell`'s is:
///
/// ```compile_fail
/// use waitless::Vector;
/// fn shorten<'a>(names: &'a Vector<&'static str>) -> &'a Vector<&'a str> { names }
/// ```
pub struct Vector<T> {
    history: History<T>,
    shortcuts: Array<Shortcut<T>>,
}

/// Null, or the slot in `history` of an element whose push has taken effect.
type Shortcut<T> = AtomicPtr<Slot<T>>;

// SAFETY: any thread may move an element in, and every thread may then borrow it. A leaf has one
// user at a time, and all else that is shared is atomic or immutable.
unsafe impl<T: Send + Sync> Sync for Vector<T> {}
impl<T: UnwindSafe> UnwindSafe for Vector<T> {}
impl<T: RefUnwindSafe> RefUnwindSafe for Vector<T> {}

impl<T> Vector<T> {
    const_fn! {
        /// Creates an empty vector. It allocates nothing until the first push.
        ///
        /// ```
        /// static NAMES: waitless::Vector<String> = waitless::Vector::new();
        /// assert!(NAMES.is_empty());
        /// ```
        #[must_use]
        pub fn new() -> Self {
            Self { history: History::new(), shortcuts: Array::new() }
        }
    }

    /// Appends an element and returns its index, in O(log p) steps with p threads.
    ///
    /// ```
    /// let vector = waitless::Vector::new();
    /// assert_eq!([vector.push('a'), vector.push('b')], [0, 1]);
    /// ```
    pub fn push(&self, value: T) -> usize {
        let lease = self.lease();
        // SAFETY: the next two lines.
        let staged = unsafe { self.stage(&lease, &value) };
        mem::forget(value);
        self.append(staged)
    }

    pub(super) fn lease(&self) -> Lease {
        self.history.lease()
    }

    /// # Safety
    /// The caller next forgets `value`, and appends the result here under the same lease.
    pub(super) unsafe fn stage(&self, lease: &Lease, value: &T) -> Staged<'_, T> {
        // SAFETY: the caller's promise.
        unsafe { self.history.stage(lease, value) }
    }

    /// The draft's `Append`.
    pub(super) fn append(&self, staged: Staged<'_, T>) -> usize {
        let (element, rank) = self.history.enqueue(staged);
        let rank = rank();
        self.leave_shortcut(rank, element);
        // Each element has a block in memory, so the number fits.
        rank.0 as usize
    }

    /// The element at `index`, or `None` if the vector was not that long at some moment of the call.
    ///
    /// It takes a constant number of steps, unless the element's push is still running: then
    /// O(log² p + log n).
    ///
    /// ```
    /// let vector = waitless::Vector::from(['a']);
    /// assert_eq!([vector.get(0), vector.get(1)], [Some(&'a'), None]);
    /// ```
    #[inline]
    pub fn get(&self, index: usize) -> Option<&T> {
        self.get_by(self.shortcuts.get(index as u64), index)
    }

    /// `shortcut` is this vector's entry for `index`, if its page was there.
    #[inline]
    fn get_by(&self, shortcut: Option<&Shortcut<T>>, index: usize) -> Option<&T> {
        // SAFETY: slots stay where they are for as long as `history` lives.
        // Acquire: the store in `leave_shortcut`.
        let known = shortcut.and_then(|shortcut| unsafe { shortcut.load(Acquire).as_ref() });
        let element = known.or_else(|| self.search(Enq(index as u64)))?;
        // SAFETY: both ways to it come after its push, and only the vector's owner takes elements.
        Some(unsafe { element.get() })
    }

    #[cold]
    fn search(&self, rank: Enq) -> Option<&Slot<T>> {
        let element = self.history.get(rank)?;
        reach("a reader finds an element before its shortcut");
        // The pusher may never run again.
        self.leave_shortcut(rank, element);
        Some(element)
    }

    /// All who do this for one rank store the same pointer.
    fn leave_shortcut(&self, rank: Enq, element: &Slot<T>) {
        let vacant = || AtomicPtr::new(ptr::null_mut());
        let shortcut = self.shortcuts.get_or_grow(rank.0, vacant);
        shortcut.store(ptr::from_ref(element).cast_mut(), Release);
    }

    /// The number of elements at some moment of the call, in a constant number of steps. Every index
    /// under it can be read.
    ///
    /// ```
    /// let vector = waitless::Vector::from([7, 8, 9]);
    /// assert_eq!(vector[vector.len() - 1], 9);
    /// ```
    pub fn len(&self) -> usize {
        self.history.len()
    }

    /// Whether the vector was empty at some moment of the call.
    ///
    /// ```
    /// let vector = waitless::Vector::new();
    /// assert!(vector.is_empty());
    /// vector.push(1);
    /// assert!(!vector.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Iterates over the elements that the vector has now, in the order of their indexes.
    ///
    /// Each takes constant time, amortized: at most one element per thread is still being pushed,
    /// and the first reader to find such an element spares later ones the search. Skipping is free.
    ///
    /// ```
    /// let vector = waitless::Vector::from([1, 2]);
    /// for value in vector.iter() {
    ///     vector.push(value * 10);
    /// }
    /// assert!(vector.iter().eq(&[1, 2, 10, 20]));
    /// ```
    pub fn iter(&self) -> Iter<'_, T> {
        Iter::new(self)
    }
}
