//! The default reclaimer: when a replaced version is scanned for, and who frees it.
//!
//! A replaced version stays with its source, linked behind its successor, and never with a thread.
//! Once in a batch the replacing call cuts that chain and scans for it, so a batch of replacements
//! pays for reading every record. A stopped call thus holds neighbouring versions of one source,
//! which share nearly all of their memory.
//!
//! - **A node** may be left alone for ever in the middle of a batch. So it counts its guards, and
//!   the last one out frees the chain. It needs a scan only while it is never without a guard.
//! - **The root** is read by too many threads for such a count. It keeps its last few versions,
//!   unless they hold enough to pay for a scan.

use super::header::Header;
use super::list::List;
use super::sealed::{Caller, Outcome};
use super::slots::{Slots, scan};
use super::source::{Kind, Source};
use super::visitors::Visitors;
use super::{Domain, Reclaim, Scheme};
use crate::sync::{TINY, count_as_freeing, reach};

/// The default reclaimer: wait-free hazard pointers.
///
/// A thread that is stopped in the middle of a call keeps only a bounded amount of memory alive,
/// and dropping the queue frees everything at once.
///
/// ```
/// use waitless::{Hazard, Queue};
///
/// let queue: Queue<u32, Hazard> = Queue::new();
/// queue.push(1);
/// assert_eq!(queue.pop(), Some(1));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Hazard;

impl Reclaim for Hazard {}

/// One replacement pays for reading this many records. Up to that many threads, a batch is one.
const RECORDS_PER_REPLACEMENT: usize = if TINY { 3 } else { 16 };

/// How often the last guard out of a node goes back for its chain. It has to go again only if
/// another call came and went meanwhile. What it leaves is for the node's next guard.
const TIDY_ROUNDS: usize = 3;

impl Scheme for Hazard {
    type Local = Slots;
    type Call = ();

    #[inline]
    unsafe fn enter(_: &Slots, _: &Domain) {}

    #[inline]
    fn batch(caller: &Caller<Self>) -> usize {
        let records = caller.peers.count();
        records
            .div_ceil(RECORDS_PER_REPLACEMENT)
            .next_power_of_two()
    }

    #[inline]
    unsafe fn protect<V>(caller: &Caller<Self>, guard: usize, source: &Source<V>) -> *mut Header {
        if let Kind::Node(visitors) = &source.kind {
            visitors.enter();
        }
        // SAFETY: the caller's promise.
        unsafe { caller.local.protect(guard, &source.current) }
    }

    #[inline]
    unsafe fn hold<V>(caller: &Caller<Self>, guard: usize, source: &Source<V>, new: *mut Header) {
        if let Kind::Node(visitors) = &source.kind {
            visitors.enter();
        }
        caller.local.hold(guard, new);
    }

    #[inline]
    unsafe fn release<V>(
        caller: &Caller<Self>,
        guard: usize,
        source: &Source<V>,
        outcome: Outcome,
    ) {
        // SAFETY: the caller's promise. Each version is discarded only once `let_go`, a
        // scan or the count of visitors has shown that nobody else can read it.
        unsafe {
            let_go(caller, guard, source);
            match (&source.kind, outcome) {
                (Kind::Node(visitors), _) => leave_node(caller, guard, source, visitors, outcome),
                (Kind::Root(_), Outcome::Cut(newest)) => count_as_freeing(|| {
                    scan(chain(newest), caller.peers).for_each(|version| source.discard(version));
                }),
                (Kind::Root(_), _) => {}
            }
        }
    }
}

/// # Safety
/// `guard` protects a version of `source`, which the caller is done with.
#[inline]
unsafe fn let_go<V>(caller: &Caller<Hazard>, guard: usize, source: &Source<V>) {
    // SAFETY: the caller's promise.
    if let Some(version) = unsafe { caller.local.let_go(guard) } {
        // SAFETY: its other readers have let go too.
        unsafe { source.discard(version) };
    }
}

/// # Safety
/// The caller owns `newest`.
unsafe fn chain(newest: *mut Header) -> List {
    // SAFETY: the caller's promise.
    unsafe { List::behind(newest).join(List::of(newest)) }
}

/// # Safety
/// As for [`Scheme::release`], except that the caller has let go of its version.
#[inline]
unsafe fn leave_node<V>(
    caller: &Caller<Hazard>,
    guard: usize,
    source: &Source<V>,
    visitors: &Visitors,
    outcome: Outcome,
) {
    if let Outcome::Linked = outcome {
        visitors.mark_untidy();
    }
    let is_last = visitors.leave();
    if let Outcome::Cut(newest) = outcome {
        // SAFETY: the chain is ours, and was unlinked before we left. If nobody else was inside
        // then, nobody has one of its versions or can get one.
        count_as_freeing(|| unsafe {
            let cleared = if is_last {
                chain(newest)
            } else {
                scan(chain(newest), caller.peers)
            };
            cleared.for_each(|version| source.discard(version));
        });
    }
    if is_last && visitors.is_untidy() {
        // SAFETY: the caller's promise.
        count_as_freeing(|| unsafe { tidy(caller, guard, source, visitors) });
    }
}

/// Frees what is linked behind a node's current version, or leaves that to a guard that is inside.
///
/// # Safety
/// As for [`Scheme::protect`].
unsafe fn tidy<V>(caller: &Caller<Hazard>, guard: usize, source: &Source<V>, visitors: &Visitors) {
    for _ in 0..TIDY_ROUNDS {
        visitors.enter();
        visitors.mark_tidy();
        // SAFETY: the caller's promise. If we are alone after the load, nobody has a version that
        // is older than `current`, or can get one.
        unsafe {
            let current = caller.local.protect(guard, &source.current);
            let cleared = if visitors.is_alone() {
                List::behind(current)
            } else {
                reach("a node was left to another guard to tidy");
                visitors.mark_untidy();
                List::EMPTY
            };
            let_go(caller, guard, source);
            let is_last = visitors.leave();
            cleared.for_each(|version| source.discard(version));
            if !(is_last && visitors.is_untidy()) {
                return;
            }
        }
    }
}
