//! A queue that has only ever held a few elements: one word, which orders a handful of slots.
//!
//! Most of a service's queues stay like that, and so need no root, lane or records. Small elements
//! have their first slots beside the word, which saves a cache miss and an allocation.
//!
//! **A pusher** takes a free slot by a swap, writes its value there, and adds the slot to the word by
//! a CAS. **A popper** takes the first slot off the word by a CAS, reads it, and frees it by a store.
//! The word is the whole state, and slots are touched only by their holders, so it does not matter if
//! a value of the word comes round again.
//!
//! **A call that finds no slot, or keeps losing,** *freezes* the word, and goes on in a root that begins
//! with a copy of the elements. Their slots stay taken, and stay allocated, as others may be copying too.

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr;

use crate::lane::{Refusal, Slots};
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use crate::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};
use crate::sync::{Slot, TINY, array_of, const_fn, reach};

const MOST: usize = if TINY { 2 } else { 8 };

/// How many CASes a call tries, if its patience allows.
const TRIES: u32 = if TINY { 2 } else { 4 };

/// The slots that hold elements, oldest lowest, and the fields below.
#[derive(Clone, Copy)]
struct Word(u64);

impl Word {
    const SLOT_BITS: u32 = 3;
    /// How many elements there are.
    const LEN: u64 = 1 << 24;
    const CLOSED: u64 = 1 << 28;
    /// How many pushes there have been, until that reaches `WORN`.
    const PUSH: u64 = 1 << 29;
    const WORN: u64 = Self::PUSH << if TINY { 2 } else { 6 };
    /// Each thread that freezes the word adds this once, as with the seal of a lane's words.
    const FREEZER: u64 = 1 << 42;

    fn len(self) -> u64 {
        self.0 % Self::CLOSED / Self::LEN
    }

    fn is_closed(self) -> bool {
        self.0 & Self::CLOSED != 0
    }

    fn is_worn(self) -> bool {
        self.0 & Self::WORN != 0
    }

    fn if_open(self) -> Option<Self> {
        (self.0 < Self::FREEZER).then_some(self)
    }

    fn slot(self, nth: u64) -> usize {
        (self.0 >> (nth as u32 * Self::SLOT_BITS)) as usize % (1 << Self::SLOT_BITS)
    }

    fn with(self, slot: usize) -> Self {
        let counted = if self.is_worn() { 0 } else { Self::PUSH };
        Self(
            self.0 + ((slot as u64) << (self.len() as u32 * Self::SLOT_BITS)) + Self::LEN + counted,
        )
    }

    fn without_first(self) -> Self {
        let slots = self.0 % Self::LEN;
        Self(self.0 - slots + (slots >> Self::SLOT_BITS) - Self::LEN)
    }

    fn refusal(self, capacity: u64) -> Option<Refusal> {
        Refusal::of(self.len(), if self.is_closed() { 0 } else { capacity })
    }
}

/// The room for slots beside the word.
type Inline = MaybeUninit<[u64; 4]>;

/// It never drops an element. A method that returns `None` has done nothing, and leaves the call to the root.
#[repr(C)]
pub(super) struct Few<T> {
    /// `SeqCst` for the reason that a lane's words are.
    word: AtomicU64,
    is_taken: [AtomicBool; MOST],
    inline: UnsafeCell<Inline>,
    /// The other slots. Null until a push takes one.
    boxed: AtomicPtr<Slot<MaybeUninit<T>>>,
    owns: PhantomData<Box<T>>,
}

impl<T> Few<T> {
    /// A root's first segment has room for them, and as many again.
    const SLOTS: usize = if TINY || Slots::<T>::QUIET >= 2 * MOST {
        MOST
    } else {
        Slots::<T>::QUIET / 2
    };

    /// How many of them are inline. A model checker's slot is more than its element, so it has none.
    const INLINE: usize = match size_of::<Inline>().checked_div(size_of::<T>()) {
        _ if TINY || align_of::<T>() > align_of::<Inline>() => 0,
        Some(fit) if fit < Self::SLOTS => fit,
        _ => Self::SLOTS,
    };

    const_fn! {
        pub(super) fn new() -> Self {
            Self {
                word: AtomicU64::new(0),
                is_taken: array_of![AtomicBool::new(false); MOST],
                inline: UnsafeCell::new(MaybeUninit::uninit()),
                boxed: AtomicPtr::new(ptr::null_mut()),
                owns: PhantomData,
            }
        }
    }

    #[inline]
    fn load(&self) -> Word {
        Word(self.word.load(SeqCst))
    }

    /// Makes the word `next` of itself, and returns what it was, unless `next` has an answer without that.
    #[inline]
    fn update<E>(
        &self,
        mut word: Word,
        patience: u32,
        next: impl Fn(Word) -> Result<Word, E>,
    ) -> Option<Result<Word, E>> {
        let mut tries = 0..TRIES.min(patience);
        loop {
            let new = match next(word.if_open()?) {
                Ok(new) => new,
                Err(answer) => return Some(Err(answer)),
            };
            tries.next()?;
            match self.word.compare_exchange(word.0, new.0, SeqCst, SeqCst) {
                Ok(_) => return Some(Ok(word)),
                Err(found) => word = Word(found),
            }
            reach("a call lost the word of the few");
        }
    }

    /// # Safety
    /// A `push` has taken this slot and got past `allocate`, and that happens before this call.
    #[inline]
    unsafe fn slot(&self, number: usize) -> &Slot<MaybeUninit<T>> {
        let (slots, index) = match number.checked_sub(Self::INLINE) {
            None => (self.inline.get().cast(), number),
            Some(index) => (self.boxed.load(Relaxed), index),
        };
        // SAFETY: the caller's promise. The inline slots fit, and the box stays for as long as `self`.
        unsafe { &*slots.add(index) }
    }

    #[cold]
    fn allocate(&self) {
        let new = Box::into_raw(Slot::array(Self::SLOTS - Self::INLINE));
        // Acquire: this same CAS, in the thread that won.
        let set = (self.boxed).compare_exchange(ptr::null_mut(), new.cast(), AcqRel, Acquire);
        if set.is_err() {
            // SAFETY: it was never shared.
            drop::<Box<[Slot<MaybeUninit<T>>]>>(unsafe { Box::from_raw(new) });
        }
    }

    /// Takes `value` if it returns `Ok`. Once the queue has had many pushes, each asks whether its
    /// caller `is_busy`, and if so is left to the root, which is faster for such a thread.
    #[inline]
    pub(super) fn push(
        &self,
        value: &MaybeUninit<T>,
        capacity: u64,
        patience: u32,
        is_busy: impl FnOnce() -> bool,
    ) -> Option<Result<(), Refusal>> {
        let word = self.load().if_open()?;
        if let Some(refusal) = word.refusal(capacity) {
            return Some(Err(refusal));
        }
        if patience == 0 || word.is_worn() && is_busy() {
            return None;
        }
        // Acquire: the store in `free`.
        let take = |it: &AtomicBool| !it.load(Relaxed) && !it.swap(true, Acquire);
        let slot = self.is_taken[..Self::SLOTS].iter().position(take)?;
        // Acquire: the CAS in `allocate`.
        if slot >= Self::INLINE && self.boxed.load(Acquire).is_null() {
            self.allocate();
        }
        // SAFETY: the swap made it ours.
        unsafe { self.slot(slot).copy_from(value) };
        reach("a push has filled one of the few");
        let add = |word: Word| word.refusal(capacity).map_or(Ok(word.with(slot)), Err);
        let outcome = self.update(word, patience, add);
        if !matches!(outcome, Some(Ok(_))) {
            self.free(slot);
        }
        Some(outcome?.map(drop))
    }

    #[inline]
    fn free(&self, slot: usize) {
        self.is_taken[slot].store(false, Release);
    }

    /// Whether it has put an element in `out`.
    #[inline]
    pub(super) fn pop(&self, out: &mut MaybeUninit<T>, patience: u32) -> Option<bool> {
        let take = |word: Word| (word.len() > 0).then(|| word.without_first()).ok_or(());
        let Ok(word) = self.update(self.load(), patience, take)? else {
            return Some(false);
        };
        reach("a pop has claimed one of the few");
        // SAFETY: the CAS made it ours, and has read the CAS that added it.
        unsafe {
            let out = ptr::from_mut(out).cast::<MaybeUninit<MaybeUninit<T>>>();
            self.slot(word.slot(0)).move_to(&mut *out);
        }
        self.free(word.slot(0));
        Some(true)
    }

    #[inline]
    pub(super) fn len(&self) -> Option<u64> {
        Some(self.load().if_open()?.len())
    }

    /// Whether it was the first such call.
    pub(super) fn close(&self, patience: u32) -> Option<bool> {
        let close = |word: Word| {
            (!word.is_closed())
                .then_some(Word(word.0 | Word::CLOSED))
                .ok_or(())
        };
        Some(self.update(self.load(), patience, close)?.is_ok())
    }

    /// Whether the queue was closed before it had a root.
    #[inline]
    pub(super) fn is_closed(&self) -> bool {
        self.load().is_closed()
    }

    /// Whether no call has changed it.
    #[inline]
    pub(super) fn is_unused(&self) -> bool {
        self.word.load(Relaxed) == 0
    }

    /// Ends its use, and returns the elements that the root must begin with. All callers agree.
    /// Only their bytes are returned: by then another caller's root may have handed them out.
    pub(super) fn freeze(&self) -> Vec<&MaybeUninit<T>> {
        let mut word = self.load();
        if word.if_open().is_some() {
            word = Word(self.word.fetch_add(Word::FREEZER, SeqCst));
        }
        reach("the few were frozen");
        // SAFETY: nobody can take those slots off the word any more, so nobody writes to them.
        let element = |nth| unsafe { self.slot(word.slot(nth)).get() };
        (0..word.len()).map(element).collect()
    }
}

impl<T> Drop for Few<T> {
    fn drop(&mut self) {
        let (slots, len) = (self.boxed.load(Relaxed), Self::SLOTS - Self::INLINE);
        if !slots.is_null() {
            // SAFETY: `allocate` made it.
            drop(unsafe { Box::from_raw(ptr::slice_from_raw_parts_mut(slots, len)) });
        }
    }
}
