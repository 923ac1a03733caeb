//! Slot-queue between threads.

use testkit::race::eventually;
use waitless::slot;

use crate::parcel::{Small, insist, race};

/// Each ring wraps, and the last handle drops the two elements that are left.
#[test]
fn a_consumer_follows_single_pushes_and_batches() {
    let (producers, mut consumer) = slot::local(2, 3).unwrap();
    let [mut single, mut batching] = producers.try_into().unwrap();
    let push = move || Small::series(0..8).for_each(|it| insist(it, |it| single.push(it).err()));
    let push_batches = move || {
        insist(Small::series(8..16).collect(), |mut rest| {
            batching.push_batch(&mut rest);
            (!rest.is_empty()).then_some(rest)
        });
    };
    let pop = || {
        let mut got = Vec::new();
        while got.len() < 14 {
            let mut parcels = vec![eventually(|| consumer.pop())];
            consumer.pop_batch((13 - got.len()).min(2), &mut parcels);
            got.extend(parcels.into_iter().map(Small::open));
        }
        got
    };
    let (_, got) = race(|| race(push, push_batches), pop);
    let (singles, batches): (Vec<_>, Vec<_>) = got.into_iter().partition(|&it| it < 8);
    assert!(singles.iter().copied().eq(0..singles.len()));
    assert!(batches.iter().copied().eq(8..8 + batches.len()));
    assert!(consumer.is_disconnected());
}

/// The ring wraps under a copy that is shorter than some batches, and cells of deferred pops are
/// written again.
#[test]
#[cfg(miri)]
fn a_consumer_reads_ahead_of_a_producer() {
    let (mut producers, mut consumer) = slot::as_between_ranks(1, 6, 3, true);
    let mut values = std::collections::VecDeque::from_iter(0..5);
    producers[0].push_batch(&mut values);
    values.extend(5..20);
    let push = move || {
        insist(values, |mut rest| {
            producers[0].push_batch(&mut rest);
            (!rest.is_empty()).then_some(rest)
        });
    };
    let pop = || {
        let (mut got, mut limits) = (Vec::new(), [1, 3, 5].into_iter().cycle());
        while got.len() < 20 {
            got.push(eventually(|| consumer.pop()));
            consumer.pop_batch(limits.next().unwrap(), &mut got);
        }
        got
    };
    assert!(race(push, pop).1.into_iter().eq(0..20));
}
