//! Which ids have called a structure, at a bit for each.

use super::lease::Lease;
use super::seat::SEATS_PER_PAGE;
use super::table::Table;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::const_fn;

/// A word for each page of seats.
pub(crate) struct Seen(Table<AtomicU64, 1>);

impl Seen {
    const_fn! {
        pub(crate) fn new() -> Self {
            Self(Table::new())
        }
    }

    #[inline]
    pub(crate) fn note(&self, lease: &Lease) {
        let (page, place) = (lease.id() / SEATS_PER_PAGE, lease.id() % SEATS_PER_PAGE);
        let ids = (self.0.get(page)).unwrap_or_else(|| self.0.insert(page, AtomicU64::new(0)));
        // Only the id's holder sets its bit, so an addition does.
        if ids.load(Relaxed) >> place & 1 == 0 {
            ids.fetch_add(1 << place, Relaxed);
        }
    }

    pub(crate) fn count(&self) -> usize {
        let mut count = 0;
        (self.0).for_each(&mut |ids| count += ids.load(Relaxed).count_ones() as usize);
        count
    }
}
