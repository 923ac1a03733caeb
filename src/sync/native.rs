//! The back end that ships: `std`, with every hook for the checkers compiled to nothing.

pub(crate) use super::cell::UnsafeCell;
pub(crate) use std::sync::atomic;

/// Whether tables, segments and retry counts shrink, so that a small case reaches their ends.
pub(crate) const TINY: bool = false;

/// Defines a function that is `const` wherever the back end's atomics allow it.
macro_rules! const_fn {
    ($(#[$attribute:meta])* $visibility:vis fn $($rest:tt)*) => {
        $(#[$attribute])* $visibility const fn $($rest)*
    };
}

/// An array of values that are not `Copy`, for use inside [`const_fn`].
macro_rules! array_of {
    ($value:expr; $len:expr) => {
        [const { $value }; $len]
    };
}

/// A thread-local with a constant initial value.
macro_rules! local {
    ($(#[$attribute:meta])* static $name:ident: $type:ty = $value:expr;) => {
        std::thread_local!($(#[$attribute])* static $name: $type = const { $value });
    };
}

/// A function that returns a [`Global`] handle to one value for the whole process.
macro_rules! global {
    (fn $name:ident() -> $type:ty = $value:expr;) => {
        fn $name() -> $crate::sync::Global<$type> {
            static VALUE: $type = $value;
            &VALUE
        }
    };
}

pub(crate) use {array_of, const_fn, global, local};

pub(crate) type Global<T> = &'static T;

/// Spins for this many hints.
#[inline]
pub(crate) fn pause(hints: u32) {
    (0..hints).for_each(|_| std::hint::spin_loop());
}

/// Sits in memory that is freed by hand. The model checkers fail a `check` that comes too late.
pub(crate) struct Canary;

impl Canary {
    pub(crate) fn new() -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn check(&self) {}
}

/// Drops and frees a box that holds a [`Canary`].
///
/// # Safety
/// As for [`Box::from_raw`].
pub(crate) unsafe fn free<T>(boxed: *mut T) {
    // SAFETY: the caller's promise.
    drop(unsafe { Box::from_raw(boxed) });
}

/// Tells `cargo steps` of a visit to one node of a red-black tree.
#[inline(always)]
pub(crate) fn count_visit() {}

/// Runs `work`, whose steps `cargo steps` counts apart, as the freeing of memory.
#[inline(always)]
pub(crate) fn count_as_freeing<R>(work: impl FnOnce() -> R) -> R {
    work()
}
