//! Replaced versions of one source on their way to being freed, oldest first.

use std::ptr;

use super::header::Header;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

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
            // SAFETY: the caller's version, or one that is ours. Acquire: the link in `overwrite`.
            version = unsafe { (*version).behind.swap(ptr::null_mut(), Acquire) };
            if version.is_null() || version == UNLINKED {
                return list;
            }
            // SAFETY: the swap made it ours.
            list = unsafe { Self::of(version) }.join(list);
        }
    }

    pub(super) fn join(self, later: Self) -> Self {
        if self.0.is_null() || later.0.is_null() {
            return if self.0.is_null() { later } else { self };
        }
        // SAFETY: both are on these lists.
        unsafe { link(later.0, link(self.0, next(later.0))) };
        later
    }

    /// Takes the oldest version, if `is_due` says so of its number.
    pub(super) fn pop_if(&mut self, is_due: impl FnOnce(usize) -> bool) -> Option<*mut Header> {
        if self.0.is_null() {
            return None;
        }
        // SAFETY: all of them are on this list.
        unsafe {
            let first = next(self.0);
            if !is_due((*first).number) {
                return None;
            }
            if first == self.0 {
                self.0 = ptr::null_mut();
            } else {
                link(self.0, next(first));
            }
            Some(first)
        }
    }
}

impl Iterator for List {
    type Item = *mut Header;

    /// The caller owns the result.
    fn next(&mut self) -> Option<*mut Header> {
        self.pop_if(|_| true)
    }
}

/// Where a list waits between calls. Dropping the shelf leaks it.
pub(super) struct Shelf(AtomicPtr<Header>);

impl Shelf {
    pub(super) fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    pub(super) fn take(&self) -> List {
        if self.0.load(Relaxed).is_null() {
            return List::EMPTY;
        }
        // Acquire: the CAS in `put`.
        List(self.0.swap(ptr::null_mut(), Acquire))
    }

    /// Returns whether the list had anything to put, or the list itself if the shelf is taken.
    pub(super) fn put(&self, list: List) -> Result<bool, List> {
        if list.0.is_null() {
            return Ok(false);
        }
        self.0
            .compare_exchange(ptr::null_mut(), list.0, Release, Relaxed)
            .map(|_| true)
            .map_err(|_| list)
    }
}
