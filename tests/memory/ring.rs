//! A backlog that stands goes round in one segment, which shrinks when it has gone.

use testkit::rig::KIB;
use testkit::rig::crew::{Crew, Load};
use testkit::rig::subject::{bounded_queue, pairs, poll, pop, push};

use crate::assert_at_most;

/// Returns the queue, empty, after it has been filled and drained until that takes no allocation.
fn after_fills() -> Crew {
    let crew = Crew::new(bounded_queue::<[u8; 256], 1024>, 1);
    let fill = |_| crew.run(0, push, 1024) + crew.run(0, pop, 1024);
    let _warming: u64 = (0..10).map(fill).sum();
    assert_eq!((0..30).map(fill).sum::<u64>(), 0);
    crew
}

#[test]
fn a_queue_that_is_filled_again_and_again_settles_on_twice_its_length() {
    assert_at_most(after_fills().meter.live(), 2 * 1024 * 260 + 16 * KIB);
}

#[test]
fn its_segment_shrinks_under_light_use_or_empty_pops() {
    for load in [pairs as Load, poll] {
        let crew = after_fills();
        crew.run(0, load, 10_000);
        assert_at_most(crew.meter.live(), 16 * KIB);
    }
}
