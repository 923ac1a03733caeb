//! Histories of the queue: 2 to 8 threads, on segments of 2 and then 4 elements.

use fastrand::Rng;
use shuttle::sync::Barrier;
use waitless::Queue;

use crate::harness::script::Step::{self, IsEmpty, Len, Pop, PopBatch, Push, PushBatch};
use crate::harness::script::{MAIN, Subject};
use crate::harness::{Marks, check_schedules};

/// Each program draws its calls from one of these, so that queues grow, drain and stay empty.
const MIXES: &[&[Step]] = &[
    &[Push, Pop],
    &[Push, Push, Pop],
    &[Push, Pop, Pop],
    &[Push, Push, Pop, Pop, Len],
    &[Push, Pop, Len, IsEmpty],
];

/// A batch of 2 fits the lane, one of 3 goes through the tree, and one of 5 is cut up on the way.
const BATCH_MIXES: &[&[Step]] = &[
    &[Push, PushBatch(2), Pop, PopBatch(2), Len],
    &[PushBatch(2), PushBatch(3), PopBatch(3), Pop, IsEmpty],
    &[Push, PushBatch(5), Pop, Pop, PopBatch(4), Len],
];

/// Runs a random program of about `calls` calls, and judges its history.
fn run_program(rng: &mut Rng, queue: Queue<u32>, mixes: &[&[Step]], calls: usize) {
    let mix = mixes[rng.usize(..mixes.len())];
    let most = rng.usize(2..=8);
    // Few threads more often: they finish more GC phases, and PCT's odds are better.
    let threads = rng.usize(2..=most);
    // A thread that ends hands its id and leaf to one that starts later. In half of the programs
    // every thread first takes an id of its own, so that the tree has its full size.
    let start = rng.bool().then(|| Barrier::new(threads));

    let subject = Subject::new(queue);
    subject.run(MAIN, &vec![Push; rng.usize(..4)]);
    shuttle::thread::scope(|scope| {
        for thread in 0..threads {
            let length = rng.usize(1..=calls.div_ceil(threads) * 3 / 2);
            let script: Vec<_> = (0..length).map(|_| mix[rng.usize(..mix.len())]).collect();
            let (subject, start) = (&subject, &start);
            scope.spawn(move || {
                if let Some(start) = start {
                    subject.run(thread, &[Push]);
                    start.wait();
                }
                subject.run(thread, &script);
            });
        }
    });
    subject.judge();
}

const HELP: &str = "a call relied on Help";
const LOST_TWICE: &str = "both Refreshes lost";
const ANSWERED: &str = "a scanner answered a request";
const SEALED: &str = "the root's lane was found sealed";
const SAVED: &str = "a popper followed the links";
const REUSED: &str = "a segment was reused";
const LEN_SEALS: &str = "len found no word still";

fn check(
    schedules: u64,
    marks: &[&'static str],
    program: impl Fn(&mut Rng) + Send + Sync + 'static,
) {
    if check_schedules(schedules, program) {
        Marks::new(marks).assert_reached();
    }
}

#[test]
fn linearizable_at_patience_0() {
    check(30_000, &[HELP, LOST_TWICE, ANSWERED], |rng| {
        run_program(rng, Queue::with_patience(0), MIXES, 28);
    });
}

#[test]
fn linearizable_at_patience_1() {
    let marks = [HELP, LOST_TWICE, ANSWERED, SEALED, SAVED, LEN_SEALS];
    check(50_000, &marks, |rng| {
        run_program(rng, Queue::with_patience(1), MIXES, 36);
    });
}

#[test]
fn linearizable_at_default_patience() {
    check(
        50_000,
        &[ANSWERED, SEALED, SAVED, REUSED, LEN_SEALS],
        |rng| {
            run_program(rng, Queue::new(), MIXES, 36);
        },
    );
}

#[test]
fn linearizable_with_batches() {
    check(30_000, &[HELP, LOST_TWICE, SEALED, SAVED], |rng| {
        let queue = Queue::with_patience([0, 1, 2, 16][rng.usize(..4)]);
        run_program(rng, queue, BATCH_MIXES, 18);
    });
}
