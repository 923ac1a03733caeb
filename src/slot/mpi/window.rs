//! An MPI window, and one-sided operations on it that are complete when they return.
//!
//! MPI keeps concurrent accumulates on one location atomic, element by element, only if they have
//! the same predefined datatype and, by default, the same operation or `MPI_NO_OP`. MPI 3.1 does
//! not say whether `MPI_Compare_and_swap` may be among them, and a plain get or load may not. So
//! every access to a word here is `MPI_SUM` on `MPI_UINT64_T`: a read adds zero, and a write adds
//! the difference. Cells move by put and get, and a ring's length keeps those from overlapping.
//!
//! A rank reaches its own part through MPI too, never by a load or a store. That is correct in both
//! of MPI's memory models.

use std::ffi::{c_int, c_void};
use std::marker::PhantomData;
use std::ops::Range;
use std::{array, mem, ptr};

use mpi::ffi::{self, MPI_Win};
use mpi::{Address, Rank};

use super::error::{Error, call};
use super::group::Group;

pub(super) const WORD: usize = size_of::<u64>();

/// The most bytes in any rank's part: MPI counts them in a C `int`.
pub(super) const MAX_BYTES: usize = c_int::MAX as usize;

/// Offsets are in bytes. The caller keeps them within the target's part, and makes no call after
/// an error or after [`free`].
pub(super) struct Window {
    raw: MPI_Win,
    /// Every buffer that MPI is given is in here. After an error, operations may be left pending
    /// on it, so then it is leaked.
    staging: Vec<u64>,
    /// MPI may have been initialized for one thread only.
    stays_on_its_thread: PhantomData<*const ()>,
}

/// Collectively allocates a window. This rank's part has `bytes` bytes and starts with `words`.
pub(super) fn allocate(group: &Group, bytes: usize, words: &[u64]) -> Result<MPI_Win, Error> {
    assert!(size_of_val(words) <= bytes && bytes <= MAX_BYTES);
    let mut base = ptr::null_mut::<u8>();
    // SAFETY: MPI writes a pointer to `base` and a handle to `raw`.
    let (raw, allocated) = unsafe {
        let (mut raw, info) = (ffi::RSMPI_WIN_NULL, ffi::RSMPI_INFO_NULL);
        let (size, base) = (bytes as Address, (&raw mut base).cast());
        let allocated = call!(MPI_Win_allocate(size, 1, info, group.raw(), base, &mut raw));
        (raw, allocated)
    };
    // Freeing is collective, so a window that only some ranks got has to stay.
    group.all_succeed(allocated)?;

    // SAFETY: the words fit, and no rank touches the window until `all_succeed` has returned.
    let open = || unsafe {
        call!(MPI_Win_set_errhandler(raw, ffi::RSMPI_ERRORS_RETURN))?;
        // One shared epoch for the window's whole life. Nobody ever takes an exclusive lock.
        call!(MPI_Win_lock_all(0, raw))?;
        base.copy_from_nonoverlapping(words.as_ptr().cast(), size_of_val(words));
        call!(MPI_Win_sync(raw))
    };
    if let Err(error) = group.all_succeed(open()) {
        // SAFETY: the window is live, and every rank is here.
        let _ = unsafe { free(raw) };
        return Err(error);
    }
    Ok(raw)
}

/// Collectively frees a window.
///
/// # Safety
/// It is live, and is not used again.
pub(super) unsafe fn free(mut raw: MPI_Win) -> Result<(), Error> {
    // SAFETY: the caller's promise. The other ranks wait in `MPI_Win_free`, so that is called even
    // if the unlock fails.
    unsafe { call!(MPI_Win_unlock_all(raw)).and(call!(MPI_Win_free(&mut raw))) }
}

impl Window {
    pub(super) fn new(raw: MPI_Win) -> Self {
        Self {
            raw,
            staging: Vec::new(),
            stays_on_its_thread: PhantomData,
        }
    }

    /// Lets `start` begin operations on `rank`, with `bytes` of staging, and completes them.
    fn complete(
        &mut self,
        rank: Rank,
        bytes: usize,
        start: impl FnOnce(MPI_Win, &mut [u64]) -> Result<(), Error>,
    ) -> Result<&[u64], Error> {
        let (raw, words) = (self.raw, bytes.div_ceil(WORD));
        if self.staging.len() < words {
            self.staging.resize(words, 0);
        }
        let outcome = start(raw, &mut self.staging[..words])
            // SAFETY: the window is live and in its epoch.
            .and_then(|()| unsafe { call!(MPI_Win_flush(rank, raw)) });
        if let Err(error) = outcome {
            mem::forget(mem::take(&mut self.staging));
            return Err(error);
        }
        Ok(&self.staging[..words])
    }

    /// Adds each delta to the word at its offset, in no promised order, and returns the old values.
    pub(super) fn fetch_add<const N: usize>(
        &mut self,
        rank: Rank,
        additions: [(usize, u64); N],
    ) -> Result<[u64; N], Error> {
        let staged = self.complete(rank, 2 * N * WORD, |raw, staging| {
            for (pair, (offset, delta)) in staging.chunks_exact_mut(2).zip(additions) {
                pair[1] = delta;
                let (old, at) = (pair.as_mut_ptr(), offset as Address);
                // SAFETY: both words are staged.
                unsafe {
                    let (word, sum) = (ffi::RSMPI_UINT64_T, ffi::RSMPI_SUM);
                    let (from, to) = (old.add(1).cast(), old.cast());
                    call!(MPI_Fetch_and_op(from, to, word, rank, at, sum, raw))?;
                }
            }
            Ok(())
        })?;
        Ok(array::from_fn(|index| staged[2 * index]))
    }

    /// Reads `count` words in one operation. Each is atomic by itself.
    pub(super) fn read_words(
        &mut self,
        rank: Rank,
        offset: usize,
        count: usize,
    ) -> Result<&[u64], Error> {
        let staged = self.complete(rank, 2 * count * WORD, |raw, staging| {
            let (out, zeros) = staging.split_at_mut(count);
            zeros.fill(0);
            let (out, zeros) = (out.as_mut_ptr().cast(), zeros.as_ptr().cast());
            let (n, at) = (count as c_int, offset as Address);
            // SAFETY: both arrays are staged, and have `n` words.
            unsafe {
                let (word, sum) = (ffi::RSMPI_UINT64_T, ffi::RSMPI_SUM);
                call!(MPI_Get_accumulate(
                    zeros, n, word, out, n, word, rank, at, n, word, sum, raw
                ))
            }
        })?;
        Ok(&staged[..count])
    }

    /// Writes to `ranges` of a rank's part. `fill` gives their bytes, laid end to end.
    pub(super) fn put(
        &mut self,
        rank: Rank,
        ranges: &[Range<usize>],
        fill: impl FnOnce(&mut [u8]),
    ) -> Result<(), Error> {
        let bytes = ranges.iter().map(Range::len).sum();
        self.complete(rank, bytes, |raw, staging| {
            fill(&mut bytemuck::cast_slice_mut(staging)[..bytes]);
            // SAFETY: each piece is staged, and has `n` bytes.
            pieces(ranges, staging).try_for_each(|(from, n, at)| unsafe {
                let byte = ffi::RSMPI_UINT8_T;
                call!(MPI_Put(from, n, byte, rank, at, n, byte, raw))
            })
        })
        .map(drop)
    }

    /// Reads `ranges` of a rank's part, and returns their bytes, laid end to end.
    pub(super) fn get(&mut self, rank: Rank, ranges: &[Range<usize>]) -> Result<&[u8], Error> {
        let bytes = ranges.iter().map(Range::len).sum();
        let staged = self.complete(rank, bytes, |raw, staging| {
            // SAFETY: each piece is staged, and has `n` bytes.
            pieces(ranges, staging).try_for_each(|(to, n, at)| unsafe {
                let byte = ffi::RSMPI_UINT8_T;
                call!(MPI_Get(to, n, byte, rank, at, n, byte, raw))
            })
        })?;
        Ok(&bytemuck::cast_slice(staged)[..bytes])
    }
}

/// For each of `ranges` that is not empty: its place in `staging`, its length and its offset.
fn pieces(
    ranges: &[Range<usize>],
    staging: &mut [u64],
) -> impl Iterator<Item = (*mut c_void, c_int, Address)> {
    let mut rest: &mut [u8] = bytemuck::cast_slice_mut(staging);
    let ranges = ranges.iter().filter(|range| !range.is_empty());
    ranges.map(move |range| {
        let piece;
        (piece, rest) = mem::take(&mut rest).split_at_mut(range.len());
        (
            piece.as_mut_ptr().cast(),
            range.len() as c_int,
            range.start as Address,
        )
    })
}
