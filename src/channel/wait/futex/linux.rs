//! Sleeping on a word, with the system call made for it. Neither side takes a lock.

use std::ptr;
use std::time::Duration;

use crate::sync::atomic::AtomicU32;

/// A C `long`, except on x32, which makes the 64-bit system calls.
#[cfg(not(target_arch = "x86_64"))]
type KernelLong = libc::c_long;
#[cfg(target_arch = "x86_64")]
type KernelLong = i64;

/// What `SYS_futex` reads. Its manual says `timespec`, but on a 32-bit target that may have a 64-bit
/// `time_t`, while the call's layout is fixed. A relative timeout fits in either width.
///
/// The 32-bit targets that have only `futex_time64` lack the 64-bit atomics that the crate needs.
#[repr(C)]
struct Timeout {
    seconds: KernelLong,
    nanoseconds: KernelLong,
}

pub(super) struct Futex {
    pub(super) word: AtomicU32,
}

impl Futex {
    pub(super) fn new(word: u32) -> Self {
        let word = AtomicU32::new(word);
        Self { word }
    }

    /// Sleeps if the word is `expected`. It may return at any time. Returns whether the timeout
    /// is known to have run out.
    pub(super) fn wait(&self, expected: u32, timeout: Option<Duration>) -> bool {
        let timeout = timeout.map(|timeout| Timeout {
            seconds: timeout.as_secs().min(i32::MAX as u64) as KernelLong,
            nanoseconds: timeout.subsec_nanos() as KernelLong,
        });
        let timeout = timeout.as_ref().map_or(ptr::null(), ptr::from_ref);
        let operation = libc::FUTEX_WAIT | libc::FUTEX_PRIVATE_FLAG;
        // SAFETY: the call only reads the word and the timeout, which outlive it.
        unsafe { libc::syscall(libc::SYS_futex, &self.word, operation, expected, timeout) };
        false
    }

    /// Call it after changing the word. The sleeper is awake once the result has been rung.
    pub(super) fn bell(&self) -> Bell {
        Bell(&self.word)
    }
}

/// It may outlive its futex.
pub(super) struct Bell(*const AtomicU32);

// SAFETY: nothing is read or written through the pointer.
unsafe impl Send for Bell {}

impl Bell {
    pub(super) fn ring(self) {
        let operation = libc::FUTEX_WAKE | libc::FUTEX_PRIVATE_FLAG;
        // SAFETY: the kernel uses the address only as a key. If it has been reused, someone wakes
        // for no reason, which every user of a futex allows for.
        unsafe { libc::syscall(libc::SYS_futex, self.0, operation, 1) };
    }
}
