//! Loading and unloading the library in `library/`, and threads to call it on.

use std::ffi::{CStr, CString, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{env, fs, process, ptr, thread};

use plugin::{Calls, Subject, Table};

/// The host's own copy.
pub static HOST: &Table = &plugin::PLUGIN_TABLE;

/// Picks one structure's calls out of any copy's table.
pub type Pick<S> = fn(&Table) -> &Calls<S>;

/// Runs `work` on a thread that has exited, destructors and all, when this returns.
pub fn on_a_thread<X: Send>(work: impl FnOnce() -> X + Send) -> X {
    thread::scope(|scope| scope.spawn(work).join().unwrap())
}

/// Keeps the other tests out. Their libraries could be mapped where ours was, and hide a jump to it.
pub fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The library under a name of its own, so that it shares no statics with another.
pub struct Library(PathBuf);

impl Library {
    pub fn new() -> Self {
        static COPIES: AtomicUsize = AtomicUsize::new(0);
        let built = env::current_exe().unwrap().with_file_name("libplugin.so");
        let name = format!(
            "plugin-{}-{}.so",
            process::id(),
            COPIES.fetch_add(1, Relaxed)
        );
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::copy(built, &path).unwrap();
        Self(path)
    }

    fn open(&self, flags: i32) -> *mut c_void {
        let path = CString::new(self.0.as_os_str().as_bytes()).unwrap();
        // SAFETY: the library runs nothing of its own when it is loaded.
        unsafe { libc::dlopen(path.as_ptr(), libc::RTLD_NOW | flags) }
    }

    pub fn load(&self) -> Plugin {
        let handle = self.open(0);
        // SAFETY: a call that failed has left a message.
        assert!(!handle.is_null(), "{:?}", unsafe {
            CStr::from_ptr(libc::dlerror())
        });
        Plugin(handle)
    }

    pub fn is_loaded(&self) -> bool {
        let handle = self.open(libc::RTLD_NOLOAD);
        (!handle.is_null()).then(|| Plugin(handle)).is_some()
    }

    /// Loads it, runs `work` on a thread that then exits, and sees that it is gone again.
    pub fn visit(&self, work: impl FnOnce(&Table) + Send) {
        self.load_for(work);
        assert!(!self.is_loaded(), "something keeps the library loaded");
    }

    /// The same with one structure, which may be of the kind that keeps it loaded.
    pub fn visit_with<S: Subject, X: Send>(
        &self,
        pick: Pick<S>,
        work: impl FnOnce(&Calls<S>) -> X + Send,
    ) -> X {
        let result = self.load_for(|table| work(pick(table)));
        assert_eq!(self.is_loaded(), S::keeps_the_library(), "is it loaded?");
        result
    }

    fn load_for<X: Send>(&self, work: impl FnOnce(&Table) -> X + Send) -> X {
        let plugin = self.load();
        let table = plugin.table();
        on_a_thread(|| work(table))
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        fs::remove_file(&self.0).unwrap();
    }
}

/// Dropping it is `dlclose`.
pub struct Plugin(*mut c_void);

impl Plugin {
    pub fn table(&self) -> &Table {
        // SAFETY: the handle is open, and the library was built with the host from one source.
        let table = unsafe {
            libc::dlsym(self.0, c"PLUGIN_TABLE".as_ptr())
                .cast::<Table>()
                .as_ref()
        };
        let table = table.expect("the library exports it");
        assert!(!ptr::eq(table, HOST));
        table
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and nothing borrows its table.
        assert_eq!(unsafe { libc::dlclose(self.0) }, 0);
    }
}
