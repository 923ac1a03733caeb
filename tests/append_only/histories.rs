//! Short histories on real threads, judged by the checker that judges the model checkers' runs.

use std::thread;

use fastrand::Rng;
use waitless::{AppendOnlyQueue, Universal, Vector};

use crate::script::{List, MAIN, Recorded, Scripted, random_script};
use crate::{on_threads, scaled};

fn check<S: Scripted>() {
    for seed in 0..scaled(150) as u64 {
        let (recorded, rng) = (Recorded::<S>::default(), &mut Rng::with_seed(seed));
        recorded.run(MAIN, &random_script::<S>(rng, 4));
        let scripts = [(); 3].map(|()| random_script::<S>(rng, scaled(24)));
        on_threads(scripts.len(), |number| {
            for step in &scripts[number] {
                recorded.run(number, &[*step]);
                if seed % 8 == 0 {
                    thread::yield_now();
                }
            }
        });
        recorded.judge();
    }
}

#[test]
fn queue_histories_are_linearizable() {
    check::<AppendOnlyQueue<u32>>();
}

#[test]
fn vector_histories_are_linearizable() {
    check::<Vector<u32>>();
}

#[test]
fn universal_histories_are_linearizable() {
    check::<Universal<List>>();
}
