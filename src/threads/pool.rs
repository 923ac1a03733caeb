//! One structure's records, which it lends to its callers. Each has one user at a time.
//!
//! **A borrower** takes a record for one call, by a swap, and gives it back by a store. It tries the
//! few *shared* records, each made when those before it are first found busy. Only if all are busy
//! does it take the one under its *own* id, which nobody else borrows. So it never waits or retries.
//!
//! **A keeper** is a thread that makes much of its calls here. While it has borrowed a record, it puts that in
//! an entry of its seat, and notes the entry in the record. From then on it pays nothing. Borrowers
//! pass the record by for as long as that entry holds it.
//!
//! **A tidier** borrows a record that nobody is using, to let go of what it has cached. If the record's
//! own thread comes meanwhile, it uses all of the record but that cache.

use std::ptr;

use super::kept::{Entry, HOT};
use super::lease::{Lease, entry_at_home};
use super::roster::Roster;
use super::seat::Origin;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};
use crate::sync::{OnceBox, TINY, array_of, reach};

/// The last of them is never kept, so a borrower needs no record of its own beside any keepers.
const SHARED: usize = if TINY { 2 } else { 8 };

/// How many calls it counts as to find a record lent out. Threads that overlap had better keep one each.
const COLLISION: u32 = HOT / 4;

/// On what terms a call has its record.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Tenure {
    Kept,
    Borrowed,
    /// A tidier has the cache.
    WithoutCache,
}

/// With the record first, so that finding it from an entry costs nothing.
#[repr(C)]
struct Place<V> {
    record: V,
    is_lent: AtomicBool,
    /// Null, or the entry that last held this place. Only a borrower sets it.
    keeper: AtomicPtr<Entry>,
}

impl<V> Place<V> {
    fn new(record: V) -> Self {
        Self {
            record,
            is_lent: AtomicBool::new(false),
            keeper: AtomicPtr::new(ptr::null_mut()),
        }
    }

    fn address(&self) -> *const () {
        ptr::from_ref(self).cast()
    }

    fn keeper(&self) -> Option<&Entry> {
        // SAFETY: seats are never freed. Acquire: the store in `Pool::borrow`, for the seat's page.
        unsafe { self.keeper.load(Acquire).as_ref() }
    }

    fn is_kept(&self) -> bool {
        (self.keeper()).is_some_and(|entry| entry.holds(self.address()))
    }

    /// If it fails, returns whether that was because another call has borrowed it.
    #[inline]
    fn try_borrow(&self) -> Result<Loan<'_, V>, bool> {
        // The first look keeps us off a keeper's cache line. Only the second counts.
        if self.is_kept() {
            return Err(false);
        }
        // Acquire: the store in `Loan::drop`.
        if self.is_lent.load(Relaxed) || self.is_lent.swap(true, Acquire) {
            return Err(true);
        }
        let loan = Loan(self);
        if self.is_kept() {
            reach("a record was kept under a borrower");
            return Err(false);
        }
        Ok(loan)
    }
}

struct Loan<'a, V>(&'a Place<V>);

impl<V> Drop for Loan<'_, V> {
    #[inline]
    fn drop(&mut self) {
        self.0.is_lent.store(false, Release);
    }
}

/// An entry whose record a call is using. Nested calls cannot find it meanwhile.
struct Hidden<'a>(&'a Entry, usize);

impl Drop for Hidden<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.show(self.1);
    }
}

/// A record, and whatever gives one call the use of it under a lease. The fields are dropped in this order.
pub(crate) struct Holding<'a, V> {
    pub(crate) record: &'a V,
    pub(crate) tenure: Tenure,
    _loan: Option<Loan<'a, V>>,
    _entry: Option<Hidden<'a>>,
}

/// Its records are numbered from 0, never move, and last as long as it does.
pub(crate) struct Pool<V> {
    shared: [OnceBox<Place<V>>; SHARED],
    own: Roster<Place<V>, 1>,
    /// How many of `shared` have been made.
    made: AtomicUsize,
}

impl<V> Pool<V> {
    pub(crate) fn new() -> Self {
        Self {
            shared: array_of![OnceBox::new(); SHARED],
            own: Roster::new(),
            made: AtomicUsize::new(0),
        }
    }

    #[inline(always)]
    fn key(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// # Safety
    /// The entry has, or had during this call, this pool's key.
    #[inline(always)]
    unsafe fn record_in(&self, entry: &Entry) -> &V {
        // SAFETY: only `borrow` gives an entry this key, and a pool that was at this address
        // before has taken its key out.
        let place = unsafe {
            entry
                .record()
                .cast::<Place<V>>()
                .as_ref()
                .unwrap_unchecked()
        };
        &place.record
    }

    /// The record that this thread keeps, unless it has none or an outer call is using it. `end`
    /// is 0 or 1, and only tells where to look first: a thread often pops here and pushes elsewhere.
    ///
    /// The caller is the record's only user for as long as it runs no code that could call a pool:
    /// no allocation, no destructor, no closure of the user's.
    #[inline(always)]
    pub(crate) fn kept(&self, end: usize) -> Option<&V> {
        let entry = entry_at_home(self.key(), end)?;
        // SAFETY: it has the key.
        Some(unsafe { self.record_in(entry) })
    }

    /// The lease for one `hold`.
    #[inline(always)]
    pub(crate) fn lease(&self, origin: &Origin) -> Lease {
        Lease::take_or_share(origin, |kept| kept.find(self.key()).is_some())
    }

    /// A record for a call that may run any code: the one that `kept` finds, if it finds one. Else
    /// it tries the shared record `first` first, and has `make` build one from its number.
    ///
    /// # Safety
    /// The pool stays at this address until it is dropped, and has just given out the `lease`. The
    /// result is not leaked.
    #[inline]
    pub(crate) unsafe fn hold<'a>(
        &'a self,
        lease: &'a Lease,
        first: usize,
        make: impl Fn(usize) -> V,
        on_borrowing: impl FnOnce(&Lease),
    ) -> Holding<'a, V> {
        let seat = lease.seat();
        let Some((place, entry)) = seat.kept.find(self.key()) else {
            on_borrowing(lease);
            return self.borrow(lease, first, &make);
        };
        entry.hide();
        // SAFETY: the seat is this thread's, and the entry had the key.
        let record = unsafe {
            seat.kept.stay_hot(place);
            self.record_in(entry)
        };
        Holding {
            record,
            tenure: Tenure::Kept,
            _loan: None,
            _entry: Some(Hidden(entry, self.key())),
        }
    }

    #[inline(never)]
    fn borrow(&self, lease: &Lease, first: usize, make: &dyn Fn(usize) -> V) -> Holding<'_, V> {
        // SAFETY: a lease that is shared with an outer call does not come here.
        let warm = |calls| unsafe { lease.seat().kept.warm(self.key(), calls) };
        let (mut entry, mut heat) = (warm(1), 0);
        let keepable = (0..SHARED - 1).cycle().skip(first).take(SHARED - 1);
        let shared = keepable
            .chain(entry.is_none().then_some(SHARED - 1))
            .find_map(|number| {
                let place = self.shared_place(number, make);
                let collide = |is_lent: &bool| heat += COLLISION * u32::from(*is_lent);
                Some((number, place.try_borrow().inspect_err(collide).ok()?))
            });
        let (number, place, mut loan) = match shared {
            Some((number, loan)) => (number, loan.0, Some(loan)),
            None => {
                reach("a call took a record of its own");
                let place = (self.own).join(lease, |number| Place::new(make(SHARED + number)));
                heat = HOT;
                (SHARED, place, place.try_borrow().ok())
            }
        };
        if heat > 0 {
            entry = warm(heat);
        }
        let entry = entry.filter(|_| loan.is_some() && number != SHARED - 1);
        let tenure = if let Some(entry) = entry {
            reach("a thread kept a record");
            entry.keep(place.address());
            place.keeper.store(ptr::from_ref(entry).cast_mut(), Release);
            loan = None;
            Tenure::Kept
        } else if loan.is_some() {
            Tenure::Borrowed
        } else {
            reach("a call did without its cache");
            Tenure::WithoutCache
        };
        Holding {
            record: &place.record,
            tenure,
            _loan: loan,
            _entry: entry.map(|entry| Hidden(entry, self.key())),
        }
    }

    #[inline]
    fn shared_place(&self, number: usize, make: &dyn Fn(usize) -> V) -> &Place<V> {
        let shared = &self.shared[number];
        shared.get().unwrap_or_else(|| {
            let set = shared.set(Box::new(Place::new(make(number))));
            let counted = set.inspect(|_| _ = self.made.fetch_add(1, Relaxed));
            counted.unwrap_or_else(|(first, _)| first)
        })
    }

    /// Gives `tidy` the cache of that record, and nothing else of it, unless somebody is using it.
    pub(crate) fn tidy(&self, number: usize, tidy: impl FnOnce(&V)) {
        if let Some(loan) = self.place(number).and_then(|it| it.try_borrow().ok()) {
            reach("a tidier has a record");
            tidy(&loan.0.record);
        }
    }

    /// One more than the highest number. It counts every `hold` that happens before this call.
    pub(crate) fn len(&self) -> usize {
        match self.own.len() {
            0 => (self.shared.iter().rposition(|it| it.get().is_some())).map_or(0, |it| it + 1),
            own => SHARED + own,
        }
    }

    /// About how many records there are, more cheaply than `len`.
    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.made.load(Relaxed) + self.own.len()
    }

    pub(crate) fn is_any_kept(&self) -> bool {
        let mut is_kept = false;
        self.for_each_place(|place| is_kept = is_kept || place.is_kept());
        is_kept
    }

    fn place(&self, number: usize) -> Option<&Place<V>> {
        match self.shared.get(number) {
            Some(shared) => shared.get(),
            None => self.own.numbered(number - SHARED),
        }
    }

    /// `None` until a call is about to have that record.
    pub(crate) fn numbered(&self, number: usize) -> Option<&V> {
        Some(&self.place(number)?.record)
    }

    fn for_each_place(&self, mut visit: impl FnMut(&Place<V>)) {
        (self.shared.iter().filter_map(OnceBox::get)).for_each(&mut visit);
        self.own.for_each(visit);
    }

    /// Visits every record whose first `hold` happens before this call.
    pub(crate) fn for_each(&self, mut visit: impl FnMut(&V)) {
        self.for_each_place(|place| visit(&place.record));
    }
}

impl<V> Drop for Pool<V> {
    fn drop(&mut self) {
        self.for_each_place(|place| {
            if let Some(entry) = place.keeper() {
                entry.forget(self.key());
            }
        });
    }
}
