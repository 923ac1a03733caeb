//! Finishing a job although a user's destructors or wakers panic.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// A panic that has been caught. Dropping it never unwinds, whatever its payload's destructor does.
pub(crate) struct Caught(Box<dyn Any + Send>);

impl Caught {
    #[inline]
    pub(crate) fn during(work: impl FnOnce()) -> Option<Self> {
        catch_unwind(AssertUnwindSafe(work)).err().map(Self)
    }

    fn take(&mut self) -> Box<dyn Any + Send> {
        std::mem::replace(&mut self.0, Box::new(()))
    }
}

impl Drop for Caught {
    #[cold]
    fn drop(&mut self) {
        // The next payload could do the same, so it is leaked.
        std::mem::forget(Self::during(|| drop(self.take())));
    }
}

/// Lets a panic go on, from a call that has done all its work and has nothing to hand back. It does not
/// if the thread is unwinding already, as a second panic from a drop would abort.
#[inline(always)]
pub(crate) fn raise(panic: Option<Caught>) {
    if let Some(mut panic) = panic.filter(|_| !std::thread::panicking()) {
        resume_unwind(panic.take());
    }
}

/// Runs `drop_rest` until it returns, and then lets its first panic go on. Each run that panics must
/// have dropped an element.
pub(crate) fn drop_all(mut drop_rest: impl FnMut()) {
    let mut first = None;
    while let Some(panic) = Caught::during(&mut drop_rest) {
        first.get_or_insert(panic);
    }
    raise(first);
}

/// `drop_all` for the elements at `places`. `drop_at` sees each place once.
pub(crate) fn drop_each<P>(mut places: impl Iterator<Item = P>, drop_at: impl Fn(P)) {
    // Not `for_each`, which need not have moved the iterator on when it unwinds.
    drop_all(|| while places.next().map(&drop_at).is_some() {});
}
