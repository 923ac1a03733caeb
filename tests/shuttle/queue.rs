//! The queue's histories.

use waitless::Queue;

use crate::harness::check_schedules;
use crate::harness::script::Step::{Len, Pop, Push};
use crate::harness::script::Subject;

#[test]
fn histories_are_linearizable() {
    check_schedules(2000, |rng| {
        let subject = Subject::new(Queue::with_patience([0, 1, 16][rng.usize(..3)]));
        shuttle::thread::scope(|scope| {
            for thread in 0..rng.usize(2..=8) {
                let script = [(); 4].map(|()| [Push, Pop, Len][rng.usize(..3)]);
                let subject = &subject;
                scope.spawn(move || subject.run(thread, &script));
            }
        });
        subject.judge();
    });
}
