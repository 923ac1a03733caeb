//! Whether an id is taken, as a flag that comes free when its holder dies.
//!
//! glibc runs thread-local destructors once, before those of `pthread_key_create`. A thread whose
//! first call comes from one of the latter registers its own too late, and never releases its flag.
//! A key of ours would not do: it misses the last round, and outlives an unloaded library's code.
//!
//! So the flag is a robust mutex, which the kernel marks when its owner exits. It is only ever
//! tried, so nobody waits for it. Where robust mutexes do not work, as under `qemu-user`, it acts as
//! a plain flag.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;

use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

pub(super) struct Flag {
    mutex: UnsafeCell<libc::pthread_mutex_t>,
    /// The thread that sets this makes the mutex robust, and is its first holder.
    is_spoken_for: AtomicBool,
    /// Until that is done, the others count the flag as taken.
    is_ready: AtomicBool,
}

// SAFETY: one thread has the mutex to itself until `is_ready`. From then on only glibc touches it.
unsafe impl Sync for Flag {}

impl Flag {
    pub(super) const fn new() -> Self {
        Self {
            mutex: UnsafeCell::new(libc::PTHREAD_MUTEX_INITIALIZER),
            is_spoken_for: AtomicBool::new(false),
            is_ready: AtomicBool::new(false),
        }
    }

    /// Takes the flag if it is free. All that its last holder did happens before that.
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

    /// # Safety
    /// This thread has taken the flag.
    pub(super) unsafe fn release(&self) {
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
                libc::pthread_mutexattr_setrobust(attributes, libc::PTHREAD_MUTEX_ROBUST);
                libc::pthread_mutex_init(self.mutex.get(), attributes);
                libc::pthread_mutexattr_destroy(attributes);
            }
        }
    }

    /// # Safety
    /// `make_robust` happens before this call, and the mutex stays in place while it is locked.
    unsafe fn try_lock(&self) -> bool {
        // SAFETY: the caller's promise.
        match unsafe { libc::pthread_mutex_trylock(self.mutex.get()) } {
            0 => true,
            // SAFETY: it is ours now. Its holder exited between calls, so its records are whole.
            libc::EOWNERDEAD => unsafe { libc::pthread_mutex_consistent(self.mutex.get()) == 0 },
            _ => false,
        }
    }
}
