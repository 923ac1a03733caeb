//! A host and a plugin, each with its own copy of the crate, share queues. Then the plugin goes.

use std::ffi::{CStr, CString, c_void};
use std::process::Command;
use std::thread;

use mpi::environment::Universe;
use waitless::slot::mpi::{Endpoint, create};
use waitless::slot::{Consumer, Producer};

use crate::{World, until};

/// Builds `plugin.rs`, which a test cannot name as a dependency.
pub fn build_plugin() {
    let output = Command::new(env!("CARGO"))
        .args("build --features mpi --example mpi_plugin --profile test --target-dir".split(' '))
        .arg(TARGET)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", crate::text_of(&output));
}

const TARGET: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/..");

struct Plugin(*mut c_void);

impl Plugin {
    fn load() -> Self {
        let path = CString::new(format!("{TARGET}/debug/examples/libmpi_plugin.so")).unwrap();
        // SAFETY: the library runs no code of its own as it loads.
        let library = unsafe { libc::dlopen(path.as_ptr(), libc::RTLD_NOW) };
        assert!(!library.is_null());
        Self(library)
    }

    /// # Safety
    /// `F` is the function's type, and it is not called after the plugin is dropped.
    unsafe fn function<F>(&self, name: &CStr) -> F {
        // SAFETY: the caller's promise.
        unsafe {
            let function = libc::dlsym(self.0, name.as_ptr());
            assert!(!function.is_null());
            std::mem::transmute_copy(&function)
        }
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        // SAFETY: none of its functions is called again.
        assert_eq!(unsafe { libc::dlclose(self.0) }, 0);
    }
}

/// Each copy pushes on a thread of its own, to a queue that the plugin made.
pub fn share_a_local_queue() {
    type Push = fn(&mut Producer<u32>, u32) -> Result<(), u32>;
    type Make = fn() -> (Vec<Producer<u32>>, Consumer<u32>);
    const EACH: u32 = 2000;

    let plugin = Plugin::load();
    // SAFETY: these are their types in `plugin.rs`, and the threads are joined in time.
    let (make, push): (Make, Push) = unsafe {
        (
            plugin.function(c"make_local"),
            plugin.function(c"push_local"),
        )
    };
    let (mut producers, mut consumer) = make();
    thread::scope(|scope| {
        for ((producer, push), parity) in producers.iter_mut().zip([push, Producer::push]).zip(0..)
        {
            scope.spawn(move || {
                (0..EACH).for_each(|number| until(|| push(producer, 2 * number + parity).is_ok()))
            });
        }
        let mut popped = Vec::new();
        until(|| {
            consumer.pop_batch(32, &mut popped);
            popped.len() == 2 * EACH as usize
        });
        // The sort is stable, so it keeps each thread's own order.
        popped.sort_by_key(|value| value % 2);
        let sent = (0..2).flat_map(|parity| (0..EACH).map(move |number| 2 * number + parity));
        assert!(popped.into_iter().eq(sent));
    });
    drop(plugin);
    producers[0].push(7).unwrap();
    assert_eq!(consumer.pop(), Some(7));
}

/// Each copy pushes to a queue that the other made, and drops it. `MPI_Finalize` frees both.
pub fn share_mpi_queues(universe: Universe) {
    let (world, plugin) = (universe.world(), Plugin::load());
    // SAFETY: this is its type in `plugin.rs`.
    let make: fn(&World) -> Endpoint<u8> = unsafe { plugin.function(c"make") };
    // SAFETY: likewise.
    let push_and_drop: fn(Endpoint<u8>) = unsafe { plugin.function(c"push_and_drop") };
    match (create(&world, 0, 1).unwrap(), make(&world)) {
        (Endpoint::Consumer(hosts), Endpoint::Consumer(plugins)) => {
            drop(plugin);
            for mut queue in [hosts, plugins] {
                until(|| queue.is_disconnected().unwrap());
                assert_eq!([queue.pop(), queue.pop()], [Ok(Some(1)), Ok(None)]);
            }
        }
        (hosts, Endpoint::Producer(mut plugins)) => {
            push_and_drop(hosts);
            drop(plugin);
            plugins.push(1).unwrap();
        }
        _ => unreachable!("rank 0 consumes both"),
    }
}
