//! Tests the channels' futex with no dependency but `libc`: see `.ci/i686`.
#![cfg(all(test, target_os = "linux"))]

use std::time::{Duration, Instant};

use futex::Futex;

#[allow(dead_code, reason = "its tests use a part")]
#[path = "../../src/channel/wait/futex/linux.rs"]
mod futex;

mod sync {
    pub use std::sync::atomic;
}

/// `libc` is given the width by an unstable setting, which it could come to ignore.
#[cfg(target_pointer_width = "32")]
#[test]
fn time_t_has_the_width_that_was_asked_for() {
    let asked = std::env::var("TIME_BITS").expect("`.ci/i686` sets it");
    assert_eq!((8 * size_of::<libc::timespec>() / 2).to_string(), asked);
}

/// A caller would try again until its deadline, so it would only spin if these were misread.
#[test]
fn a_sleep_lasts_for_both_the_seconds_and_the_nanoseconds_of_its_timeout() {
    let (timeout, start) = (Duration::from_millis(1100), Instant::now());
    Futex::new(0).wait(0, Some(timeout));
    let slept = start.elapsed();
    assert!(slept >= timeout, "it woke after {slept:?}");
}

#[test]
fn the_longest_timeout_is_not_cut_short() {
    let futex = Futex::new(0);
    let start = Instant::now();
    std::thread::scope(|scope| {
        let sleeper = scope.spawn(|| {
            futex.wait(0, Some(Duration::MAX));
            start.elapsed()
        });
        let delay = Duration::from_millis(100);
        std::thread::sleep(delay);
        futex.word.store(1, std::sync::atomic::Ordering::Relaxed);
        futex.bell().ring();
        assert!(sleeper.join().unwrap() >= delay);
    });
}
