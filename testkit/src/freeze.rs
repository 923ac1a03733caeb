//! Stops a thread at whatever instruction it has reached, as a scheduler or a debugger may.
//!
//! **The freezer** sends `SIGUSR1` and reads the thread's answer from a socket. **The handler**
//! answers, then sleeps in a `read` of its own until it is thawed. If the thread is inside the
//! allocator, whose locks would stop the others whatever the queue does, the handler declines and
//! the freezer asks again.
//!
//! The program must have installed the counting allocator. Without Unix signals it still compiles,
//! and nothing is ever frozen.

pub use system::Freezer;

/// Whether [`Freezer::freeze`] can stop a thread on this system.
pub const SUPPORTED: bool = cfg!(unix);

#[cfg(unix)]
mod system {
    use std::cell::Cell;
    use std::io::{Read, Write};
    use std::os::fd::{AsRawFd, RawFd};
    use std::os::unix::net::UnixStream;
    use std::sync::{Mutex, MutexGuard, Once, PoisonError};
    use std::time::Duration;
    use std::{mem, ptr, thread};

    use crate::heap;

    const STOPPED: u8 = 1;
    const DECLINED: u8 = 0;

    thread_local! {
        /// The handler's end of the socket.
        static SOCKET: Cell<RawFd> = const { Cell::new(-1) };
    }

    /// The means to stop one thread.
    #[derive(Debug)]
    pub struct Freezer {
        /// The `pthread_t` of the thread inside `expose`. It cannot leave while this is locked.
        target: Mutex<Option<usize>>,
        ours: UnixStream,
        theirs: UnixStream,
    }

    /// A thread that stays stopped until this is dropped.
    #[derive(Debug)]
    pub struct Frozen<'a> {
        socket: &'a UnixStream,
        _target: MutexGuard<'a, Option<usize>>,
    }

    impl Freezer {
        pub fn new() -> Self {
            heap::assert_installed();
            static HANDLER: Once = Once::new();
            HANDLER.call_once(install_handler);
            let (ours, theirs) = UnixStream::pair().expect("cannot open a socket pair");
            Self {
                target: Mutex::new(None),
                ours,
                theirs,
            }
        }

        /// Runs `work`, during which this thread may be frozen.
        ///
        /// A thread's first use of a thread-local may call `malloc` behind the counting allocator's
        /// back, so make a first call to the queue before this.
        pub fn expose<X>(&self, work: impl FnOnce() -> X) -> X {
            struct Withdraw<'a>(&'a Freezer);

            impl Drop for Withdraw<'_> {
                fn drop(&mut self) {
                    *self.0.target() = None;
                }
            }

            SOCKET.set(self.theirs.as_raw_fd());
            // SAFETY: it has no preconditions.
            let me = unsafe { libc::pthread_self() } as usize;
            let earlier = self.target().replace(me);
            assert!(earlier.is_none(), "a freezer serves one thread at a time");
            let _withdraw = Withdraw(self);
            work()
        }

        /// Returns once the thread has stopped. `None` if no thread is inside `expose`.
        pub fn freeze(&self) -> Option<Frozen<'_>> {
            loop {
                let target = self.target();
                // SAFETY: the thread is alive, because it needs the lock to leave `expose`.
                let error = unsafe { libc::pthread_kill((*target)? as _, libc::SIGUSR1) };
                assert_eq!(error, 0, "cannot signal the thread");
                let mut answer = [DECLINED];
                (&self.ours).read_exact(&mut answer).expect("no answer");
                if answer == [STOPPED] {
                    return Some(Frozen {
                        socket: &self.ours,
                        _target: target,
                    });
                }
                drop(target);
                // Let it move on.
                thread::sleep(Duration::from_micros(20));
            }
        }

        fn target(&self) -> MutexGuard<'_, Option<usize>> {
            self.target.lock().unwrap_or_else(PoisonError::into_inner)
        }
    }

    impl Drop for Frozen<'_> {
        fn drop(&mut self) {
            self.socket.write_all(&[0]).expect("cannot thaw the thread");
        }
    }

    fn install_handler() {
        // SAFETY: zeros are a valid `sigaction`, and the handler is async-signal-safe.
        let error = unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            action.sa_sigaction = stop_here as extern "C" fn(libc::c_int) as usize;
            action.sa_flags = libc::SA_RESTART;
            libc::sigemptyset(&mut action.sa_mask);
            libc::sigaction(libc::SIGUSR1, &action, ptr::null_mut())
        };
        assert_eq!(error, 0, "cannot install the signal handler");
    }

    /// Both calls succeed, so `errno` is left as the thread had it.
    extern "C" fn stop_here(_signal: libc::c_int) {
        let socket = SOCKET.get();
        if socket < 0 {
            return;
        }
        let mut byte = if heap::in_allocator() {
            DECLINED
        } else {
            STOPPED
        };
        // SAFETY: the buffer is one byte long, and the socket outlives `expose`.
        unsafe {
            libc::write(socket, (&raw const byte).cast(), 1);
            if byte == STOPPED {
                libc::read(socket, (&raw mut byte).cast(), 1);
            }
        }
    }
}

#[cfg(not(unix))]
mod system {
    #[derive(Debug)]
    pub struct Freezer;

    #[derive(Debug)]
    pub struct Frozen;

    impl Freezer {
        pub fn new() -> Self {
            Self
        }

        pub fn expose<X>(&self, work: impl FnOnce() -> X) -> X {
            work()
        }

        pub fn freeze(&self) -> Option<Frozen> {
            None
        }
    }
}
