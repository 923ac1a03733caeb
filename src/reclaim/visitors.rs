//! A count of the guards on one node, which lets the last one out free without a scan.
//!
//! Every change to the count is an `AcqRel` update. So whoever enters after another has left loads
//! nothing older than that one installed, and whoever leaves last knows that the others are done.

use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicBool, AtomicUsize};

pub(super) struct Visitors {
    count: AtomicUsize,
    /// Whether versions may be linked behind the current one. Only visitors write it.
    untidy: AtomicBool,
}

impl Visitors {
    pub(super) fn new() -> Self {
        Self {
            count: AtomicUsize::new(0),
            untidy: AtomicBool::new(false),
        }
    }

    #[inline]
    pub(super) fn enter(&self) {
        self.count.fetch_add(1, AcqRel);
    }

    /// For a visitor that has loaded a version. This sees the entry of whoever installed that, so
    /// if it is `true`, that one has left, and later visitors will load nothing older.
    #[inline]
    pub(super) fn is_alone(&self) -> bool {
        self.count.load(Acquire) == 1
    }

    /// Returns whether the caller was the last.
    #[inline]
    pub(super) fn leave(&self) -> bool {
        self.count.fetch_sub(1, AcqRel) == 1
    }

    #[inline]
    pub(super) fn is_untidy(&self) -> bool {
        self.untidy.load(Relaxed)
    }

    #[inline]
    pub(super) fn mark_untidy(&self) {
        self.untidy.swap(true, Release);
    }

    /// For a visitor that will load the current version next, and take what is behind it.
    #[inline]
    pub(super) fn mark_tidy(&self) {
        // Acquire: `mark_untidy`, so that the load sees each replacement whose mark this erases.
        self.untidy.swap(false, Acquire);
    }
}
