//! The two bounded queues as peers. A push that finds no room waits as a pop does.

use crossbeam_queue::ArrayQueue;
use testkit::peers::Plain;
use testkit::race::wait_for;
use waitless::BoundedQueue;

macro_rules! bounded {
    ($peer:ident, $queue:ident) => {
        pub struct $peer<T, const CAPACITY: usize>($queue<T>);

        impl<T: Copy + Send, const CAPACITY: usize> Plain for $peer<T, CAPACITY> {
            const LABEL: &'static str = stringify!($queue);
            type Value = T;

            fn create() -> Self {
                Self($queue::new(CAPACITY))
            }

            #[inline(always)]
            fn put(&self, value: T) {
                wait_for(|| self.0.push(value).ok());
            }

            #[inline(always)]
            fn take(&self) -> Option<T> {
                self.0.pop()
            }
        }
    };
}

bounded!(Bounded, BoundedQueue);
bounded!(Array, ArrayQueue);
