//! A box that is set once, by one CAS. Unlike `OnceLock`, it never makes a thread wait.

use std::marker::PhantomData;
use std::ptr;

use super::atomic::AtomicPtr;
use super::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use super::const_fn;

pub(crate) struct OnceBox<T> {
    /// Null, or a box that stays while `self` is shared.
    boxed: AtomicPtr<T>,
    owns: PhantomData<Box<T>>,
}

// SAFETY: any thread may put the value in, and every thread may then borrow it.
unsafe impl<T: Send + Sync> Sync for OnceBox<T> {}

impl<T> OnceBox<T> {
    const_fn! {
        pub(crate) fn new() -> Self {
            Self { boxed: AtomicPtr::new(ptr::null_mut()), owns: PhantomData }
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: the box outlives `&self`. Acquire: the CAS in `set`.
        unsafe { self.boxed.load(Acquire).as_ref() }
    }

    /// `get` for a caller whose answer rests on `None`, and must be sequentially consistent.
    #[inline]
    pub(crate) fn get_in_order(&self) -> Option<&T> {
        // SAFETY: as in `get`.
        unsafe { self.boxed.load(SeqCst).as_ref() }
    }

    /// Installs `value`, or hands it back beside the value that came first.
    pub(crate) fn set(&self, value: Box<T>) -> Result<&T, (&T, Box<T>)> {
        let new = Box::into_raw(value);
        // Acquire: this same CAS, in the thread that won.
        match self
            .boxed
            .compare_exchange(ptr::null_mut(), new, SeqCst, Acquire)
        {
            // SAFETY: the box is now `self`'s.
            Ok(_) => Ok(unsafe { &*new }),
            // SAFETY: `first` is `self`'s box, and `new` was never shared.
            Err(first) => Err(unsafe { (&*first, Box::from_raw(new)) }),
        }
    }

    /// Several threads may run `make` at once. All of them get the first value to be installed.
    pub(crate) fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        self.get().unwrap_or_else(|| {
            self.set(Box::new(make()))
                .unwrap_or_else(|(first, _)| first)
        })
    }

    pub(crate) fn take(&mut self) -> Option<Box<T>> {
        let boxed = self.boxed.load(Relaxed);
        (!boxed.is_null()).then(|| {
            self.boxed.store(ptr::null_mut(), Relaxed);
            // SAFETY: it came from `Box::into_raw`, and `&mut self` shows that nobody borrows it.
            unsafe { Box::from_raw(boxed) }
        })
    }
}

impl<T> Drop for OnceBox<T> {
    fn drop(&mut self) {
        drop(self.take());
    }
}
