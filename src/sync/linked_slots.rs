//! An array with room for elements, and a 16-bit link near each.
//!
//! Elements lie at their own alignment, so that a leak checker finds the pointers in them. Padding
//! each link to that alignment would double the size of a `u64`. So slots come in small *groups*:
//! first their links, which fill whole units of alignment, then their elements.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::NonNull;

/// The owner of the memory. It does not know which slots hold an element, and never drops one.
pub(crate) struct LinkedSlots<T> {
    slots: Slots<T>,
    len: usize,
}

impl<T> LinkedSlots<T> {
    /// `len` is not 0.
    pub(crate) fn new(len: usize) -> Self {
        let layout = Self::layout(len);
        // SAFETY: the layout is not empty, as it has a link.
        let start = NonNull::new(unsafe { alloc::alloc(layout) });
        let start = start.unwrap_or_else(|| alloc::handle_alloc_error(layout));
        Self {
            slots: Slots(start, PhantomData),
            len,
        }
    }

    /// It ends with the last element, even in the middle of a group.
    fn layout(len: usize) -> Layout {
        let links = len.div_ceil(Slots::<T>::GROUP) * Slots::<T>::LINKS;
        let bytes = (size_of::<T>().checked_mul(len)).and_then(|it| it.checked_add(links));
        let align = align_of::<T>().max(align_of::<u16>());
        let layout = bytes.and_then(|bytes| Layout::from_size_align(bytes, align).ok());
        layout.expect("a segment of these elements is too large to address")
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn slots(&self) -> Slots<T> {
        self.slots
    }
}

impl<T> Drop for LinkedSlots<T> {
    fn drop(&mut self) {
        // SAFETY: `new` allocated it so.
        unsafe { alloc::dealloc(self.slots.0.as_ptr(), Self::layout(self.len)) }
    }
}

/// The way to the slots of a [`LinkedSlots`]. Each `unsafe` method's caller promises that this is alive and
/// has that `slot`, and that no write races with another access to the same element or link.
pub(crate) struct Slots<T>(NonNull<u8>, PhantomData<*mut T>);

impl<T> Clone for Slots<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Slots<T> {}

#[allow(clippy::missing_safety_doc, reason = "it is the same for all")]
impl<T> Slots<T> {
    /// The bytes that a group's links take, and its slots.
    const LINKS: usize = if align_of::<T>() > 8 {
        align_of::<T>()
    } else {
        8
    };
    const GROUP: usize = Self::LINKS / size_of::<u16>();

    #[inline(always)]
    fn element(self, slot: usize) -> *mut MaybeUninit<T> {
        let offset = (slot / Self::GROUP + 1) * Self::LINKS + slot * size_of::<T>();
        self.0.as_ptr().wrapping_add(offset).cast()
    }

    /// A hint, on x86-64, that the element or its first page will be read. The slot need not exist.
    #[inline(always)]
    pub(crate) fn prefetch(self, slot: usize) {
        for offset in (0..size_of::<T>().min(4096)).step_by(64) {
            let _line = self.element(slot).cast::<i8>().wrapping_add(offset);
            // SAFETY: it accesses no memory, whatever the address.
            #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
            unsafe {
                std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_line);
            }
        }
    }

    #[inline(always)]
    unsafe fn link_of(self, slot: usize) -> *mut u16 {
        let group = slot / Self::GROUP * Self::GROUP;
        // SAFETY: the caller's promise.
        unsafe {
            self.0
                .add(group * size_of::<T>() + 2 * slot)
                .as_ptr()
                .cast()
        }
    }

    /// Copies the bytes of `value` in. The caller decides later which of the two copies counts.
    #[inline(always)]
    pub(crate) unsafe fn write(self, slot: usize, value: &MaybeUninit<T>) {
        // SAFETY: the slot is the caller's alone, so `value` is elsewhere.
        unsafe { self.element(slot).copy_from_nonoverlapping(value, 1) }
    }

    /// For the caller to move the element out at once.
    #[inline(always)]
    pub(crate) unsafe fn take(self, slot: usize) -> *const T {
        self.element(slot).cast()
    }

    #[inline(always)]
    pub(crate) unsafe fn set_link(self, slot: usize, link: u16) {
        // SAFETY: the caller's promise.
        unsafe { self.link_of(slot).write(link) }
    }

    /// It has been set.
    pub(crate) unsafe fn link(self, slot: usize) -> u16 {
        // SAFETY: the caller's promise.
        unsafe { self.link_of(slot).read() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_aligned_and_apart<T>() {
        for len in [1, 3, 4, 5, 70] {
            let array = LinkedSlots::<T>::new(len);
            let (slots, mut parts) = (array.slots(), Vec::new());
            for slot in 0..len {
                // SAFETY: it has that slot.
                let (element, link) = unsafe { (slots.element(slot), slots.link_of(slot)) };
                assert!(element.is_aligned() && link.is_aligned());
                parts.extend([(element.addr(), size_of::<T>()), (link.addr(), 2)]);
            }
            parts.push((
                slots.0.addr().get() + LinkedSlots::<T>::layout(len).size(),
                0,
            ));
            parts.sort_unstable();
            assert!(parts.windows(2).all(|it| it[0].0 + it[0].1 <= it[1].0));
            assert_eq!(
                parts.last().map(|&(_, size)| size),
                Some(0),
                "one is past the end"
            );
        }
    }

    #[test]
    fn elements_lie_at_their_own_alignment_and_overlap_nothing() {
        assert_aligned_and_apart::<()>();
        assert_aligned_and_apart::<[u8; 3]>();
        assert_aligned_and_apart::<Box<u64>>();
        assert_aligned_and_apart::<[u128; 3]>();
        assert_aligned_and_apart::<crossbeam_utils::CachePadded<u8>>();
    }
}
