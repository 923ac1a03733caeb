//! Watches the library's MPI calls through MPI's profiling interface.
//!
//! These definitions take the place of the MPI library's at link time, and pass each call on to
//! its `PMPI_` twin. So the code under test is the code that ships, with no hook in it.

use std::cell::{Cell, RefCell};
use std::ffi::{c_int, c_void};

use mpi::ffi::{self, MPI_Aint, MPI_Comm, MPI_Datatype, MPI_Info, MPI_Op, MPI_Status, MPI_Win};

/// A call that is about to be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    /// A one-sided operation on this rank.
    Operation(c_int),
    /// The wait for the operations on this rank: one round trip.
    Flush(c_int),
    Allocate,
    Sync,
    Free,
}

/// Returns whether the call should fail instead.
type Watcher = Box<dyn FnMut(Call) -> bool>;

thread_local! {
    static WATCHER: RefCell<Option<Watcher>> = RefCell::default();
    static OPEN_WINDOWS: Cell<isize> = const { Cell::new(0) };
    static DUPLICATES: RefCell<Vec<MPI_Comm>> = RefCell::default();
    pub static PROBES_FAIL: Cell<bool> = const { Cell::new(false) };
    static LAST_WINDOW: Cell<Option<MPI_Win>> = const { Cell::new(None) };
}

pub const INJECTED: c_int = ffi::MPI_ERR_OTHER as c_int;

pub fn open_windows() -> isize {
    OPEN_WINDOWS.get()
}

/// How many windows and duplicated communicators there are.
pub fn unfreed() -> (isize, usize) {
    (open_windows(), DUPLICATES.with_borrow(Vec::len))
}

/// Frees a window that was really allocated on all ranks, though one of them was told otherwise.
pub fn free_last_window() {
    // SAFETY: the library has let go of it, and every rank makes this call.
    assert_eq!(unsafe { MPI_Win_free(&mut LAST_WINDOW.take().unwrap()) }, 0);
}

/// Runs `work`, showing each of its calls to `watcher` first.
pub fn watch<R>(watcher: impl FnMut(Call) -> bool + 'static, work: impl FnOnce() -> R) -> R {
    WATCHER.set(Some(Box::new(watcher)));
    let result = work();
    WATCHER.set(None);
    result
}

/// Runs `work`, and `action` just before its call number `index`, counted from 0.
pub fn at_call<R>(
    index: usize,
    mut action: impl FnMut() -> bool + 'static,
    work: impl FnOnce() -> R,
) -> R {
    let mut numbers = 0..;
    watch(move |_| numbers.next() == Some(index) && action(), work)
}

/// The calls that `work` makes.
pub fn calls_of(work: impl FnOnce()) -> Vec<Call> {
    let (sender, calls) = std::sync::mpsc::channel();
    watch(move |call| sender.send(call).is_err(), work);
    calls.into_iter().collect()
}

fn should_fail(call: Call) -> bool {
    WATCHER.with_borrow_mut(|watcher| watcher.as_mut().is_some_and(|watcher| watcher(call)))
}

/// Anything else on a word would not be atomic by the standard.
fn accumulate(target: c_int, datatype: MPI_Datatype, op: MPI_Op) -> Call {
    // SAFETY: these statics are constants.
    assert!(unsafe { op == ffi::RSMPI_SUM && datatype == ffi::RSMPI_UINT64_T });
    Call::Operation(target)
}

macro_rules! intercept {
    ($($name:ident as $twin:ident($($argument:ident: $type:ty),*) => $call:expr;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $type),*) -> c_int {
            if should_fail($call) {
                return INJECTED;
            }
            // SAFETY: the caller's own arguments.
            unsafe { ffi::$twin($($argument),*) }
        }
    )*};
}

intercept! {
    MPI_Fetch_and_op as PMPI_Fetch_and_op(
        from: *const c_void, to: *mut c_void, datatype: MPI_Datatype, target: c_int, at: MPI_Aint,
        op: MPI_Op, window: MPI_Win
    ) => accumulate(target, datatype, op);
    MPI_Get_accumulate as PMPI_Get_accumulate(
        from: *const c_void, from_count: c_int, from_type: MPI_Datatype,
        to: *mut c_void, to_count: c_int, to_type: MPI_Datatype,
        target: c_int, at: MPI_Aint, count: c_int, datatype: MPI_Datatype, op: MPI_Op,
        window: MPI_Win
    ) => accumulate(target, datatype, op);
    MPI_Put as PMPI_Put(
        from: *const c_void, from_count: c_int, from_type: MPI_Datatype,
        target: c_int, at: MPI_Aint, count: c_int, datatype: MPI_Datatype, window: MPI_Win
    ) => Call::Operation(target);
    MPI_Get as PMPI_Get(
        to: *mut c_void, to_count: c_int, to_type: MPI_Datatype,
        target: c_int, at: MPI_Aint, count: c_int, datatype: MPI_Datatype, window: MPI_Win
    ) => Call::Operation(target);
    MPI_Win_flush as PMPI_Win_flush(target: c_int, window: MPI_Win) => Call::Flush(target);
    MPI_Win_sync as PMPI_Win_sync(window: MPI_Win) => Call::Sync;
}

/// An injected failure comes after the real call, which the other ranks need this one to join.
#[unsafe(no_mangle)]
unsafe extern "C" fn MPI_Win_allocate(
    size: MPI_Aint,
    unit: c_int,
    info: MPI_Info,
    communicator: MPI_Comm,
    base: *mut c_void,
    window: *mut MPI_Win,
) -> c_int {
    // SAFETY: the caller's own arguments.
    let code = unsafe { ffi::PMPI_Win_allocate(size, unit, info, communicator, base, window) };
    OPEN_WINDOWS.set(OPEN_WINDOWS.get() + isize::from(code == 0));
    // SAFETY: the caller's pointer, to a handle that has been written.
    LAST_WINDOW.set(Some(unsafe { *window }));
    if should_fail(Call::Allocate) {
        INJECTED
    } else {
        code
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn MPI_Win_free(window: *mut MPI_Win) -> c_int {
    // SAFETY: the caller's own argument.
    let code = unsafe { ffi::PMPI_Win_free(window) };
    OPEN_WINDOWS.set(OPEN_WINDOWS.get() - isize::from(code == 0));
    if should_fail(Call::Free) {
        INJECTED
    } else {
        code
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn MPI_Comm_dup(old: MPI_Comm, new: *mut MPI_Comm) -> c_int {
    // SAFETY: the caller's own arguments. The call writes a handle to `new`.
    let (code, new) = unsafe { (ffi::PMPI_Comm_dup(old, new), *new) };
    DUPLICATES.with_borrow_mut(|all| all.push(new));
    code
}

#[unsafe(no_mangle)]
unsafe extern "C" fn MPI_Comm_free(communicator: *mut MPI_Comm) -> c_int {
    // SAFETY: the caller's own argument.
    let (freed, code) = unsafe { (*communicator, ffi::PMPI_Comm_free(communicator)) };
    DUPLICATES.with_borrow_mut(|all| all.retain(|&other| other != freed));
    code
}

/// Not a `Call`, since whether a push or a pop probes depends on the time.
#[unsafe(no_mangle)]
unsafe extern "C" fn MPI_Iprobe(
    source: c_int,
    tag: c_int,
    communicator: MPI_Comm,
    found: *mut c_int,
    status: *mut MPI_Status,
) -> c_int {
    if PROBES_FAIL.get() {
        return INJECTED;
    }
    // SAFETY: the caller's own arguments.
    unsafe { ffi::PMPI_Iprobe(source, tag, communicator, found, status) }
}
