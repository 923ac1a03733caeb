//! How much stack a call needs. Only an unoptimised build shows every move of a large value, so
//! run such tests with `--profile dev` too.

use std::alloc::{self, Layout};
use std::ffi::c_void;
use std::hint::black_box;
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{ptr, slice};

use crossbeam_queue::SegQueue;

/// An element so large that its copies outweigh all else on the stack.
pub type Large = [u64; 4096];

pub static LARGE: Large = [7; 4096];

const PAINT: u8 = 0xa5;

/// The bytes of stack that `SegQueue` needs for `push(LARGE)`, and for `black_box(&pop())`.
pub fn needed_by_seg_queue() -> [usize; 2] {
    let queue = SegQueue::new();
    let push = needed_by(|| queue.push(LARGE));
    [
        push,
        needed_by(|| assert!(black_box(&queue.pop()).is_some())),
    ]
}

/// The bytes of stack that `work` needs. It runs on a new thread.
pub fn needed_by(work: impl FnOnce() + Send) -> usize {
    let (mut work, mut outcome) = (Some(work), Ok(()));
    let depth = depth_of(&mut || outcome = catch_unwind(AssertUnwindSafe(work.take().unwrap())));
    outcome.unwrap_or_else(|panic| resume_unwind(panic));
    depth.saturating_sub(depth_of(&mut || {}))
}

/// Runs `work` on a painted stack, and finds the deepest byte that has changed.
fn depth_of(mut work: &mut (dyn FnMut() + Send)) -> usize {
    extern "C" fn start(work: *mut c_void) -> *mut c_void {
        // SAFETY: this is the argument below, which outlives the thread.
        unsafe { (*work.cast::<&mut (dyn FnMut() + Send)>())() };
        ptr::null_mut()
    }

    let layout = Layout::from_size_align(8 << 20, 1 << 16).unwrap();
    // SAFETY: the stack is the thread's alone until it has been joined.
    unsafe {
        let stack = alloc::alloc(layout);
        assert!(!stack.is_null());
        stack.write_bytes(PAINT, layout.size());
        let (mut settings, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        let (settings, work) = (settings.as_mut_ptr(), (&raw mut work).cast());
        assert_eq!(libc::pthread_attr_init(settings), 0);
        assert_eq!(
            libc::pthread_attr_setstack(settings, stack.cast(), layout.size()),
            0
        );
        assert_eq!(
            libc::pthread_create(thread.as_mut_ptr(), settings, start, work),
            0
        );
        assert_eq!(libc::pthread_join(thread.assume_init(), ptr::null_mut()), 0);
        libc::pthread_attr_destroy(settings);

        let lines = slice::from_raw_parts(stack, layout.size()).chunks(256);
        let untouched = 256 * lines.take_while(|&line| line == [PAINT; 256]).count();
        alloc::dealloc(stack, layout);
        layout.size() - untouched
    }
}
