//! The meter and the freezer do what the other tests take for granted.

use std::hint::black_box;
use std::thread;

use testkit::heap::{self, Meter};

#[test]
fn a_meter_follows_an_allocation_wherever_it_goes() {
    let meter = Meter::new();
    let mut bytes = meter.measure(|| black_box(Vec::<u8>::with_capacity(100)));
    assert_eq!(meter.live(), 100);
    meter.measure(|| bytes.reserve_exact(300));
    assert_eq!((meter.live(), meter.peak()), (300, 300));
    assert_eq!(meter.allocations(), 1);
    thread::spawn(|| drop(black_box(bytes))).join().unwrap();
    assert_eq!(meter.allocations(), 0);
    assert_eq!((meter.live(), meter.take_peak(), meter.peak()), (0, 300, 0));
}

#[test]
fn a_meter_counts_nothing_else() {
    let (meter, other) = (Meter::new(), Meter::new());
    let allocate = || drop(black_box(Box::new(0u64)));
    meter.measure(|| {
        other.measure(allocate);
        heap::unmeasured(allocate);
    });
    allocate();
    assert_eq!((meter.peak(), other.peak()), (0, 8));
}

#[test]
fn every_call_of_the_allocator_is_counted_for_its_own_thread() {
    let calls = heap::calls_in(|| {
        let mut bytes = black_box(Vec::<u8>::with_capacity(100));
        bytes.reserve_exact(300);
        drop(black_box(bytes));
    });
    assert_eq!((calls.all, calls.frees), (3, 1));
    assert_eq!(heap::calls_in(|| {}).all, 0);
}

#[test]
#[cfg(unix)]
fn a_frozen_thread_stands_still_until_it_is_thawed() {
    use std::sync::atomic::Ordering::Relaxed;
    use std::sync::atomic::{AtomicBool, AtomicU64};
    use std::time::Duration;

    let freezer = testkit::freeze::Freezer::new();
    let (rounds, done) = (AtomicU64::new(0), AtomicBool::new(false));
    let nap = || thread::sleep(Duration::from_millis(1));
    let moved = thread::scope(|scope| {
        scope.spawn(|| {
            freezer.expose(|| {
                while !done.load(Relaxed) {
                    drop(black_box(Box::new(rounds.fetch_add(1, Relaxed))));
                }
            })
        });
        let mut seen = 0;
        let moved = [(); 10].map(|()| {
            while rounds.load(Relaxed) == seen {
                nap();
            }
            let _frozen = freezer.freeze();
            seen = rounds.load(Relaxed);
            nap();
            rounds.load(Relaxed) - seen
        });
        done.store(true, Relaxed);
        moved
    });
    assert_eq!(moved, [0; 10]);
    assert!(freezer.freeze().is_none());
}
