//! The counting allocator. A program installs it with [`count_allocations!`](crate::count_allocations).
//!
//! A [`Meter`] counts the bytes that threads request while they are inside [`Meter::measure`].
//! Each allocation ends in a tag that names its meter, so it is taken off the right count whoever
//! frees it, and whenever. Tests that run side by side therefore do not disturb each other, and a
//! program's own bookkeeping stays out of the figure.
//!
//! ```ignore
//! let meter = Meter::new();
//! let bytes = meter.measure(|| vec![0u8; 100]);
//! assert_eq!(meter.live(), 100);
//! drop(bytes);
//! assert_eq!((meter.live(), meter.peak()), (0, 100));
//! ```

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicUsize, compiler_fence};

use crossbeam_utils::CachePadded;

/// Makes [`Counting`] this program's allocator.
#[macro_export]
macro_rules! count_allocations {
    () => {
        #[global_allocator]
        static ALLOCATOR: $crate::heap::Counting = $crate::heap::Counting;
    };
}

thread_local! {
    // None has a destructor or a lazy start, so an allocator and a signal handler may read them.
    static CURRENT: Cell<Tag> = const { Cell::new(None) };
    static IN_ALLOCATOR: Cell<bool> = const { Cell::new(false) };
    static CALLS: Cell<Calls> = const { Cell::new(Calls { all: 0, frees: 0 }) };
}

/// Without the allocator every count would be zero, and every limit would hold.
pub(crate) fn assert_installed() {
    if CALLS.get().all == 0 {
        drop(unmeasured(|| std::hint::black_box(Box::new(0u8))));
    }
    assert!(
        CALLS.get().all > 0,
        "this program needs `testkit::count_allocations!()`"
    );
}

/// How often a thread has called the allocator, under any meter or none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Calls {
    /// Allocations, reallocations and frees.
    pub all: u64,
    pub frees: u64,
}

/// Runs `work`, and returns the calls that this thread made meanwhile.
pub fn calls_in(work: impl FnOnce()) -> Calls {
    assert_installed();
    let before = CALLS.get();
    work();
    let after = CALLS.get();
    Calls {
        all: after.all - before.all,
        frees: after.frees - before.frees,
    }
}

/// Whether this thread is inside the system's allocator, where it may hold a lock.
pub fn in_allocator() -> bool {
    IN_ALLOCATOR.get()
}

#[derive(Debug, Default)]
struct Counts {
    live: AtomicUsize,
    peak: AtomicUsize,
    allocations: AtomicUsize,
}

/// A count of heap bytes, as requested: the system allocator's own overhead is not in it.
///
/// Threads that share a meter share a cache line. Where speed matters, give each its own and add
/// them up.
#[derive(Clone, Copy, Debug)]
pub struct Meter(&'static Counts);

impl Meter {
    pub fn new() -> Self {
        assert_installed();
        // A tag may outlive every handle, so counts are never freed. This shows leak checkers so.
        static ALL: Mutex<Vec<&CachePadded<Counts>>> = Mutex::new(Vec::new());
        unmeasured(|| {
            let counts = &*Box::leak(Box::default());
            ALL.lock().unwrap().push(counts);
            Self(counts)
        })
    }

    /// Runs `work`, and counts what this thread allocates meanwhile. Threads that it spawns are not
    /// counted unless they call this too.
    pub fn measure<X>(self, work: impl FnOnce() -> X) -> X {
        with_tag(Some(self), work)
    }

    /// The bytes that are not freed yet.
    pub fn live(self) -> usize {
        self.0.live.load(Relaxed)
    }

    /// How many allocations those bytes are in.
    pub fn allocations(self) -> usize {
        self.0.allocations.load(Relaxed)
    }

    /// The most bytes that were live at one moment.
    pub fn peak(self) -> usize {
        self.0.peak.load(Relaxed)
    }

    /// Returns the peak, and starts the next one from what is live now.
    pub fn take_peak(self) -> usize {
        self.0.peak.swap(self.live(), Relaxed)
    }

    fn add(self, bytes: usize) {
        self.0.allocations.fetch_add(1, Relaxed);
        let live = self.0.live.fetch_add(bytes, Relaxed) + bytes;
        if live > self.peak() {
            self.0.peak.fetch_max(live, Relaxed);
        }
    }

    fn subtract(self, bytes: usize) {
        self.0.allocations.fetch_sub(1, Relaxed);
        self.0.live.fetch_sub(bytes, Relaxed);
    }
}

/// Runs `work` outside any meter.
pub fn unmeasured<X>(work: impl FnOnce() -> X) -> X {
    with_tag(None, work)
}

/// What follows the bytes of every allocation, unaligned.
type Tag = Option<Meter>;

fn with_tag<X>(tag: Tag, work: impl FnOnce() -> X) -> X {
    struct Restore(Tag);

    impl Drop for Restore {
        fn drop(&mut self) {
            CURRENT.set(self.0);
        }
    }

    let _restore = Restore(CURRENT.replace(tag));
    work()
}

fn with_room_for_tag(size: usize, align: usize) -> Option<Layout> {
    Layout::from_size_align(size + size_of::<Tag>(), align).ok()
}

/// Makes one `call` of the system's allocator, of which `frees` are frees.
fn in_system<X>(frees: u64, call: impl FnOnce() -> X) -> X {
    let so_far = CALLS.get();
    CALLS.set(Calls {
        all: so_far.all + 1,
        frees: so_far.frees + frees,
    });
    // The fences keep the flag where a signal handler on this thread expects it.
    IN_ALLOCATOR.set(true);
    compiler_fence(SeqCst);
    let result = call();
    compiler_fence(SeqCst);
    IN_ALLOCATOR.set(false);
    result
}

/// Counts a new allocation of `size` bytes, if `allocate` makes one.
///
/// # Safety
/// `allocate` returns null, or memory that fits the layout that it is given.
unsafe fn tagged(size: usize, align: usize, allocate: impl FnOnce(Layout) -> *mut u8) -> *mut u8 {
    let Some(layout) = with_room_for_tag(size, align) else {
        return ptr::null_mut();
    };
    let block = in_system(0, || allocate(layout));
    if !block.is_null() {
        let tag = CURRENT.get();
        // SAFETY: the layout has room for it.
        unsafe { block.add(size).cast::<Tag>().write_unaligned(tag) };
        if let Some(meter) = tag {
            meter.add(size);
        }
    }
    block
}

/// The tag of an allocation, and the layout that the system knows it by.
///
/// # Safety
/// `tagged` returned `block` for `layout`.
unsafe fn inspect(block: *mut u8, layout: Layout) -> (Tag, Layout) {
    // SAFETY: `tagged` wrote the tag, and found the larger layout valid.
    unsafe {
        let tag = block.add(layout.size()).cast::<Tag>().read_unaligned();
        let whole = with_room_for_tag(layout.size(), layout.align());
        (tag, whole.unwrap_unchecked())
    }
}

/// The system's allocator, with a tag on each allocation.
pub struct Counting;

// SAFETY: every request goes to the system's allocator, longer by a tag that the caller never sees.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: a layout with a tag is not empty.
        unsafe { tagged(layout.size(), layout.align(), |whole| System.alloc(whole)) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller got `block` from this allocator, for `layout`.
        let (tag, whole) = unsafe { inspect(block, layout) };
        if let Some(meter) = tag {
            meter.subtract(layout.size());
        }
        // SAFETY: the system allocated it with this layout.
        in_system(1, || unsafe { System.dealloc(block, whole) });
    }

    /// Counted as a move in place: the old and the new size are never live together.
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller got `block` from this allocator, for `layout`.
        let (tag, old) = unsafe { inspect(block, layout) };
        let resize = |new: Layout| {
            // SAFETY: the system allocated it with the layout `old`, and `new` is valid.
            let moved = unsafe { System.realloc(block, old, new.size()) };
            if let Some(meter) = tag.filter(|_| !moved.is_null()) {
                meter.subtract(layout.size());
            }
            moved
        };
        // SAFETY: `resize` keeps the alignment, and gives the size that it is asked for.
        unsafe { tagged(size, layout.align(), resize) }
    }
}
