//! `concurrent::ConcurrentQueue` beside the crate that it stands in for.

use std::error::Error;
use std::panic::{RefUnwindSafe, UnwindSafe};

use waitless::concurrent::{ConcurrentQueue, ForcePushError, PopError, PushError};

use crate::setting::{beside_others, on_threads};

/// Makes random calls on a queue of `$module`'s, and returns the texts of all that they return.
macro_rules! transcript {
    ($module:path, $capacity:expr, $seed:expr) => {{
        use $module as module;
        let queue = $capacity.map_or_else(
            module::ConcurrentQueue::unbounded,
            module::ConcurrentQueue::bounded,
        );
        let mut random = fastrand::Rng::with_seed($seed);
        let call = |value: usize| match random.usize(..400) {
            0 => format!("{}", queue.close()),
            1..4 => format!(
                "{:?} {:?}",
                queue.try_iter(),
                Vec::from_iter(queue.try_iter().clone().take(3))
            ),
            4..30 => format!("{queue:?} {} {}", queue.is_empty(), queue.is_full()),
            30..70 => match queue.force_push(value) {
                Ok(displaced) => format!("{displaced:?}"),
                Err(error) => format!("{error} {error:?} {}", error.into_inner()),
            },
            70..235 => queue.push(value).err().map_or_else(String::new, |error| {
                let facts = (error.is_full(), error.is_closed(), error.into_inner());
                format!("{error} {error:?} {facts:?}")
            }),
            _ => match queue.pop() {
                Ok(element) => element.to_string(),
                Err(error) => format!(
                    "{error} {error:?} {} {}",
                    error.is_empty(),
                    error.is_closed()
                ),
            },
        };
        Vec::from_iter((0..600).map(call))
    }};
}

#[test]
fn every_call_answers_as_in_concurrent_queue() {
    beside_others(|| {
        for (seed, capacity) in (0..100).zip([None, Some(1), Some(3), Some(40)].into_iter().cycle())
        {
            let theirs = transcript!(concurrent_queue, capacity, seed);
            assert_eq!(transcript!(waitless::concurrent, capacity, seed), theirs);
        }
    });
}

#[test]
fn it_has_the_same_traits() {
    fn shared<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    fn error<E: Error + Copy + Eq>() {}
    shared::<ConcurrentQueue<std::cell::Cell<usize>>>();
    error::<PopError>();
    error::<PushError<usize>>();
    error::<ForcePushError<usize>>();
    assert_eq!(
        const { ConcurrentQueue::<usize>::unbounded() }.capacity(),
        None
    );
}

#[test]
#[should_panic = "capacity must be positive"]
fn a_capacity_of_zero_is_refused() {
    ConcurrentQueue::<usize>::bounded(0);
}

#[test]
fn a_pop_reports_closed_only_after_every_element_that_was_pushed() {
    const QUEUES: usize = 20_000;
    let queues = Vec::from_iter((0..QUEUES).map(|_| ConcurrentQueue::unbounded()));
    let serve = |queue: &ConcurrentQueue<usize>| {
        // Only once the other thread is polling it.
        while !queue.is_empty() {
            std::thread::yield_now();
        }
        queue.push(1).unwrap();
        usize::from(queue.close())
    };
    let take_all = |queue: &ConcurrentQueue<usize>| {
        let mut taken = 0;
        testkit::race::eventually(|| match queue.pop() {
            Ok(element) => {
                taken += element;
                None
            }
            Err(error) => error.is_closed().then_some(taken),
        })
    };
    queues.iter().for_each(|queue| queue.push(0).unwrap());
    beside_others(|| {
        let work = |thread| queues.iter().map([serve, take_all][thread]).sum::<usize>();
        assert_eq!(on_threads(2, &work), [QUEUES; 2]);
    });
}
