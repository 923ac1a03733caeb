//! Which instances this thread is inside of: a list of stack frames, innermost first.

use std::cell::Cell;
use std::ptr;

use crate::sync::local;

struct Frame {
    instance: *const (),
    context: *const (),
    outer: *const Frame,
}

local! {
    /// It has no destructor, so it works until the thread's very end.
    static INNERMOST: Cell<*const Frame> = Cell::new(ptr::null());
}

impl Frame {
    fn make_innermost(frame: *const Self) {
        let _ = INNERMOST.try_with(|innermost| innermost.set(frame));
    }

    fn innermost() -> *const Self {
        INNERMOST.try_with(Cell::get).unwrap_or(ptr::null())
    }
}

/// Runs `work`, during which [`context_of`] finds `context` for `instance`.
pub(super) fn inside<X>(instance: *const (), context: *const (), work: impl FnOnce() -> X) -> X {
    struct Leave<'a>(&'a Frame);

    impl Drop for Leave<'_> {
        fn drop(&mut self) {
            Frame::make_innermost(self.0.outer);
        }
    }

    let frame = Frame {
        instance,
        context,
        outer: Frame::innermost(),
    };
    let _leave = Leave(&frame);
    Frame::make_innermost(&frame);
    work()
}

/// The context of the innermost [`inside`] for `instance` that is running on this thread.
pub(super) fn context_of(instance: *const ()) -> Option<*const ()> {
    let mut next = Frame::innermost();
    // One round for each level of the caller's own nesting.
    loop {
        // SAFETY: a frame leaves the list before it leaves the stack.
        let frame = unsafe { next.as_ref() }?;
        if frame.instance == instance {
            return Some(frame.context);
        }
        next = frame.outer;
    }
}
