//! What is timed. Every run checks that its messages arrived.

use std::fmt;
use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use testkit::cpus::pinned;
use tokio::runtime::Runtime;

#[derive(Clone, Copy, PartialEq)]
pub enum Load {
    /// Threads that send and receive as fast as they can, with blocking calls.
    Threads(Shape),
    /// Two tokio tasks that pass one message back and forth, through two channels of capacity 1.
    PingPong,
    /// One thread that creates a channel of capacity 1 for each message, as for a reply.
    OneShot,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Shape {
    pub capacity: Option<usize>,
    pub senders: usize,
    pub receivers: usize,
}

impl Load {
    pub fn on_threads(capacity: Option<usize>) -> [Self; 3] {
        [(1, 1), (4, 1), (4, 4)].map(|(senders, receivers)| {
            Self::Threads(Shape {
                capacity,
                senders,
                receivers,
            })
        })
    }
}

impl fmt::Display for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = match self {
            Self::Threads(shape) => shape,
            Self::PingPong => return f.write_str("async ping-pong"),
            Self::OneShot => return f.write_str("a new channel per message"),
        };
        match shape.capacity {
            Some(capacity) => write!(f, "bounded({capacity})")?,
            None => f.write_str("unbounded")?,
        }
        write!(f, " {}×{}", shape.senders, shape.receivers)
    }
}

/// Gives each end a thread, and times them from the first start to the last finish. The threads stay on
/// the CPUs that they are dealt in turn, because a scheduler moves one that wakes to its waker's.
pub fn stream<S: Send, R: Send>(
    senders: Vec<S>,
    receivers: Vec<R>,
    messages: u64,
    send: impl Fn(&S, u64) + Sync,
    recv: impl Fn(&mut R) -> Option<u64> + Sync,
) -> Duration {
    let (send, recv, stride) = (&send, &recv, senders.len());
    let ready = &Barrier::new(senders.len() + receivers.len());
    thread::scope(|scope| {
        let produce = |(sender, first): (S, u64)| {
            let work = move || {
                ready.wait();
                let start = Instant::now();
                for message in (first..messages).step_by(stride) {
                    send(&sender, message);
                }
                start
            };
            scope.spawn(move || pinned(first as usize, work))
        };
        let consume = |(mut receiver, number): (R, usize)| {
            let work = move || {
                ready.wait();
                let sum: u64 = std::iter::from_fn(|| recv(&mut receiver)).sum();
                (sum, Instant::now())
            };
            scope.spawn(move || pinned(number, work))
        };
        let producers: Vec<_> = senders.into_iter().zip(0..).map(produce).collect();
        let consumers: Vec<_> = receivers.into_iter().zip(stride..).map(consume).collect();
        let starts = producers.into_iter().map(|thread| thread.join().unwrap());
        let start = starts.min().expect("there is a sender");
        let results = consumers.into_iter().map(|thread| thread.join().unwrap());
        let (sums, ends): (Vec<u64>, Vec<Instant>) = results.unzip();
        assert_eq!(sums.iter().sum::<u64>(), (0..messages).sum());
        ends.into_iter().max().expect("there is a receiver") - start
    })
}

/// Times two tasks until both have finished.
pub fn ping_pong(
    runtime: &Runtime,
    serve: impl Future<Output = ()> + Send + 'static,
    answer: impl Future<Output = ()> + Send + 'static,
) -> Duration {
    let start = Instant::now();
    for task in [runtime.spawn(answer), runtime.spawn(serve)] {
        runtime.block_on(task).unwrap();
    }
    start.elapsed()
}

/// Times `pass`, which takes a message through a channel of its own.
pub fn one_shot(messages: u64, pass: impl Fn(u64) -> u64) -> Duration {
    let start = Instant::now();
    (0..messages).for_each(|message| assert_eq!(pass(message), message));
    start.elapsed()
}
