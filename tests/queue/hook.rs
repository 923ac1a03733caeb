//! A queue that is called from inside the global allocator, even while it is allocating itself.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;

use testkit::heap::Counting;
use waitless::Queue;

use crate::setting::{beside_others, on_threads};

thread_local! {
    /// Taken while it runs, which is the guard that a hook needs.
    static HOOK: Cell<Option<fn()>> = const { Cell::new(None) };
}

struct Hooked;

#[global_allocator]
static ALLOCATOR: Hooked = Hooked;

fn run_hook() {
    if let Some(hook) = HOOK.take() {
        hook();
        HOOK.set(Some(hook));
    }
}

// SAFETY: it forwards to `Counting`.
unsafe impl GlobalAlloc for Hooked {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        run_hook();
        // SAFETY: the caller's promise.
        unsafe { Counting.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        run_hook();
        // SAFETY: the caller's promise.
        unsafe { Counting.dealloc(block, layout) }
    }
}

#[test]
fn a_hook_that_guards_against_itself_may_push_to_the_queue_that_is_allocating() {
    const PUSHES: usize = 20_000;
    static EVENTS: Queue<usize> = Queue::new();
    thread_local!(static HOOKED: Cell<usize> = const { Cell::new(0) });
    fn log() {
        HOOKED.set(HOOKED.get() + 1);
        EVENTS.push(usize::MAX);
    }

    beside_others(|| {
        let hooked = on_threads(2, &|thread| {
            HOOK.set(Some(log));
            (0..PUSHES).for_each(|number| EVENTS.push(2 * number + thread));
            HOOK.set(None);
            HOOKED.get()
        });
        let (logged, own): (Vec<_>, Vec<_>) = EVENTS.drain().partition(|&it| it == usize::MAX);
        assert!(
            logged.len() > 10 && logged.len() == hooked.iter().sum(),
            "{hooked:?}"
        );
        for thread in 0..2 {
            let numbers = own.iter().filter(|&it| it % 2 == thread).map(|it| it / 2);
            assert!(numbers.eq(0..PUSHES));
        }
    });
}
