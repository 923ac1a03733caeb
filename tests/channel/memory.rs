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
    assert!(largest.peak() < 512, "{} bytes", largest.peak());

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

#[test]
fn a_crowd_of_waiters_that_has_left_leaves_little_behind() {
    let (meter, (_sender, receiver)) = (Meter::new(), unbounded::<i32>());
    let _stays = Task::asleep(receiver.recv_async());
    let crowd = (0..5_000).map(|_| Task::asleep(receiver.recv_async()));
    let mut crowd = meter.measure(|| Vec::from_iter(crowd));
    fastrand::shuffle(&mut crowd);
    meter.measure(|| drop(crowd));
    assert!(meter.live() < 1024, "{} bytes", meter.live());
}

#[test]
fn try_calls_on_a_warm_channel_allocate_nothing_even_to_wake_a_waiter() {
    let (meter, (sender, receiver)) = (Meter::new(), bounded(256));
    let pass = |meter: Meter, number| {
        let waiter = (number % 16 == 0).then(|| Task::asleep(receiver.recv_async()));
        meter.measure(|| {
            assert_eq!(sender.try_send(number), Ok(()));
            assert_eq!(receiver.try_recv(), Ok(number));
            assert!(receiver.try_recv().is_err());
        });
        assert!(waiter.is_none_or(|waiter| waiter.is_woken()));
    };
    let warm_up = Meter::new();
    (0..20_000).for_each(|number| pass(warm_up, number));
    (0..50_000).for_each(|number| pass(meter, number));
    assert_eq!(meter.peak(), 0);
}

#[test]
fn an_empty_channel_of_one_place_is_small_whatever_has_passed() {
    fn left_after_traffic<const SIZE: usize>() -> usize {
        let meter = Meter::new();
        let (sender, receiver) = meter.measure(|| bounded(1));
        for _ in 0..10_000 {
            meter.measure(|| assert!(sender.send([0u8; SIZE]).is_ok() && receiver.recv().is_ok()));
        }
        meter.live()
    }
    let left = [left_after_traffic::<8>(), left_after_traffic::<256>()];
    assert!(left[0] <= 16 << 10 && left[1] <= 32 << 10, "{left:?}");
}

#[test]
fn the_wait_lists_of_an_idle_channel_are_small_whoever_has_waited() {
    let (meter, (sender, receiver)) = (Meter::new(), bounded::<i32>(0));
    meter.measure(|| {
        drop(Vec::from_iter(
            (0..1000).map(|_| Task::asleep(sender.closed())),
        ));
        drop(Vec::from_iter(
            (0..1000).map(|_| Task::asleep(sender.send_async(1))),
        ));
        drop(Vec::from_iter(
            (0..1000).map(|_| Task::asleep(receiver.recv_async())),
        ));
    });
    assert!(meter.live() <= 400, "{} bytes", meter.live());
}
