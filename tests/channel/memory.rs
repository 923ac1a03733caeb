//! What a channel allocates.

use testkit::heap::Meter;
use waitless::channel::{bounded, unbounded};

use crate::task::Task;

#[test]
fn the_largest_capacity_costs_no_more_than_the_smallest() {
    let (smallest, largest) = (Meter::new(), Meter::new());
    let _ends = smallest.measure(|| bounded::<i32>(1));
    let (sender, receiver) = largest.measure(|| bounded(usize::MAX));
    assert_eq!(largest.peak(), smallest.peak());
    assert!(largest.peak() < 4096, "{} bytes", largest.peak());

    assert_eq!(sender.capacity(), Some(usize::MAX));
    for number in 0..3 {
        assert_eq!(sender.try_send(number), Ok(()));
        assert_eq!(receiver.try_recv(), Ok(number));
        assert!(!sender.is_full());
    }
}

#[test]
fn cancelled_futures_leave_no_memory_behind() {
    let (meter, (_sender, receiver)) = (Meter::new(), unbounded::<i32>());
    let cancel = || meter.measure(|| drop(Task::asleep(receiver.recv_async())));
    cancel();
    let after_one = meter.live();
    (0..1000).for_each(|_| cancel());
    assert_eq!(meter.live(), after_one);
}
