//! Replaced versions of one source on their way to being freed, oldest first.

use std::ptr;

use super::header::Header;
use crate::sync::atomic::Ordering::Relaxed;

/// In [`Header::behind`]: the thread that overwrote a version has not linked it yet.
pub(super) const UNLINKED: *mut Header = ptr::without_provenance_mut(1);

/// A ring, held by its last version. It owns the versions, and dropping it leaks them.
#[must_use]
pub(super) struct List(*mut Header);

/// # Safety
/// `version` is on a list that the caller holds.
unsafe fn next(version: *mut Header) -> *mut Header {
    // SAFETY: a version on a list is allocated, and its link is the holder's alone.
    unsafe { (*version).next.with_mut(|next| *next) }
}

/// Returns the link that it replaced.
///
/// # Safety
/// As for `next`.
unsafe fn link(version: *mut Header, to: *mut Header) -> *mut Header {
    // SAFETY: as in `next`.
    unsafe { (*version).next.with_mut(|next| next.replace(to)) }
}

impl List {
    pub(super) const EMPTY: Self = Self(ptr::null_mut());

    /// # Safety
    /// The caller owns `version`, which is on no list.
    pub(super) unsafe fn of(version: *mut Header) -> Self {
        // SAFETY: the new list holds it.
        unsafe { link(version, version) };
        Self(version)
    }

    /// Takes the versions that are linked behind `version`.
    ///
    /// # Safety
    /// `version` stays allocated.
    pub(super) unsafe fn behind(mut version: *mut Header) -> Self {
        let mut list = Self::EMPTY;
        // One round per version, back to the last cut.
        loop {
            // SAFETY: the caller's version, or one that is ours. Whoever installed it had acquired
            // the one behind, so the link needs no ordering of its own.
            version = unsafe { Header::behind(version).swap(ptr::null_mut(), Relaxed) };
            if version.is_null() || version == UNLINKED {
                return list;
            }
            // SAFETY: the swap made it ours.
            list = unsafe { Self::of(version) }.join(list);
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_null()
    }

    pub(super) fn join(self, later: Self) -> Self {
        if self.is_empty() || later.is_empty() {
            return if self.is_empty() { later } else { self };
        }
        // SAFETY: both are on these lists.
        unsafe { link(later.0, link(self.0, next(later.0))) };
        later
    }
}

impl Iterator for List {
    type Item = *mut Header;

    /// The caller owns the result.
    fn next(&mut self) -> Option<*mut Header> {
        if self.is_empty() {
            return None;
        }
        // SAFETY: all of them are on this list.
        unsafe {
            let first = next(self.0);
            if first == self.0 {
                self.0 = ptr::null_mut();
            } else {
                link(self.0, next(first));
            }
            Some(first)
        }
    }
}
