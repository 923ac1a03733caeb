//! Threads that call from a `pthread_key_create` destructor, when Rust's own have run.

use std::ffi::c_void;
use std::ptr;
use std::sync::Barrier;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use waitless::{Queue, Sequential, Universal};

use crate::host::{Library, alone, on_a_thread};

/// glibc's `PTHREAD_DESTRUCTOR_ITERATIONS`.
const ROUNDS: usize = 4;
const THREADS: usize = 50 * ROUNDS;
/// One id for the thread, one for the test, and some for other tests' threads that are exiting.
const FEW: usize = 8;

struct Farewell<'a> {
    key: libc::pthread_key_t,
    rounds_to_skip: usize,
    call: &'a (dyn Fn() + Sync),
}

/// Runs a thread that does `early`, and then `call` from a key's destructor in the given round.
fn with_farewell(round: usize, early: &(dyn Fn() + Sync), call: &(dyn Fn() + Sync)) {
    unsafe extern "C" fn destructor(value: *mut c_void) {
        // SAFETY: `with_farewell` lends it to this thread until the thread is joined.
        let farewell = unsafe { &mut *value.cast::<Farewell>() };
        if farewell.rounds_to_skip == 0 {
            return (farewell.call)();
        }
        farewell.rounds_to_skip -= 1;
        // SAFETY: the key exists. Setting it again asks for another round.
        unsafe { libc::pthread_setspecific(farewell.key, value) };
    }

    let mut farewell = Farewell {
        key: 0,
        rounds_to_skip: round,
        call,
    };
    // SAFETY: the key's only value is a `Farewell`, and it is deleted after its one thread has gone.
    unsafe {
        assert_eq!(
            libc::pthread_key_create(&mut farewell.key, Some(destructor)),
            0
        );
        let lent = &mut farewell;
        on_a_thread(move || {
            early();
            libc::pthread_setspecific(lent.key, ptr::from_mut(lent).cast());
        });
        libc::pthread_key_delete(farewell.key);
    }
}

/// One thread after another, in each round in turn.
fn many_farewells(early: &(dyn Fn() + Sync), call: &(dyn Fn() + Sync)) {
    (0..THREADS).for_each(|thread| with_farewell(thread % ROUNDS, early, call));
}

fn assert_few_records(queue: &Queue<u64>, pushes: usize) {
    let stats = queue.stats();
    assert_eq!(stats.len, pushes);
    assert!(stats.threads <= FEW, "{stats:?}");
}

#[test]
fn a_first_call_leaks_no_id() {
    let (_alone, queue) = (alone(), Queue::new());
    many_farewells(&|| (), &|| queue.push(0));
    assert_few_records(&queue, THREADS);
}

#[test]
fn a_later_call_leaks_no_id() {
    let (_alone, queue) = (alone(), Queue::new());
    many_farewells(&|| queue.push(0), &|| queue.push(0));
    assert_few_records(&queue, 2 * THREADS);
}

#[test]
fn a_first_call_through_a_plugin_leaks_no_id() {
    let (_alone, queue, library) = (alone(), Queue::new(), Library::new());
    let plugin = library.load();
    let put = plugin.table().hazard_lane.put;
    many_farewells(&|| (), &|| put(&queue, 0));
    drop(plugin);
    assert_few_records(&queue, THREADS);
}

#[test]
fn a_first_call_leaks_no_replica() {
    struct Calls<'a> {
        count: usize,
        clones: &'a AtomicUsize,
    }

    impl Clone for Calls<'_> {
        fn clone(&self) -> Self {
            self.clones.fetch_add(1, Relaxed);
            Self { ..*self }
        }
    }

    impl Sequential for Calls<'_> {
        type Operation = ();
        type Response = ();

        fn apply(&mut self, (): &()) {
            self.count += 1;
        }
    }

    let (_alone, clones) = (alone(), &AtomicUsize::new(0));
    let calls = Universal::new(Calls { count: 0, clones });
    many_farewells(&|| (), &|| calls.apply(()));
    assert_eq!(calls.read(|calls| calls.count), THREADS);
    assert!(clones.load(Relaxed) <= FEW, "{clones:?}");
}

#[test]
fn a_thread_in_its_last_destructor_keeps_its_id_and_outlives_dlclose() {
    let (_alone, queue, library) = (alone(), Queue::new(), Library::new());
    let (plugin, step) = (library.load(), Barrier::new(2));
    // The plugin takes over the host's seats from the queue, and its first thread this one's.
    on_a_thread(|| queue.push(0));
    let put = plugin.table().hazard_lane.put;
    let call = || {
        put(&queue, 1);
        step.wait();
        step.wait();
        queue.push(3);
    };
    std::thread::scope(|scope| {
        scope.spawn(|| with_farewell(ROUNDS - 1, &|| (), &call));
        step.wait();
        let threads = on_a_thread(|| {
            put(&queue, 2);
            queue.stats().threads
        });
        drop(plugin);
        step.wait();
        assert_eq!(threads, 2);
    });
    assert!(queue.into_iter().eq([0, 1, 2, 3]));
}
