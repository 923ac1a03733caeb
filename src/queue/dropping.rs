//! Dropping many elements whose destructors may panic.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Runs `drop_rest` until it returns, and then lets its first panic go on. Each run that panics must
/// have dropped an element.
pub(crate) fn drop_all(mut drop_rest: impl FnMut()) {
    let mut first = None;
    while let Err(panic) = catch_unwind(AssertUnwindSafe(&mut drop_rest)) {
        first.get_or_insert(panic);
    }
    // To unwind out of a drop that is itself unwinding would abort.
    if let Some(panic) = first.filter(|_| !std::thread::panicking()) {
        resume_unwind(panic);
    }
}
