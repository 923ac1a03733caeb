//! The driver of `cargo shuttle`.
//!
//! A seed fixes a program and a batch of schedules for it. Shuttle's PCT scheduler learns a
//! program's length from the first schedule, so the batch is the unit of replay.

use std::sync::Arc;

use fastrand::Rng;
use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::{Config, FailurePersistence, Runner};

use super::report::{is_deep, on_failure, say, setting, test_name};

const BATCH: usize = 50;

/// How many times as many schedules a deep run has.
const DEEP: u64 = 5;

/// PCT finds a fault that needs d events in order with d - 1 changes of priority.
const PCT_DEPTHS: [usize; 6] = [2, 3, 4, 6, 9, 14];

/// Runs `program` under `schedules` schedules, a quarter of them uniformly random and the rest by
/// PCT. `program` takes all of its choices from the generator that it is given.
///
/// `WAITLESS_SCHEDULES` replaces `schedules`, and `WAITLESS_SEED` runs that seed alone. Returns
/// whether the run was as long as the test asked, so that it should have met its rare cases.
pub fn check_schedules(schedules: u64, program: impl Fn(&mut Rng) + Send + Sync + 'static) -> bool {
    let usual = schedules * if is_deep() { DEEP } else { 1 };
    let wanted = setting("WAITLESS_SCHEDULES").unwrap_or(usual);
    assert!(wanted > 0, "no schedule would run");
    let seeds = match setting("WAITLESS_SEED") {
        Some(seed) => seed..=seed,
        None => 0..=(wanted - 1) / BATCH as u64,
    };
    let (program, test, mut ran) = (Arc::new(program), test_name(), 0);
    for seed in seeds {
        on_failure(format!(
            "Seed {seed} failed. To replay it: WAITLESS_SEED={seed} cargo shuttle -- --exact {test}"
        ));
        let program = Arc::clone(&program);
        ran += run_batch(seed, move || program(&mut Rng::with_seed(seed))) as u64;
    }
    on_failure("Every schedule had passed by then.".to_owned());
    say(&format!("{test}: {ran} schedules"));
    ran >= schedules
}

fn run_batch(seed: u64, program: impl Fn() + Send + Sync + 'static) -> usize {
    let mut config = Config::new();
    config.failure_persistence = FailurePersistence::None;
    // They say that shuttle makes every ordering `SeqCst`. The weaker ones are loom's job.
    config.silence_warnings = true;
    match PCT_DEPTHS.get(seed as usize % 8) {
        Some(&depth) => {
            Runner::new(PctScheduler::new_from_seed(seed, depth, BATCH), config).run(program)
        }
        None => Runner::new(RandomScheduler::new_from_seed(seed, BATCH), config).run(program),
    }
}
