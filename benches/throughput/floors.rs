//! The least that one thread's operation could cost: in the lane, and in the tree.

use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use rpds::RedBlackTreeMapSync;
use testkit::race::{Run, race};
use waitless::Queue;

use crate::load::Load;

/// The nodes above a lone thread's operation: its leaf, the top of the tree, and the root.
const NODES: usize = 3;
/// A block is its index and 16 more words of ranges. A leaf's payload is two words.
type Blocks = RedBlackTreeMapSync<u64, [u64; 18]>;

/// Times `work` on a thread of its own, like a load. It must return `operations`.
fn alone(operations: u64, work: impl Fn() -> u64 + Sync) -> Run {
    let (elapsed, done) = race("floor", 1, &|_, line| line.time(&work));
    assert_eq!(done, operations);
    Run {
        elapsed,
        operations,
        tree_operations: None,
    }
}

/// One load and one successful CAS per operation, on a word that no other thread touches.
pub fn cas(_: Load, operations: u64) -> Run {
    alone(operations, || {
        let word = AtomicU64::new(0);
        let word = black_box(&word);
        for _ in 0..operations {
            let mut seen = word.load(Relaxed);
            while let Err(now) = word.compare_exchange_weak(seen, seen + 1, SeqCst, Relaxed) {
                seen = now;
            }
        }
        word.load(Relaxed)
    })
}

/// Per operation and node, one removal and one insert in a map that shares with its previous
/// version. The maps are as large as the real ones are under push-pop pairs.
pub fn rpds(_: Load, operations: u64) -> Run {
    let len = blocks_per_node();
    alone(operations, || {
        let mut nodes: [Blocks; NODES] =
            std::array::from_fn(|_| (0..len).map(|index| (index, [index; 18])).collect());
        for oldest in 0..operations {
            for node in &mut nodes {
                let mut next = node.clone();
                next.remove_mut(&oldest);
                next.insert_mut(oldest + len, [oldest; 18]);
                *node = black_box(next);
            }
        }
        nodes[0].first().map_or(0, |(oldest, _)| *oldest)
    })
}

/// The mean over a queue's steady state, rounded down.
fn blocks_per_node() -> u64 {
    const PAIRS: usize = 100;
    let queue = Queue::with_patience(0);
    let mut blocks = 0;
    for pair in 0..2 * PAIRS {
        queue.push(pair);
        let after_push = queue.stats().blocks;
        queue.pop();
        if pair >= PAIRS {
            blocks += after_push + queue.stats().blocks;
        }
    }
    (blocks / (2 * PAIRS * NODES)).max(1) as u64
}
