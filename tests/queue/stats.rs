//! `stats`, and what it shows of garbage collection.

use std::sync::Barrier;

use waitless::Stats;

use crate::setting::{Reclaimer, Setting, in_every_setting, on_threads};

in_every_setting!(
    an_unused_queue_reports_zeros,
    length_threads_and_tree_operations_are_exact_at_rest,
    blocks_stay_flat_on_one_thread,
    blocks_stay_flat_on_many_threads,
    the_blocks_of_a_burst_go_when_it_is_drained,
);

fn an_unused_queue_reports_zeros(setting: Setting<impl Reclaimer>) {
    assert_eq!(setting.queue::<usize>().stats(), Stats::default());
}

fn length_threads_and_tree_operations_are_exact_at_rest(setting: Setting<impl Reclaimer>) {
    const OTHERS: usize = 5;
    let queue = setting.queue();
    (0..30_usize).for_each(|value| queue.push(value));
    assert_eq!(queue.drain().take(10).count(), 10);
    let stats = queue.stats();
    assert_eq!((stats.len, stats.threads), (20, 1));
    match setting.patience {
        None => assert_eq!(stats.tree_operations, 0),
        Some(0) => assert_eq!(stats.tree_operations, 40),
        Some(_) => assert!(stats.tree_operations < 40),
    }
    assert_eq!(queue.stats().tree_operations, stats.tree_operations);

    // None exits before all have pushed, so none takes over another's id.
    let all_pushed = Barrier::new(OTHERS);
    on_threads(OTHERS, &|thread| {
        queue.push(thread);
        all_pushed.wait();
    });
    let stats = queue.stats();
    assert_eq!((stats.len, stats.threads), (20 + OTHERS, 1 + OTHERS));
    if setting.is_tree_only() {
        assert_eq!(stats.tree_operations, 40 + OTHERS as u64);
    }
}

/// The most blocks that `threads` threads see in 100 readings each, while they make `pairs`
/// push-pop pairs each over a backlog of 10.
fn most_blocks(setting: Setting<impl Reclaimer>, threads: usize, pairs: usize) -> usize {
    let mut queue = setting.queue();
    queue.extend(0..10);
    let most = on_threads(threads, &|_| {
        let (mut most, mut phases) = (0, 0);
        for _ in 0..100 {
            for value in 0..pairs / 100 {
                queue.push(value);
                queue.pop();
            }
            let stats = queue.stats();
            assert!(stats.gc_phases >= phases, "{stats:?}");
            (most, phases) = (most.max(stats.blocks), stats.gc_phases);
        }
        assert!(phases > 0);
        most
    });
    most.into_iter().max().unwrap()
}

/// Uncollected, the lane would leave a block for every thousand or so pushes, and the tree several
/// for every operation.
fn blocks_stay_flat_on_one_thread(setting: Setting<impl Reclaimer>) {
    let most = most_blocks(setting, 1, setting.times(1_000_000));
    // In the tree, the backlog alone keeps 20 blocks at each of five levels.
    let limit = if setting.is_tree_only() { 300 } else { 100 };
    assert!(most <= limit, "{most} blocks");
}

fn blocks_stay_flat_on_many_threads(setting: Setting<impl Reclaimer>) {
    let most = most_blocks(setting, 4, setting.times(250_000));
    assert!(most <= 500, "{most} blocks");
}

fn the_blocks_of_a_burst_go_when_it_is_drained(setting: Setting<impl Reclaimer>) {
    let len = setting.times(200_000);
    let queue = setting.queue();
    // The producer is gone before the drain, so the consumer has to collect its blocks.
    queue.push(0);
    on_threads(1, &|_| (1..len).for_each(|value| queue.push(value)));
    let full = queue.stats();
    assert!(queue.drain().eq(0..len));
    // A drain through the tree leaves blocks of its own, which go as a worker polls.
    assert!((0..len.min(5_000)).all(|_| queue.pop().is_none()));
    let drained = queue.stats();
    assert!(
        drained.blocks <= full.blocks / 10,
        "{full:?}, then {drained:?}"
    );
    assert!(drained.gc_phases > full.gc_phases);
}
