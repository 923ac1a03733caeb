//! Whether a seat is taken, as a flag that comes free when its holder dies.
//!
//! A destructor will not do. glibc keeps a library loaded until every thread has run its
//! thread-local ones, or runs them after it is gone, and it misses those that are registered late.
//!
//! So the flag is a robust mutex, which the kernel marks when its owner exits. It is only ever
//! tried, so nobody waits for it. It is recursive, so a thread that comes through a newly loaded
//! copy of the crate can take the flag that it has already. Where robust mutexes do not work, as
//! under `qemu-user`, a flag stays taken.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;

use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicBool, AtomicUsize};

pub(super) struct Flag {
    mutex: UnsafeCell<libc::pthread_mutex_t>,
    /// The thread that sets this makes the mutex robust, and is its first holder.
    is_spoken_for: AtomicBool,
    /// Until that is done, the others count the flag as taken.
    is_ready: AtomicBool,
    /// How often its holder has taken it, and that holder's `pthread_self`. glibc knows a holder only
    /// by its kernel id, which in the child of a `fork` can go to another thread.
    depth: AtomicUsize,
    holder: AtomicUsize,
}

// SAFETY: one thread has the mutex to itself until `is_ready`. From then on only glibc touches it.
unsafe impl Sync for Flag {}

impl Flag {
    /// Whether it comes free when its holder exits.
    pub(super) const FREES_ITSELF: bool = true;

    pub(super) fn new() -> Self {
        Self {
            mutex: UnsafeCell::new(libc::PTHREAD_MUTEX_INITIALIZER),
            is_spoken_for: AtomicBool::new(false),
            is_ready: AtomicBool::new(false),
            depth: AtomicUsize::new(0),
            holder: AtomicUsize::new(0),
        }
    }

    /// Takes the flag if it is free or this thread's. All that its last holder did happens before that.
    ///
    /// # Safety
    /// The flag stays in place while it is taken: it is a link in a list of its holder's.
    pub(super) unsafe fn try_take(&self) -> bool {
        // Acquire: the store below.
        if self.is_ready.load(Acquire) {
            // SAFETY: the caller's promise.
            return unsafe { self.try_lock() };
        }
        if self.is_spoken_for.swap(true, Relaxed) {
            return false;
        }
        // SAFETY: the swap made the mutex ours, and the caller keeps it in place.
        let taken = unsafe {
            self.make_robust();
            self.try_lock()
        };
        self.is_ready.store(true, Release);
        taken
    }

    /// Whether this thread holds it, through any copy of the crate.
    pub(super) fn is_mine(&self) -> bool {
        // SAFETY: it is released while `self` is borrowed.
        unsafe {
            // A thread that has died may have had the same name, so only taking the flag tells.
            self.holder.load(Relaxed) == libc::pthread_self() as usize && self.try_take() && {
                let was_held = self.depth.load(Relaxed) > 1;
                self.release();
                was_held
            }
        }
    }

    /// # Safety
    /// This thread has taken the flag.
    pub(super) unsafe fn release(&self) {
        self.depth.fetch_sub(1, Relaxed);
        // SAFETY: the caller's promise. In the child of a `fork` this fails, and the flag stays taken.
        unsafe { libc::pthread_mutex_unlock(self.mutex.get()) };
    }

    /// A step that fails leaves an ordinary mutex.
    ///
    /// # Safety
    /// Nothing else has used the mutex, or does meanwhile.
    unsafe fn make_robust(&self) {
        let mut attributes = MaybeUninit::uninit();
        let attributes = attributes.as_mut_ptr();
        // SAFETY: the caller's promise. The attributes are used only once they are initialised.
        unsafe {
            if libc::pthread_mutexattr_init(attributes) == 0 {
                libc::pthread_mutexattr_settype(attributes, libc::PTHREAD_MUTEX_RECURSIVE);
                libc::pthread_mutexattr_setrobust(attributes, libc::PTHREAD_MUTEX_ROBUST);
                libc::pthread_mutex_init(self.mutex.get(), attributes);
                libc::pthread_mutexattr_destroy(attributes);
            }
        }
    }

    /// # Safety
    /// `make_robust` happens before this call, and the mutex stays in place while it is locked.
    unsafe fn try_lock(&self) -> bool {
        let mutex = self.mutex.get();
        // SAFETY: the caller's promise. Each other call is made with the mutex locked.
        unsafe {
            let me = libc::pthread_self() as usize;
            let depth = match libc::pthread_mutex_trylock(mutex) {
                0 => self.depth.load(Relaxed),
                libc::EOWNERDEAD if libc::pthread_mutex_consistent(mutex) == 0 => 0,
                _ => return false,
            };
            if depth > 0 && self.holder.load(Relaxed) != me {
                libc::pthread_mutex_unlock(mutex);
                return false;
            }
            self.holder.store(me, Relaxed);
            self.depth.store(depth + 1, Relaxed);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_its_holder_can_take_it_again_even_with_the_same_kernel_id() {
        let flag = Flag::new();
        // SAFETY: it is released as often as it is taken, before it is dropped.
        unsafe {
            assert!(flag.try_take() && flag.try_take());
            flag.release();
            // As if another thread had taken it before a `fork`.
            flag.holder.fetch_add(1, Relaxed);
            assert!(!flag.try_take());
            flag.release();
            assert!(flag.try_take());
            flag.release();
        }
    }
}
