//! Simulated threads, which move one atomic access at a time and count what they do.
//!
//! Each is a coroutine that suspends itself before every access. The scheduler is whoever calls
//! [`Thread::step`], and all of it runs on one thread of the system, so a run can be repeated.

use std::cell::Cell;
use std::rc::Rc;
use std::{fmt, ptr};

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};

pub use super::atomic::AtomicUsize;
use super::locals::Locals;

/// Mapped on demand, so only the few pages that a call touches cost anything.
const STACK_BYTES: usize = 256 << 10;

/// What one job did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Atomic accesses and visits to red-black nodes, apart from those in `freeing`.
    pub steps: u64,
    /// The steps that were visits to red-black nodes.
    pub visits: u64,
    /// The steps that were a CAS, failed or not, or another read-modify-write.
    pub cases: u64,
    /// Atomic accesses made in order to free memory, and one for each version freed.
    pub freeing: u64,
}

type Job = Box<dyn FnOnce()>;
/// A coroutine is resumed with a job if it has none, and says on suspending whether that is done.
type Suspender = Yielder<Option<Job>, bool>;

#[derive(Default)]
struct State {
    counts: Cell<Counts>,
    is_freeing: Cell<bool>,
    /// The spin-loop hints since its last atomic access.
    paused: Cell<u64>,
    /// Set while a job is under way on the coroutine.
    suspender: Cell<Option<ptr::NonNull<Suspender>>>,
    locals: Locals,
}

std::thread_local! {
    static RUNNING: Cell<*const State> = const { Cell::new(ptr::null()) };
}

impl State {
    /// Runs `work` as this thread.
    fn enter<R>(&self, work: impl FnOnce() -> R) -> R {
        struct Leave;
        impl Drop for Leave {
            fn drop(&mut self) {
                RUNNING.set(ptr::null());
            }
        }
        assert!(RUNNING.replace(self).is_null(), "a job ran another thread");
        let _leave = Leave;
        work()
    }

    fn count(&self, add: impl FnOnce(&mut Counts)) {
        let mut counts = self.counts.get();
        if self.is_freeing.get() {
            counts.freeing += 1;
        } else {
            counts.steps += 1;
            add(&mut counts);
        }
        self.counts.set(counts);
    }
}

/// `None` outside every simulated thread, where nothing is counted.
fn with_running<R>(read: impl FnOnce(&State) -> R) -> Option<R> {
    // SAFETY: `enter` borrows the state for as long as it is set. If `read` suspends, it goes on
    // only inside a later `enter` of the same state, or in an unwinding that its coroutine, which
    // shares the state, outlasts.
    unsafe { RUNNING.get().as_ref() }.map(read)
}

pub(super) fn with_locals<R>(read: impl FnOnce(&Locals) -> R) -> R {
    with_running(|state| read(&state.locals)).expect("only simulated threads have thread-locals")
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Plain,
    Update,
}

/// Returns when the running thread may make one atomic access.
pub(super) fn take_turn(access: Access) {
    with_running(|state| {
        if let Some(suspender) = state.suspender.get() {
            // SAFETY: it is set only during a job on the coroutine, whose stack this is.
            unsafe { suspender.as_ref() }.suspend(false);
        }
        state.paused.set(0);
        state.count(|counts| counts.cases += u64::from(access == Access::Update));
    });
}

/// A pause touches no shared memory, so it is not a step. What it gains is up to the scheduler.
pub fn pause(hints: u32) {
    with_running(|state| state.paused.set(state.paused.get() + u64::from(hints)));
}

/// A red-black node never changes once it is shared, so a visit needs no turn.
pub(crate) fn count_visit() {
    with_running(|state| state.count(|counts| counts.visits += 1));
}

pub(super) fn count_free() {
    count_as_freeing(|| with_running(|state| state.count(|_| {})));
}

pub(crate) fn count_as_freeing<R>(work: impl FnOnce() -> R) -> R {
    let before = with_running(|state| state.is_freeing.replace(true));
    let result = work();
    with_running(|state| state.is_freeing.set(before == Some(true)));
    result
}

/// A simulated thread. It runs one job at a time, and keeps its thread-locals until it is dropped.
pub struct Thread {
    state: Rc<State>,
    coroutine: Coroutine<Option<Job>, bool, ()>,
}

impl Thread {
    /// Starts a thread with no job.
    pub fn spawn() -> Self {
        let state = Rc::<State>::default();
        let own = Rc::clone(&state);
        let stack = DefaultStack::new(STACK_BYTES).expect("no memory for a stack");
        let coroutine = Coroutine::with_stack(stack, move |suspender, mut job: Option<Job>| {
            while let Some(work) = job {
                own.suspender.set(Some(suspender.into()));
                work();
                own.suspender.set(None);
                job = suspender.suspend(true);
            }
        });
        Self { state, coroutine }
    }

    /// Whether it is in the middle of a job.
    pub fn is_busy(&self) -> bool {
        self.state.suspender.get().is_some()
    }

    /// Whether its next access is made in order to free memory.
    pub fn is_freeing(&self) -> bool {
        self.state.is_freeing.get()
    }

    /// For how many spin-loop hints it has paused since its last atomic access.
    pub fn paused(&self) -> u64 {
        self.state.paused.get()
    }

    /// Runs the whole of `job` with no other thread in between.
    pub fn run(&mut self, job: impl FnOnce()) -> Counts {
        assert!(!self.is_busy(), "the thread has a job already");
        self.state.enter(job);
        self.state.counts.take()
    }

    /// Runs `job` up to its first atomic access, which it must have.
    pub fn begin(&mut self, job: impl FnOnce() + 'static) {
        assert!(!self.is_busy(), "the thread has a job already");
        let done = self.resume(Some(Box::new(job)));
        assert!(done.is_none(), "the job made no atomic access");
    }

    /// Lets the job make one atomic access and run up to the next. `Some` if it ended instead.
    pub fn step(&mut self) -> Option<Counts> {
        assert!(self.is_busy(), "the thread has no job");
        self.resume(None)
    }

    fn resume(&mut self, job: Option<Job>) -> Option<Counts> {
        let outcome = self.state.enter(|| self.coroutine.resume(job));
        (outcome == CoroutineResult::Yield(true)).then(|| self.state.counts.take())
    }
}

impl Drop for Thread {
    /// Unwinds any job that is under way, then runs the thread-local destructors.
    fn drop(&mut self) {
        // The job's destructors must not wait for turns.
        self.state.suspender.set(None);
        self.state.enter(|| {
            self.coroutine.force_unwind();
            self.state.locals.destroy();
        });
    }
}

impl fmt::Debug for Thread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Thread { .. }")
    }
}
