//! Keeps the library that holds this copy of the crate in memory.
//!
//! A `crossbeam-epoch` collector stores function pointers, the caller's and its own, and has no way
//! to give them back while a thread is pinned. Another copy of the crate may run them at any later
//! time. So a copy that touches a collector first makes sure that it is never unloaded.

use std::ffi::c_void;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

/// The first call takes the dynamic loader's lock. It changes nothing in an executable.
#[inline]
pub(super) fn stay_loaded() {
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    // Acquire: the store below. Threads that race here each take a reference, which does no harm.
    if !IS_DONE.load(Acquire) {
        keep_library_at((&raw const IS_DONE).cast());
        IS_DONE.store(true, Release);
    }
}

#[cold]
#[allow(unused_variables, reason = "some targets cannot unload a library")]
fn keep_library_at(address: *const c_void) {
    #[cfg(all(
        any(
            target_os = "android",
            target_os = "dragonfly",
            target_os = "freebsd",
            target_os = "illumos",
            target_os = "linux",
            target_os = "netbsd",
            target_os = "openbsd",
            target_os = "solaris",
            target_vendor = "apple",
        ),
        not(any(miri, target_feature = "crt-static")),
    ))]
    // SAFETY: `dladdr` fills `found` with a name that lasts while this code is loaded, and
    // `RTLD_NOLOAD` runs no code. The handle is a reference that is never closed.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(address, &mut found) != 0
            && libc::dlopen(found.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD).is_null()
        {
            // It is the executable. The program's next `dlerror` should not hear of this.
            libc::dlerror();
        }
    }

    #[cfg(all(windows, not(miri)))]
    {
        #[link(name = "kernel32")]
        unsafe extern "system" {
            fn GetModuleHandleExW(flags: u32, name: *const u16, module: *mut *mut c_void) -> i32;
        }
        const PIN: u32 = 1;
        const FROM_ADDRESS: u32 = 4;
        let mut module = std::ptr::null_mut();
        // SAFETY: with `FROM_ADDRESS` the name is any address in the module, and is not read.
        unsafe { GetModuleHandleExW(PIN | FROM_ADDRESS, address.cast(), &mut module) };
    }
}
