//! A call's hold on its thread's seat.
//!
//! A call that starts inside another one (from an allocator, say) finds the seat leased, and takes a
//! second for as long as it runs. So does one that comes after the thread has given its seat back.

use std::cell::Cell;
use std::ptr::NonNull;

use super::flag::Flag;
use super::kept::{Entry, Kept};
use super::seat::{Origin, Registry, Seat};
use crate::sync::{Global, local};

local! {
    /// It has no destructor, so reading it is a single load, and it keeps no library loaded.
    static HOME: Cell<Option<NonNull<Seat>>> = Cell::new(None);
}

local! {
    /// The entry of that seat in which its last push found a record, and the same for its other calls.
    static LATEST: [Cell<Option<NonNull<Entry>>>; 2] = [Cell::new(None), Cell::new(None)];
}

/// The entry with `key` in this thread's own seat. It looks first where the last call for this `end` did.
#[inline(always)]
pub(super) fn entry_at_home<'a>(key: usize, end: usize) -> Option<&'a Entry> {
    #[cold]
    #[inline(never)]
    fn search<'a>(key: usize, end: usize) -> Option<&'a Entry> {
        let (_, entry) = home()?.kept.find(key)?;
        let _ = LATEST.try_with(|latest| latest[end].set(Some(entry.into())));
        Some(entry)
    }

    let latest = LATEST.try_with(|latest| latest[end].get()).ok()?;
    // SAFETY: the thread forgets it together with its seat.
    let latest = latest.map(|entry| unsafe { entry.as_ref() });
    latest
        .filter(|entry| entry.has(key))
        .or_else(|| search(key, end))
}

/// This thread's own seat, leased or not. It stays this thread's until the running call returns.
#[inline(always)]
fn home<'a>() -> Option<&'a Seat> {
    let seat = HOME.try_with(Cell::get).ok()??;
    // SAFETY: the thread forgets the seat before it lets go of it, and of its registry.
    Some(unsafe { seat.as_ref() })
}

/// A seat that this thread has taken. Dropping it frees the seat.
struct Claim {
    seat: NonNull<Seat>,
    _registry: Global<Registry>,
}

impl Drop for Claim {
    fn drop(&mut self) {
        // SAFETY: this thread took the flag, and the registry keeps the page.
        unsafe { self.seat.as_ref().flag.release() };
    }
}

/// Gives the thread's seat back as it exits, where the flag does not see to that.
struct Farewell(Cell<Option<Claim>>);

impl Drop for Farewell {
    /// Runs before the claim is dropped.
    fn drop(&mut self) {
        move_to(None);
    }
}

local! {
    static FAREWELL: Farewell = Farewell(Cell::new(None));
}

fn move_to(seat: Option<NonNull<Seat>>) {
    // This fails only once the thread-local is gone, and then `home` finds no seat.
    let _ = HOME.try_with(|home| home.set(seat));
    let _ = LATEST.try_with(|latest| latest.iter().for_each(|entry| entry.set(None)));
}

/// Makes the seat this thread's own, unless it has one or is exiting. Then it hands the claim back.
fn settle(claim: Claim) -> Option<Claim> {
    // First, because setting it up may allocate, and a call from there settles.
    let can_leave = Flag::FREES_ITSELF || FAREWELL.try_with(|_| ()).is_ok();
    if !can_leave || home().is_some() {
        return Some(claim);
    }
    move_to(Some(claim.seat));
    if Flag::FREES_ITSELF {
        std::mem::forget(claim);
    } else {
        FAREWELL.with(|farewell| farewell.0.set(Some(claim)));
    }
    None
}

/// The sole use of an id, and of the records under it, for the length of one call.
pub(crate) struct Lease {
    seat: NonNull<Seat>,
    was_leased: bool,
    /// If the seat is not the thread's own.
    _claim: Option<Claim>,
}

impl Lease {
    /// For a call on the structure that holds `origin`.
    #[inline]
    pub(crate) fn take(origin: &Origin) -> Self {
        Self::take_or_share(origin, |_| false)
    }

    /// The same, but it may share the thread's seat with an outer call if `is_enough` says that it
    /// needs only a record that is kept there.
    #[inline(always)]
    pub(super) fn take_or_share(origin: &Origin, is_enough: impl FnOnce(&Kept) -> bool) -> Self {
        // SAFETY: the cell is this thread's.
        let is_free = |seat: &Seat| seat.is_leased.with(|it| unsafe { !*it });
        match home() {
            Some(seat) if is_free(seat) || is_enough(&seat.kept) => {
                origin.note();
                Self::of(seat)
            }
            _ => Self::of_a_new_seat(origin),
        }
    }

    #[inline]
    fn of(seat: &Seat) -> Self {
        Self {
            seat: seat.into(),
            // SAFETY: the cell is this thread's.
            was_leased: seat.is_leased.with_mut(|it| unsafe { it.replace(true) }),
            _claim: None,
        }
    }

    #[cold]
    fn of_a_new_seat(origin: &Origin) -> Self {
        let (seat, _registry) = origin.take_a_seat();
        // SAFETY: the registry keeps the page.
        let mut lease = Self::of(unsafe { seat.as_ref() });
        lease._claim = settle(Claim { seat, _registry });
        origin.note();
        lease
    }

    /// The caller uses it only while it has the lease.
    #[inline]
    pub(super) fn seat<'a>(&self) -> &'a Seat {
        // SAFETY: the thread or the claim holds it.
        unsafe { self.seat.as_ref() }
    }

    #[inline]
    pub(super) fn id(&self) -> usize {
        self.seat().id
    }

    /// Counts a call on whatever is at `address`. Returns whether it is one of the few things that
    /// this thread uses all the time.
    #[inline]
    pub(crate) fn is_busy_with(&self, address: usize) -> bool {
        // SAFETY: the seat is leased.
        unsafe { self.seat().kept.warm(address, 1) }.is_some()
    }
}

impl Drop for Lease {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the cell is this thread's.
        (self.seat().is_leased).with_mut(|it| unsafe { it.write(self.was_leased) });
    }
}

#[cfg(all(test, not(waitless_loom)))]
mod tests {
    use super::*;

    static ORIGIN: Origin = Origin::new();

    #[test]
    fn a_thread_keeps_its_id_between_calls() {
        let first = Lease::take(&ORIGIN).id();
        assert_eq!(home().map(|seat| seat.id), Some(first));
        assert_eq!(Lease::take(&ORIGIN).id(), first);
    }

    #[test]
    fn a_nested_call_gets_another_id() {
        let outer = Lease::take(&ORIGIN);
        let id = outer.id();
        assert!((0..3).all(|_| Lease::take(&ORIGIN).id() != id));
        drop(outer);
        assert_eq!(Lease::take(&ORIGIN).id(), id);
    }

    #[test]
    fn ids_go_on_past_the_first_page() {
        let leases: Vec<_> = (0..1025).map(|_| Lease::take(&ORIGIN)).collect();
        let ids: std::collections::HashSet<_> = leases.iter().map(Lease::id).collect();
        assert_eq!(ids.len(), leases.len());
    }
}
