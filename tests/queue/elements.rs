//! Any `T`, dropped exactly once.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use testkit::drops::Ledger;

use crate::setting::{Reclaimer, Setting, in_every_setting, on_threads};

in_every_setting!(
    elements_may_borrow_and_need_not_be_send,
    zero_sized_elements_are_counted_and_dropped,
    over_aligned_elements_stay_aligned,
    elements_of_32_kib_fit_a_small_stack,
    what_is_left_is_dropped_by_the_time_drop_returns,
    a_panicking_destructor_leaves_the_rest_dropped_once,
    so_do_several_and_the_drop_unwinds,
    a_long_backlog_drops_on_a_small_stack,
);

fn on_stack_of(kib: usize, work: impl FnOnce() + Send) {
    thread::scope(|scope| {
        let small = thread::Builder::new().stack_size(kib << 10);
        small.spawn_scoped(scope, work).unwrap().join().unwrap();
    });
}

/// Like a pooled object, which goes back to its pool when it is dropped.
fn elements_may_borrow_and_need_not_be_send(setting: Setting<impl Reclaimer>) {
    struct Lent<'a>(usize, &'a dyn Fn(usize));

    impl Drop for Lent<'_> {
        fn drop(&mut self) {
            self.1(self.0);
        }
    }

    let pool = setting.queue();
    let give_back = |id| pool.push(id);
    let mut lent = setting.queue();
    lent.extend((0..100).map(|id| Lent(id, &give_back)));
    drop(lent.pop());
    assert_eq!(pool.len(), 1);
    drop(lent);
    assert!(pool.into_iter().eq(0..100));
}

thread_local! {
    static TOKENS_DROPPED: Cell<usize> = const { Cell::new(0) };
}

/// It has no size, and counts its drops for each thread.
struct Token;

impl Drop for Token {
    fn drop(&mut self) {
        TOKENS_DROPPED.set(TOKENS_DROPPED.get() + 1);
    }
}

fn zero_sized_elements_are_counted_and_dropped(setting: Setting<impl Reclaimer>) {
    let count = setting.times(50_000);
    let before = TOKENS_DROPPED.get();
    let queue = setting.queue();
    (0..count).for_each(|_| queue.push(Token));
    queue.push_batch((0..count).map(|_| Token));
    queue.push_batch([Token, Token]);
    assert_eq!((queue.len(), TOKENS_DROPPED.get()), (2 * count + 2, before));
    assert_eq!(queue.drain().take(count / 2).count(), count / 2);
    assert_eq!(queue.pop_batch(count, &mut Vec::new()), count);
    assert_eq!(queue.len(), count / 2 + 2);
    drop(queue);
    assert_eq!(TOKENS_DROPPED.get() - before, 2 * count + 2);
}

/// Sends `count` elements through every way in and every way out.
fn pass_through<T, R: Reclaimer>(
    setting: Setting<R>,
    count: usize,
    make: fn(usize) -> T,
    is: fn(&T, usize) -> bool,
) {
    let queue = setting.queue();
    (0..count / 2).for_each(|id| queue.push(make(id)));
    queue.push_batch((count / 2..count).map(make));
    let mut out: Vec<_> = queue.drain().take(count / 3).collect();
    queue.pop_batch(count / 3, &mut out);
    out.extend(queue);
    assert_eq!(out.len(), count);
    assert!(out.iter().zip(0..).all(|(element, id)| is(element, id)));
}

/// With debug assertions, a misaligned read or write inside the queue panics.
fn over_aligned_elements_stay_aligned(setting: Setting<impl Reclaimer>) {
    #[repr(align(4096))]
    struct Page(usize);

    pass_through(setting, 100, Page, |page, id| page.0 == id);
}

/// The stack has room for 16 of them, and `SegQueue` has 31 in a block.
fn elements_of_32_kib_fit_a_small_stack(setting: Setting<impl Reclaimer>) {
    on_stack_of(512, || {
        pass_through(
            setting,
            100,
            |id| [id as u8; 32 << 10],
            |bytes, id| *bytes == [id as u8; 32 << 10],
        );
    });
}

/// The threads that used it are still alive, with whatever they have cached or retired.
fn what_is_left_is_dropped_by_the_time_drop_returns(setting: Setting<impl Reclaimer>) {
    const THREADS: usize = 4;
    let each = setting.times(10_000);
    let ledger = Ledger::new(THREADS * each);
    let queue = std::sync::RwLock::new(Some(setting.queue()));
    let step = std::sync::Barrier::new(THREADS);
    let dropped = on_threads(THREADS, &|thread| {
        if let Some(queue) = &*queue.read().unwrap() {
            for id in thread * each..(thread + 1) * each {
                queue.push(ledger.element(id));
                if id % 2 == 0 {
                    queue.pop();
                }
            }
        }
        let counts = step.wait().is_leader().then(|| {
            let before = ledger.drops();
            *queue.write().unwrap() = None;
            (before, ledger.drops())
        });
        step.wait();
        counts
    });
    assert!(
        dropped.contains(&Some((THREADS * each / 2, THREADS * each))),
        "{dropped:?}"
    );
    ledger.assert_each_dropped_once();
}

fn a_panicking_destructor_leaves_the_rest_dropped_once(setting: Setting<impl Reclaimer>) {
    const COUNT: usize = 200;
    for (culprit, by_iterator) in [
        (0, false),
        (1, true),
        (100, false),
        (100, true),
        (COUNT - 1, false),
    ] {
        let ledger = Ledger::new(COUNT);
        let mut queue = setting.queue();
        queue.extend((0..COUNT).map(|id| {
            if id == culprit {
                ledger.panicking(id)
            } else {
                ledger.element(id)
            }
        }));
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            if by_iterator {
                assert!(queue.into_iter().next().is_some());
            } else {
                drop(queue);
            }
        }));
        assert!(outcome.is_err());
        ledger.assert_each_dropped_once();
    }
}

fn so_do_several_and_the_drop_unwinds(setting: Setting<impl Reclaimer>) {
    for count in [2, 40] {
        let (ledger, mut queue) = (Ledger::new(count), setting.queue());
        queue.extend((0..count).map(|id| match id % 3 {
            2 => ledger.element(id),
            _ => ledger.panicking(id),
        }));
        assert!(catch_unwind(AssertUnwindSafe(|| drop(queue))).is_err());
        ledger.assert_each_dropped_once();
    }
}

/// Segments and blocks that freed one another by recursion would overflow the stack.
fn a_long_backlog_drops_on_a_small_stack(setting: Setting<impl Reclaimer>) {
    drop_backlog(setting, setting.times(1_000_000));
}

#[test]
fn a_backlog_of_twenty_million_drops_on_a_small_stack() {
    drop_backlog(
        Setting {
            patience: None,
            reclaimer: waitless::Hazard,
        },
        20_000_000,
    );
}

fn drop_backlog(setting: Setting<impl Reclaimer>, len: usize) {
    let mut queue = setting.queue();
    queue.extend((0..len).map(|_| Token));
    on_stack_of(64, || {
        drop(queue);
        assert_eq!(TOKENS_DROPPED.get(), len);
    });
}
