//! What the two model checkers share: small sizes, and detection of a use after free.

use std::sync::Arc;

use super::{UnsafeCell, reach};

#[path = "quarantine.rs"]
mod quarantine;

pub(crate) use quarantine::free;

pub(crate) const TINY: bool = true;

macro_rules! const_fn {
    ($($function:tt)*) => { $($function)* };
}

macro_rules! array_of {
    ($value:expr; $len:expr) => {
        std::array::from_fn::<_, { $len }, _>(|_| $value)
    };
}

macro_rules! local {
    ($(#[$attribute:meta])* static $name:ident: $type:ty = $value:expr;) => {
        $crate::sync::checker::thread_local!($(#[$attribute])* static $name: $type = $value);
    };
}

/// Each execution gets a value of its own.
macro_rules! global {
    (fn $name:ident() -> $type:ty = $value:expr;) => {
        fn $name() -> $crate::sync::Global<$type> {
            $crate::sync::checker::lazy_static! {
                static ref VALUE: $crate::sync::Global<$type> = std::sync::Arc::new($value);
            }
            std::sync::Arc::clone(&VALUE)
        }
    };
}

pub(crate) use {array_of, const_fn, global, local};

/// Counted, because the checkers drop their statics before they run thread-local destructors.
pub(crate) type Global<T> = Arc<T>;

/// Not the checkers' own hint, which yields: no spin in this crate waits for another thread.
pub(crate) fn pause(_: u32) {}

/// Fails a use after free or a second free. Under loom, also a use that races with the free.
pub(crate) struct Canary(UnsafeCell<bool>);

impl Canary {
    pub(crate) fn new() -> Self {
        reach("a canary was made");
        Self(UnsafeCell::new(true))
    }

    pub(crate) fn check(&self) {
        // SAFETY: the checkers run one thread at a time, and `free` keeps the memory mapped.
        let alive = self.0.with(|alive| unsafe { alive.read_volatile() });
        assert!(alive, "use after free");
    }
}

impl Drop for Canary {
    fn drop(&mut self) {
        self.check();
        reach("a canary was dropped");
        // SAFETY: as in `check`.
        self.0
            .with_mut(|alive| unsafe { alive.write_volatile(false) });
    }
}

pub(crate) fn count_visit() {}

pub(crate) fn count_as_freeing<R>(work: impl FnOnce() -> R) -> R {
    work()
}
