//! The two bounded queues as peers. A push that finds no room waits as a pop does.

use crossbeam_queue::ArrayQueue;
use testkit::peers::Plain;
use testkit::race::wait_for;
use waitless::BoundedQueue;

macro_rules! bounded {
    ($peer:ident, $queue:ident) => {
        pub struct $peer<const CAPACITY: usize>($queue<u64>);

        impl<const CAPACITY: usize> Plain for $peer<CAPACITY> {
            const LABEL: &'static str = stringify!($queue);
            type Value = u64;

            fn create() -> Self {
                Self($queue::new(CAPACITY))
            }

            #[inline(always)]
            fn put(&self, value: u64) {
                wait_for(|| self.0.push(value).ok());
            }

            #[inline(always)]
            fn take(&self) -> Option<u64> {
                self.0.pop()
            }
        }
    };
}

bounded!(Bounded, BoundedQueue);
bounded!(Array, ArrayQueue);
