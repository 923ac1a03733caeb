//! The first baseline: one ring at the consumer, under an exclusive window lock.
//!
//! It does the least that such a queue can: one read of both ends, then the writes, which the
//! unlock completes. MPI's default handler aborts on an error, so no return code is checked.

use std::ffi::c_int;
use std::ptr;

use mpi::ffi::{self, MPI_Win};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{AsRaw, Communicator, CommunicatorCollectives};

use crate::queues::{CONSUMER, Funnel};

/// Offsets, in words.
const HEAD: usize = 0;
const TAIL: usize = 1;
const CELLS: usize = 2;

pub struct Locked {
    window: MPI_Win,
    capacity: usize,
}

impl Locked {
    pub fn new(world: &SimpleCommunicator, capacity: usize) -> Self {
        let words = if world.rank() == CONSUMER {
            CELLS + capacity
        } else {
            0
        };
        let mut base = ptr::null_mut::<u64>();
        // SAFETY: MPI writes a pointer to `base` and a handle to `window`.
        let window = unsafe {
            let (mut window, base) = (ffi::RSMPI_WIN_NULL, (&raw mut base).cast());
            let (bytes, info) = (8 * words as mpi::Address, ffi::RSMPI_INFO_NULL);
            ffi::MPI_Win_allocate(bytes, 8, info, world.as_raw(), base, &mut window);
            window
        };
        let queue = Self { window, capacity };
        if world.rank() == CONSUMER {
            queue.lock();
            // SAFETY: this rank's part starts with both ends, and it holds the lock.
            unsafe { base.write_bytes(0, CELLS) };
            queue.unlock();
        }
        world.barrier();
        queue
    }

    fn lock(&self) {
        // SAFETY: the window is live.
        unsafe { ffi::MPI_Win_lock(ffi::MPI_LOCK_EXCLUSIVE as c_int, CONSUMER, 0, self.window) };
    }

    fn unlock(&self) {
        // SAFETY: the window is live.
        unsafe { ffi::MPI_Win_unlock(CONSUMER, self.window) };
    }

    /// # Safety
    /// `words` is left alone until the next flush or unlock.
    unsafe fn get(&self, offset: usize, words: &mut [u64]) {
        let (to, n) = (words.as_mut_ptr().cast(), words.len() as c_int);
        // SAFETY: the caller's promise.
        unsafe {
            let word = ffi::RSMPI_UINT64_T;
            ffi::MPI_Get(to, n, word, CONSUMER, offset as _, n, word, self.window);
        }
    }

    /// # Safety
    /// As for `get`.
    unsafe fn put(&self, offset: usize, words: &[u64]) {
        let (from, n) = (words.as_ptr().cast(), words.len() as c_int);
        // SAFETY: the caller's promise.
        unsafe {
            let word = ffi::RSMPI_UINT64_T;
            ffi::MPI_Put(from, n, word, CONSUMER, offset as _, n, word, self.window);
        }
    }

    /// Takes the lock, and returns how many elements have been popped and pushed.
    fn lock_and_read_ends(&self) -> [usize; 2] {
        let mut ends = [0; 2];
        self.lock();
        // SAFETY: the flush completes the read. With `MPI_Win_flush_local`, which should be enough,
        // this queue loses elements under Open MPI 4.1's `pt2pt`.
        unsafe {
            self.get(HEAD, &mut ends);
            ffi::MPI_Win_flush(CONSUMER, self.window);
        }
        ends.map(|end| end as usize)
    }
}

impl Funnel for Locked {
    fn push(&mut self, values: &[u64]) -> usize {
        let [head, tail] = self.lock_and_read_ends();
        let cell = tail % self.capacity;
        let room = (self.capacity - (tail - head)).min(self.capacity - cell);
        let count = values.len().min(room);
        let new_tail = [(tail + count) as u64];
        // SAFETY: the unlock completes both writes.
        unsafe {
            self.put(CELLS + cell, &values[..count]);
            self.put(TAIL, &new_tail);
        }
        self.unlock();
        count
    }

    fn pop(&mut self, max: usize, out: &mut Vec<u64>) {
        let [head, tail] = self.lock_and_read_ends();
        let cell = head % self.capacity;
        let count = max.min(tail - head).min(self.capacity - cell);
        let new_head = [(head + count) as u64];
        out.resize(count, 0);
        if count > 0 {
            // SAFETY: the unlock completes both operations.
            unsafe {
                self.get(CELLS + cell, out);
                self.put(HEAD, &new_head);
            }
        }
        self.unlock();
    }
}

impl Drop for Locked {
    fn drop(&mut self) {
        // SAFETY: the window is live, and is not used again.
        unsafe { ffi::MPI_Win_free(&mut self.window) };
    }
}
