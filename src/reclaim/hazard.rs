//! Wait-free hazard pointers, owned by the queue.
//!
//! **A reader** loads a pointer, stores it in one of its slots, fences, and loads it again. If it
//! is unchanged, any scan that could free it will see the slot.
//!
//! That can fail for ever, so after a few tries the reader asks for help. It writes down which
//! atomic it wants and puts a numbered *request* in the slot. Then it loads the pointer and
//! answers its own request with a CAS.
//!
//! **A scanner** holds a list of unlinked versions. It fences, reads every slot, and frees the
//! versions that it did not see. When it meets a request it answers as the reader would.
//!
//! **When they collide**, the first CAS wins and everyone honours that answer. The answer is safe
//! because it was loaded after the request was posted: whoever retires it later finds either the
//! answer, or the request, which it then answers itself with a newer pointer. The number keeps a
//! slow scanner's answer from landing on a later request.

use std::cell::Cell;
use std::ptr;

use super::retired::{Header, List, Shelf};
use super::{GUARDS, Peers, Reclaim, Scheme};
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use crate::sync::atomic::{AtomicPtr, AtomicUsize, fence};
use crate::sync::{TINY, array_of, count_as_freeing, reach};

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

/// How often a reader validates before it posts a request.
const VALIDATIONS: usize = if TINY { 1 } else { 3 };

/// One retirement pays for reading this many records. With fewer threads every call scans.
const RECORDS_PER_RETIREMENT: usize = if TINY { 2 } else { 4 };

/// A request is an odd address, which no version has. The other bits are its number.
fn request(number: usize) -> *mut Header {
    ptr::without_provenance_mut(number << 1 | 1)
}

fn is_request(content: *mut Header) -> bool {
    content.addr() & 1 == 1
}

/// One record's hazard pointers and retired versions.
#[derive(Debug)]
pub struct Hazards {
    /// Each is null, a protected version, or a request.
    slots: [AtomicPtr<Header>; GUARDS],
    /// The atomic that the latest request is for.
    wanted: AtomicPtr<AtomicPtr<Header>>,
    /// Used by the record's owner alone.
    requests: AtomicUsize,
    retired: Shelf,
}

impl Default for Hazards {
    fn default() -> Self {
        Self {
            slots: array_of![AtomicPtr::new(ptr::null_mut()); GUARDS],
            wanted: AtomicPtr::new(ptr::null_mut()),
            requests: AtomicUsize::new(0),
            retired: Shelf::new(),
        }
    }
}

impl Hazards {
    #[cold]
    fn ask(&self, slot: &AtomicPtr<Header>, source: &AtomicPtr<Header>) -> *mut Header {
        let request = request(self.requests.fetch_add(1, Relaxed));
        self.wanted.store(ptr::from_ref(source).cast_mut(), Release);
        slot.store(request, Release);
        answer(slot, request, source).unwrap_or_else(|given| {
            reach("a scanner answered a request");
            given
        })
    }

    /// Reports what each slot protects, answering any request first.
    fn read(&self, mut found: impl FnMut(*mut Header)) {
        for slot in &self.slots {
            // Acquire: every store to the slot, so the reader is done with what it held before.
            let mut content = slot.load(Acquire);
            if is_request(content) {
                // SAFETY: `wanted` was set before the request, and `protect`'s caller keeps it in
                // place. Acquire: the store in `ask`. If it belongs to a later request, then this
                // one is over and the CAS will fail.
                let source = unsafe { &*self.wanted.load(Acquire) };
                content = answer(slot, content, source).unwrap_or_else(|other| other);
            }
            // A request by now is newer than this scan, so its answer is not on our list.
            if !content.is_null() && !is_request(content) {
                found(content);
            }
        }
    }
}

/// Tries to answer `request`, and returns what the slot holds afterwards: `Err` if it was too late.
fn answer(
    slot: &AtomicPtr<Header>,
    request: *mut Header,
    source: &AtomicPtr<Header>,
) -> Result<*mut Header, *mut Header> {
    // Pairs with the fence in `scan`: a scan that missed the request has unlinked its versions
    // before this load.
    fence(SeqCst);
    // Acquire: the CAS that installed the version. The CAS below passes that on.
    let current = source.load(Acquire);
    slot.compare_exchange(request, current, AcqRel, Acquire)?;
    Ok(current)
}

/// Frees the versions that nobody protects, and returns the others.
///
/// # Safety
/// `peers` holds everyone who may protect one of them. They are taken before the slots are read.
unsafe fn scan(retired: List, peers: &dyn Peers<Hazards>) -> List {
    // Pairs with the fences in `protect` and `answer`: either this scan sees the slot, or the
    // load after that fence sees that the version is unlinked.
    fence(SeqCst);
    let mut protected = Vec::new();
    peers.each(&mut |peer| peer.read(|version| protected.push(version)));
    protected.sort_unstable();
    // SAFETY: the others are in no slot, and no reader can validate them any more.
    unsafe { retired.free_except(|version| protected.binary_search(&version).is_ok()) }
}

impl Scheme for Hazard {
    type Local = Hazards;
    /// What this call has retired or adopted. It scans once, at its end, when its own slots are clear.
    type Call = Cell<List>;

    #[inline]
    fn enter() -> Cell<List> {
        Cell::default()
    }

    #[inline]
    unsafe fn protect(local: &Hazards, guard: usize, source: &AtomicPtr<Header>) -> *mut Header {
        let slot = &local.slots[guard];
        let mut guess = source.load(Relaxed);
        for _ in 0..VALIDATIONS {
            slot.store(guess, Release);
            // Pairs with the fence in `scan`.
            fence(SeqCst);
            // Acquire: the CAS that installed the version.
            let current = source.load(Acquire);
            if current == guess {
                // Not `guess`, which may be a freed version that had the same address.
                return current;
            }
            guess = current;
        }
        local.ask(slot, source)
    }

    #[inline]
    fn release(local: &Hazards, guard: usize) {
        local.slots[guard].store(ptr::null_mut(), Release);
    }

    #[inline]
    unsafe fn retire(call: &Cell<List>, version: *mut Header) {
        // SAFETY: the caller's promise.
        call.set(unsafe { List::of(version) }.join(call.take()));
    }

    #[inline]
    fn adopt(call: &Cell<List>, peer: &Hazards) {
        call.set(call.take().join(peer.retired.take()));
    }

    fn hurry(call: &Cell<List>) {
        call.set(call.take().overdue());
    }

    #[inline]
    unsafe fn leave(call: &Cell<List>, local: &Hazards, peers: &dyn Peers<Hazards>) {
        let retired = call.take();
        if retired.is_empty() {
            return;
        }
        let mut retired = retired.join(local.retired.take());
        let records = peers.count();
        // Adopted lists may hold only versions that were scanned before, so the length counts too.
        // A scan for that reason frees at least half of the list, which pays for it.
        if retired.unscanned() >= records / RECORDS_PER_RETIREMENT
            || retired.len() >= 2 * GUARDS * records
        {
            // SAFETY: the caller's promise.
            retired = count_as_freeing(|| unsafe { scan(retired, peers) });
        }
        local.retired.put(retired);
    }
}
