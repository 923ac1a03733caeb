//! What a queue holds of MPI's, and when that is freed.
//!
//! Freeing a window is collective, so a drop cannot do it. The window stays, and keeps a departed
//! producer's elements within the consumer's reach, until all its ranks are known to be in the same
//! call:
//!
//! - `close`, if every rank closes.
//! - A later `create` on a communicator that has all of them. Each rank lists the queues whose
//!   handle it has dropped, and those that all their ranks list are freed.
//! - `MPI_Finalize`, which begins by deleting the attributes of `MPI_COMM_SELF`. One of those
//!   leaves every queue whose handle is still alive, and then frees them all.
//!
//! The last two go by the queues' ids, which all ranks share, so no ranks wait in a circle.
//!
//! Each copy of this crate in a process has a list and an attribute of its own. A handle points to
//! its entry, so any copy may use it or drop it. MPI deletes the newest attribute first: ranks with
//! two copies must make the first queue of each in the same order, or close their queues.

use std::collections::BTreeMap;
use std::ffi::{c_int, c_void};
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{mem, ptr};

use mpi::ffi::{self, MPI_Comm, MPI_Win};

use super::error::{Error, call};
use super::group::Group;
use super::peers::{Parting, Peers};
use super::window;

pub(super) struct Resources {
    pub(super) peers: Peers,
    pub(super) window: MPI_Win,
}

// SAFETY: MPI's handles are valid on every thread. Another thread reaches these only in `create` or
// `MPI_Finalize`, where the program has had to make sure that it may call MPI.
unsafe impl Send for Resources {}

impl Resources {
    /// It is collective, and this rank has left.
    pub(super) fn free(mut self) -> Result<(), Error> {
        // MPI wants every message received. The others need this rank to go on even if that fails.
        let heard = self.peers.hear_all();
        // SAFETY: the window is live. Its handle has gone, or finds its entry empty from now on.
        heard.and(unsafe { window::free(self.window) })
    }
}

/// A queue on this rank, shared by its handle and the list.
pub(super) struct Entry {
    /// Random, and the same on each of its ranks.
    id: u64,
    ranks: usize,
    /// `None` once they are freed. The lock is never contended: the list takes it only when the
    /// handle has gone, or in `MPI_Finalize`, when no other thread may be calling MPI.
    resources: Mutex<Option<Resources>>,
}

impl Entry {
    pub(super) fn resources(&self) -> MutexGuard<'_, Option<Resources>> {
        lock(&self.resources)
    }
}

static ENTRIES: Mutex<Vec<Arc<Entry>>> = Mutex::new(Vec::new());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Collectively frees the queues that have been dropped, and lists a new one that `make` allocates.
/// Returns its entry and its window.
pub(super) fn register(
    group: &Group,
    make: impl FnOnce() -> Result<Resources, Error>,
) -> Result<(Arc<Entry>, MPI_Win), Error> {
    group.all_succeed(free_dropped(group).and(hook_finalize()))?;
    let id = group.gather(&[RandomState::new().hash_one(())])?[0];
    let resources = make()?;
    let window = resources.window;
    let entry = Arc::new(Entry {
        id,
        ranks: group.size() as usize,
        resources: Mutex::new(Some(resources)),
    });
    lock(&ENTRIES).push(Arc::clone(&entry));
    Ok((entry, window))
}

fn free_dropped(group: &Group) -> Result<(), Error> {
    // Off the list for now, so that a `create` on another thread does not offer them too.
    let mut dropped: Vec<_> = {
        let mut entries = lock(&ENTRIES);
        let all = mem::take(&mut *entries).into_iter();
        let (dropped, held) = all.partition(|entry| Arc::strong_count(entry) == 1);
        *entries = held;
        dropped
    };
    dropped.retain(|entry| entry.resources().is_some());
    dropped.sort_by_key(|entry| entry.id);

    let ids = Vec::from_iter(dropped.iter().map(|entry| entry.id));
    let outcome = group.gather_lists(&ids).and_then(|offers| {
        let mut counts = BTreeMap::<u64, usize>::new();
        for id in offers {
            *counts.entry(id).or_default() += 1;
        }
        let unused = |entry: &&Arc<Entry>| counts[&entry.id] == entry.ranks;
        free_each(dropped.iter().filter(unused))
    });
    lock(&ENTRIES).append(&mut dropped);
    outcome
}

/// Goes on after an error, because the other ranks do.
fn free_each<'a>(entries: impl Iterator<Item = &'a Arc<Entry>>) -> Result<(), Error> {
    let resources = entries.filter_map(|entry| entry.resources().take());
    resources.map(Resources::free).fold(Ok(()), Result::and)
}

/// Has `MPI_Finalize` call `free_all`, unless that has been arranged.
fn hook_finalize() -> Result<(), Error> {
    static IS_HOOKED: Mutex<bool> = Mutex::new(false);
    let mut is_hooked = lock(&IS_HOOKED);
    if !*is_hooked {
        #[cfg(unix)]
        stay_loaded();
        let (mut key, none) = (0, ptr::null_mut());
        // SAFETY: the callbacks have MPI's signatures, and use no argument that is null here.
        unsafe {
            call!(MPI_Comm_create_keyval(
                Some(do_not_copy),
                Some(free_all),
                &mut key,
                none
            ))?;
            call!(MPI_Comm_set_attr(ffi::RSMPI_COMM_SELF, key, none))?;
            *is_hooked = true;
            call!(MPI_Comm_free_keyval(&mut key))?;
        }
    }
    Ok(())
}

/// If this code is in a shared library, keeps that from being unloaded before MPI calls it back.
#[cfg(unix)]
fn stay_loaded() {
    // SAFETY: `Dl_info` is made of pointers, which `dladdr` fills if it succeeds. `RTLD_NOLOAD`
    // runs no code: it only counts a reference to a library that is loaded, never given back.
    unsafe {
        let mut library = mem::zeroed::<libc::Dl_info>();
        if libc::dladdr(free_all as *const c_void, &mut library) != 0 {
            libc::dlopen(library.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        }
    }
}

extern "C" fn free_all(_: MPI_Comm, _: c_int, _: *mut c_void, _: *mut c_void) -> c_int {
    let mut entries = mem::take(&mut *lock(&ENTRIES));
    // All the farewells first: a rank may wait for one of them before it drops another queue.
    for entry in &entries {
        if let Some(resources) = &mut *entry.resources() {
            let _ = resources.peers.leave(Parting::unplanned());
        }
    }
    entries.sort_by_key(|entry| entry.id);
    match free_each(entries.iter()) {
        Err(Error::Mpi { code, .. }) => code,
        _ => 0,
    }
}

/// A duplicate of `MPI_COMM_SELF` must not free the queues when it goes.
unsafe extern "C" fn do_not_copy(
    _: MPI_Comm,
    _: c_int,
    _: *mut c_void,
    _: *mut c_void,
    _: *mut c_void,
    copies: *mut c_int,
) -> c_int {
    // SAFETY: MPI passes a place for the answer.
    unsafe { copies.write(0) };
    0
}
