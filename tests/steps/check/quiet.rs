//! A cold call on a quiet queue, beside threads that keep a record and are idle.

use waitless::simulation::Thread;
use waitless::{Queue, call_elsewhere};

use super::calls::STEPS_AND_FREEING;

const KEEPERS: [usize; 2] = [32, 2048];
const CALLS: u32 = 8192;

fn mean_steps(keepers: usize) -> f64 {
    let (mut cold, queue) = (Thread::spawn(), Queue::new());
    let mut idle = Vec::from_iter((0..keepers).map(|_| Thread::spawn()));
    for thread in &mut idle {
        thread.run(|| (0..100).for_each(|value| _ = (queue.push(value), queue.pop())));
    }
    let mut call = |_| {
        cold.run(call_elsewhere);
        STEPS_AND_FREEING(&cold.run(|| _ = queue.is_empty()))
    };
    let _warming: u64 = (0..CALLS / 8).map(&mut call).sum();
    (0..CALLS).map(call).sum::<u64>() as f64 / f64::from(CALLS)
}

/// Such calls now and then read every record, which has to be amortized.
pub fn check() -> Option<String> {
    let [few, many] = KEEPERS.map(mean_steps);
    println!("A quiet call beside {KEEPERS:?} idle threads: {few:.1} and {many:.1} steps\n");
    (many > 1.5 * few).then(|| "a quiet call's steps grow with the idle threads".to_owned())
}
