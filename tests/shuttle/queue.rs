//! Histories of the queue: 2 to 8 threads, on segments of 2 and then 4 elements.

use fastrand::Rng;
use shuttle::sync::Barrier;

use crate::harness::script::Step::{
    self, Close, Elsewhere, ForcePush, IsClosed, IsEmpty, IsFull, Len, Pop, PopBatch, Push,
    PushBatch,
};
use crate::harness::script::{MAIN, Subject};
use crate::harness::subjects::{DEFAULT, bounded, new_bounded, new_unbounded, unbounded};
use crate::harness::{Marks, check_schedules};

/// Each program draws its calls from one of these, so that queues grow, drain and stay empty.
const MIXES: &[&[Step]] = &[
    &[Push, Pop],
    &[Push, Push, Pop],
    &[Push, Pop, Pop],
    &[Push, Push, Pop, Pop, Len],
    &[Push, Pop, Len, IsEmpty],
    &[Push, Push, Pop, Pop, Elsewhere],
];

/// A batch of 2 fits the lane, one of 3 goes through the tree, and one of 5 is cut up on the way.
const BATCH_MIXES: &[&[Step]] = &[
    &[Push, PushBatch(2), Pop, PopBatch(2), Len],
    &[PushBatch(2), PushBatch(3), PopBatch(3), Pop, IsEmpty],
    &[Push, PushBatch(5), Pop, Pop, PopBatch(4), Len],
];

/// For a capacity of 1 to 3.
const BOUNDED_MIXES: &[&[Step]] = &[
    &[Push, Pop],
    &[Push, Push, Pop, IsFull],
    &[Push, Push, Pop, Len, IsEmpty],
];

/// For a capacity of 1 to 7. Few calls close the queue, as little happens afterwards.
const CHANNEL_MIXES: &[&[Step]] = &[
    &[Push, PushBatch(2), PushBatch(3), Pop, PopBatch(2), IsFull],
    &[PushBatch(6), Push, Pop, PopBatch(4), Len],
    &[
        Push,
        Push,
        Push,
        PushBatch(3),
        Pop,
        Pop,
        Pop,
        Len,
        IsClosed,
        Close,
    ],
];

/// A forced push keeps to the lane, so it needs a patience.
const FORCING_MIXES: &[&[Step]] = &[
    &[ForcePush],
    &[ForcePush, ForcePush, Pop, Len],
    &[ForcePush, Push, Pop, IsFull],
    &[
        ForcePush,
        ForcePush,
        ForcePush,
        PushBatch(3),
        Pop,
        Pop,
        Close,
    ],
];

/// Runs a random program of about `calls` calls, and judges its history.
fn run_program(rng: &mut Rng, subject: Subject, mixes: &[&[Step]], calls: usize) {
    let mix = mixes[rng.usize(..mixes.len())];
    let most = rng.usize(2..=8);
    // Few threads more often: they finish more GC phases, and PCT's odds are better.
    let threads = rng.usize(2..=most);
    // A thread that ends hands its seat to one that starts later. In half of the programs every
    // thread first keeps a record of its own, so that the tree has its full size.
    let start = rng.bool().then(|| Barrier::new(threads));

    subject.run(MAIN, &vec![Push; rng.usize(..4)]);
    shuttle::thread::scope(|scope| {
        for thread in 0..threads {
            let length = rng.usize(1..=calls.div_ceil(threads) * 3 / 2);
            let script: Vec<_> = (0..length).map(|_| mix[rng.usize(..mix.len())]).collect();
            let (subject, start) = (&subject, &start);
            scope.spawn(move || {
                if let Some(start) = start {
                    subject.run(thread, &[Push, IsEmpty]);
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
const LINK: &str = "a walk went back by one link";
const REUSED: &str = "a segment was reused";
const LEN_SEALS: &str = "len found no word still";
const TREE: &str = "a call went through the tree";
const REFUSED: &str = "the tree refused a push";
const PART: &str = "the tree admitted part of a batch";
const VERDICT: &str = "a pusher got its verdict from Help";
const FEW_LOST: &str = "a call lost the word of the few";
const FROZEN: &str = "the few were frozen";
const ROUND: &str = "a segment went round";
const KEPT: &str = "a call kept its slot from being used again";
const LAST_POSITION: &str = "a segment ran out of positions";
const WITHOUT_CACHE: &str = "a call did without its cache";
const GAVE_UP: &str = "a thread gave up a record";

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
    check(6_000, &[HELP, LOST_TWICE, ANSWERED], |rng| {
        run_program(rng, unbounded(0), MIXES, 28);
    });
}

#[test]
fn linearizable_at_patience_1() {
    // A lane that goes round is sealed too seldom for a pop to need Help: `root::tests` has that.
    let marks = [TREE, LOST_TWICE, ANSWERED, SEALED, LINK, LEN_SEALS];
    check(12_000, &marks, |rng| {
        let sealing: &[&[Step]] = &[&[PushBatch(3), Pop, Pop, Pop]];
        run_program(rng, unbounded(1), &[MIXES, sealing].concat(), 36);
    });
}

#[test]
fn linearizable_at_default_patience() {
    check(
        12_000,
        &[ANSWERED, SEALED, LINK, REUSED, LEN_SEALS],
        |rng| {
            run_program(rng, unbounded(DEFAULT), MIXES, 36);
        },
    );
}

#[test]
fn linearizable_with_batches() {
    check(8_000, &[HELP, LOST_TWICE, SEALED, LINK], |rng| {
        let queue = unbounded([0, 1, 2, DEFAULT][rng.usize(..4)]);
        run_program(rng, queue, BATCH_MIXES, 18);
    });
}

#[test]
fn bounded_at_patience_0() {
    check(5_000, &[REFUSED, VERDICT, LOST_TWICE], |rng| {
        let queue = bounded(rng.usize(1..=3), 0);
        run_program(rng, queue, BOUNDED_MIXES, 24);
    });
}

#[test]
fn bounded_at_patience_1() {
    check(12_000, &[TREE, REFUSED, SEALED, LINK, LEN_SEALS], |rng| {
        let queue = bounded(rng.usize(1..=3), 1);
        run_program(rng, queue, BOUNDED_MIXES, 36);
    });
}

#[test]
fn bounded_at_default_patience() {
    check(12_000, &[SEALED, LINK, REUSED, LEN_SEALS], |rng| {
        let queue = bounded(rng.usize(1..=3), DEFAULT);
        run_program(rng, queue, BOUNDED_MIXES, 36);
    });
}

#[test]
fn bounded_with_batches_and_closing() {
    check(10_000, &[REFUSED, PART, VERDICT, SEALED], |rng| {
        let queue = bounded(rng.usize(1..=7), [0, 1, DEFAULT][rng.usize(..3)]);
        run_program(rng, queue, CHANNEL_MIXES, 18);
    });
}

#[test]
fn forced_pushes_hand_each_element_over_once() {
    check(10_000, &[SEALED, LINK, TREE], |rng| {
        let queue = bounded(rng.usize(1..=4), [1, DEFAULT][rng.usize(..2)]);
        run_program(rng, queue, FORCING_MIXES, 18);
    });
}

/// Each thread pops what it has pushed, so the queue stays short enough to go round, past the wrap of
/// its cells' laps and its last position. A long batch seals it in the middle of a lap.
#[test]
fn laps_with_records_that_change_hands() {
    const TURNS: &[&[Step]] = &[
        &[Push, Pop],
        &[Push, Pop, Push, Pop],
        &[PushBatch(2), PopBatch(2)],
        &[Elsewhere, Push, Elsewhere, Pop],
        &[PushBatch(3), PopBatch(3)],
    ];
    check(
        5_000,
        &[ROUND, KEPT, LAST_POSITION, LINK, GAVE_UP, WITHOUT_CACHE],
        |rng| {
            let queue = new_unbounded([2, DEFAULT][rng.usize(..2)]);
            let (turns, threads) = (&TURNS[..rng.usize(1..=TURNS.len())], rng.usize(2..=3));
            queue.run(MAIN, &[Push, Pop].repeat(rng.usize(..24)));
            shuttle::thread::scope(|scope| {
                for thread in 0..threads {
                    let script = [(); 6].map(|()| turns[rng.usize(..turns.len())]).concat();
                    let queue = &queue;
                    scope.spawn(move || queue.run(thread, &script));
                }
            });
            queue.judge();
        },
    );
}

/// So few calls that most of them meet a queue with no root.
#[test]
fn the_few_slots_against_everything() {
    const MIX: &[Step] = &[
        Push,
        Push,
        Pop,
        Pop,
        Len,
        IsFull,
        PushBatch(2),
        ForcePush,
        Close,
        IsClosed,
    ];
    check(10_000, &[FEW_LOST, FROZEN], |rng| {
        let queue = new_bounded(rng.usize(1..=3), [1, DEFAULT][rng.usize(..2)]);
        queue.run(MAIN, &vec![Push; rng.usize(..2)]);
        shuttle::thread::scope(|scope| {
            for thread in 0..3 {
                let (queue, script) = (&queue, [(); 2].map(|()| MIX[rng.usize(..MIX.len())]));
                scope.spawn(move || queue.run(thread, &script));
            }
        });
        queue.judge();
    });
}
