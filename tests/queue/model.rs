//! Random scripts, run on the queue and on a `VecDeque`.
//!
//! Several threads take turns at a script. The calls never overlap, so each has one right answer,
//! but a thread comes back to find that the others have left its caches behind.

use std::collections::VecDeque;
use std::sync::mpsc;
use std::thread;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use testkit::drops::{Counted, Ledger};
use waitless::Queue;

use crate::setting::{Reclaimer, Setting, in_every_setting};

in_every_setting!(
    one_thread_agrees_with_vec_deque,
    threads_in_turn_agree_with_vec_deque
);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Call {
    Push,
    PushBatch,
    Pop,
    PopBatch,
    Drain,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    thread: usize,
    call: Call,
    count: usize,
    /// Reading the length renews a thread's cache, so not every step may do it.
    reads_len: bool,
}

impl Step {
    fn pushes(self) -> usize {
        if matches!(self.call, Call::Push | Call::PushBatch) {
            self.count
        } else {
            0
        }
    }
}

/// The ids that a step popped, then `is_empty` and `len` if it read them.
type Answer = (Vec<usize>, Option<(bool, usize)>);

fn on_model(model: &mut VecDeque<usize>, step: Step, first: usize) -> Answer {
    model.extend(first..first + step.pushes());
    let pops = (step.count - step.pushes()).min(model.len());
    let popped = model.drain(..pops).collect();
    (
        popped,
        step.reads_len.then_some((model.is_empty(), model.len())),
    )
}

fn on_queue<'a>(
    queue: &Queue<Counted<'a>, impl Reclaimer>,
    ledger: &'a Ledger,
    step: Step,
    first: usize,
) -> Answer {
    let new = (first..first + step.count).map(|id| ledger.element(id));
    let mut popped = Vec::new();
    match step.call {
        Call::Push => new.for_each(|element| queue.push(element)),
        Call::PushBatch => queue.push_batch(new),
        Call::Pop => popped.extend((0..step.count).filter_map(|_| queue.pop())),
        Call::PopBatch => assert_eq!(queue.pop_batch(step.count, &mut popped), popped.len()),
        Call::Drain => popped.extend(queue.drain().take(step.count)),
    }
    let ids = popped.iter().map(|element| element.id).collect();
    (ids, step.reads_len.then(|| (queue.is_empty(), queue.len())))
}

/// Runs `script`, takes up to `taken` of what is left through `into_iter`, and drops the rest.
fn check(setting: Setting<impl Reclaimer>, threads: usize, script: &[Step], taken: usize) {
    let ledger = Ledger::new(script.iter().map(|step| step.pushes()).sum());
    let (queue, mut model) = (setting.queue(), VecDeque::new());
    thread::scope(|scope| {
        let run = |(step, first)| on_queue(&queue, &ledger, step, first);
        // Thread 0 is this one.
        let others: Vec<_> = (1..threads)
            .map(|_| {
                let ((ask, asked), (answer, answered)) = (mpsc::channel(), mpsc::channel());
                scope.spawn(move || asked.iter().try_for_each(|order| answer.send(run(order))));
                (ask, answered)
            })
            .collect();
        let mut first = 0;
        for &step in script {
            let answer = match step.thread.checked_sub(1) {
                Some(other) => {
                    let (ask, answered) = &others[other];
                    ask.send((step, first)).unwrap();
                    answered.recv().unwrap()
                }
                None => run((step, first)),
            };
            assert_eq!(answer, on_model(&mut model, step, first), "{step:?}");
            first += step.pushes();
        }
    });
    let mut rest = queue.into_iter();
    for _ in 0..taken {
        assert_eq!(rest.len(), model.len());
        assert_eq!(rest.next().map(|element| element.id), model.pop_front());
    }
    drop(rest);
    ledger.assert_each_dropped_once();
}

fn check_scripts(setting: Setting<impl Reclaimer>, threads: usize, cases: u32) {
    use Call::{Drain, Pop, PopBatch, Push, PushBatch};
    // Around the length of a run in the lane, and beyond that of a segment.
    let count = if setting.is_tree_only() {
        prop_oneof![8 => 0..4_usize, 2 => 4..20_usize, 1 => 60..70_usize]
    } else {
        prop_oneof![5 => 0..4_usize, 4 => 4..70_usize, 1 => 70..1500_usize]
    };
    let call = prop::sample::select(&[Push, Push, PushBatch, Pop, PopBatch, Drain][..]);
    let step =
        (0..threads, call, count, any::<bool>()).prop_map(|(thread, call, count, reads_len)| {
            Step {
                thread,
                call,
                count,
                reads_len,
            }
        });
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(setting.patience.map_or(u64::MAX, u64::from)),
        failure_persistence: None,
        ..Config::default()
    };
    let scripts = (prop::collection::vec(step, 0..60), 0..200_usize);
    let outcome = TestRunner::new(config).run(&scripts, |(script, taken)| {
        check(setting, threads, &script, taken);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

fn one_thread_agrees_with_vec_deque(setting: Setting<impl Reclaimer>) {
    check_scripts(setting, 1, 100);
}

fn threads_in_turn_agree_with_vec_deque(setting: Setting<impl Reclaimer>) {
    check_scripts(setting, 4, 50);
}
