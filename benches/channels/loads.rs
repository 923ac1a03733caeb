//! What is timed. Nothing is pinned, and every run checks that its messages arrived.

use std::fmt;
use std::sync::Arc;
use std::thread;
use std::time::Instant;

use futures_lite::future::block_on;
use tokio::runtime::{Builder, Runtime};

pub trait Message: Send + Unpin + 'static {}
impl<T: Send + Unpin + 'static> Message for T {}

pub trait Transmit<T>: Message + Clone + Sync {
    fn put(&self, message: T);
    fn put_async(&self, message: T) -> impl Future<Output = ()> + Send;
}

pub trait Receive<T>: Send + Sized + 'static {
    fn take(&mut self) -> Option<T>;
    fn take_async(&mut self) -> impl Future<Output = Option<T>> + Send;
    fn share(&self) -> Option<Self>;
}

pub type Ends<C, T> = (<C as Channel>::Tx<T>, <C as Channel>::Rx<T>);

pub trait Channel: 'static {
    type Tx<T: Message>: Transmit<T>;
    type Rx<T: Message>: Receive<T>;

    fn open<T: Message>(capacity: Option<usize>) -> Ends<Self, T>;

    /// The sum of `count` messages, each from whichever arm has one.
    fn select_sum(_arms: &[Self::Rx<u64>], _count: u64) -> u64 {
        unreachable!("it is given no load that selects")
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Senders and receivers on one channel, in tight loops.
    Stream,
    /// Clients whose every request to one server carries a new `bounded(1)` for the answer.
    Reply,
    /// Each receiver has a channel of its own, and passes each message on to another at random.
    Relay,
    /// One sender, which picks among as many channels as it has `senders`, and one selection.
    Select,
}

#[derive(Clone, Copy)]
pub struct Load {
    pub kind: Kind,
    /// Whether tasks on tokio make the calls, or threads.
    pub is_async: bool,
    pub capacity: Option<usize>,
    pub senders: usize,
    pub receivers: usize,
}

pub fn all() -> Vec<Load> {
    let mut loads = Vec::new();
    let mut add = |kind, is_async, capacities: &[Option<usize>], crowds: &[(usize, usize)]| {
        for &capacity in capacities {
            loads.extend((crowds.iter()).map(|&(senders, receivers)| Load {
                kind,
                is_async,
                capacity,
                senders,
                receivers,
            }));
        }
    };
    let capacities = [Some(0), Some(1), Some(16), Some(1024), None];
    add(Kind::Relay, true, &[Some(16)], &[(8, 100), (8, 10_000)]);
    add(Kind::Reply, true, &[Some(16)], &[(1, 1), (32, 1)]);
    add(
        Kind::Stream,
        true,
        &capacities,
        &[(1, 1), (50, 1), (50, 50)],
    );
    add(Kind::Reply, false, &[Some(16)], &[(1, 1)]);
    add(Kind::Stream, false, &capacities, &[(1, 1), (4, 1), (4, 4)]);
    add(Kind::Select, false, &[Some(16)], &[(3, 1), (100, 1)]);
    loads
}

impl fmt::Display for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (senders, receivers) = (self.senders, self.receivers);
        f.write_str(if self.is_async { "async " } else { "threads " })?;
        match (self.kind, self.capacity) {
            (Kind::Relay, _) => write!(f, "relay among {receivers} channels"),
            (Kind::Select, _) => write!(f, "selection over {senders} channels"),
            (Kind::Reply, _) => write!(f, "ping-pong {senders}×1, a new channel per message"),
            (Kind::Stream, None) => write!(f, "unbounded {senders}×{receivers}"),
            (Kind::Stream, Some(room)) => write!(f, "bounded({room}) {senders}×{receivers}"),
        }
    }
}

/// Runs a load's jobs, as tasks if it has a runtime and otherwise as threads.
#[derive(Clone, Copy)]
struct Crew<'a>(Option<&'a Runtime>);

/// Waits for a job, and returns its sum.
type Job = Box<dyn FnOnce() -> u64>;

impl Crew<'_> {
    fn spawn(self, job: impl Future<Output = u64> + Send + 'static) -> Job {
        if let Some(runtime) = self.0 {
            let task = runtime.spawn(job);
            return Box::new(|| block_on(task).unwrap());
        }
        let thread = thread::spawn(|| block_on(job));
        Box::new(|| thread.join().unwrap())
    }
}

macro_rules! put {
    ($load:expr, $end:expr, $message:expr) => {
        match $load.is_async {
            true => $end.put_async($message).await,
            false => $end.put($message),
        }
    };
}

macro_rules! take {
    ($load:expr, $end:expr) => {
        match $load.is_async {
            true => $end.take_async().await,
            false => $end.take(),
        }
    };
}

fn sum_of(jobs: Vec<Job>) -> u64 {
    jobs.into_iter().map(|job| job()).sum()
}

/// Nanoseconds for each of about `messages` messages.
pub fn run<C: Channel>(load: Load, messages: u64) -> f64 {
    let start_runtime = || {
        Builder::new_multi_thread()
            .worker_threads(2)
            .build()
            .unwrap()
    };
    let runtime = load.is_async.then(start_runtime);
    let (crew, each) = (
        Crew(runtime.as_ref()),
        messages.div_ceil(load.senders as u64),
    );
    let (start, sum) = match load.kind {
        Kind::Stream => (Instant::now(), stream::<C>(load, crew, each)),
        Kind::Reply => (Instant::now(), reply::<C>(load, crew, each)),
        Kind::Select => (Instant::now(), select::<C>(load, crew, each)),
        Kind::Relay => relay::<C>(load, crew, each),
    };
    let (time, count) = (start.elapsed(), each * load.senders as u64);
    assert_eq!(sum, count * (each - 1) / 2);
    time.as_secs_f64() * 1e9 / count as f64
}

fn stream<C: Channel>(load: Load, crew: Crew, each: u64) -> u64 {
    let (sender, receiver) = C::open::<u64>(load.capacity);
    let mut receivers = Vec::from_iter((1..load.receivers).map(|_| receiver.share().unwrap()));
    receivers.push(receiver);
    let consume = |mut receiver: C::Rx<u64>| async move {
        let mut sum = 0;
        while let Some(number) = take!(load, receiver) {
            sum += number;
        }
        sum
    };
    let produce = |sender: C::Tx<u64>| async move {
        for number in 0..each {
            put!(load, sender, number);
        }
        0
    };
    let consumers = receivers.into_iter().map(|it| crew.spawn(consume(it)));
    let producers = std::iter::repeat_n(sender, load.senders).map(|it| crew.spawn(produce(it)));
    sum_of(consumers.chain(producers).collect())
}

fn reply<C: Channel>(load: Load, crew: Crew, each: u64) -> u64 {
    let (requests, mut inbox) = C::open::<(u64, C::Tx<u64>)>(load.capacity);
    let mut jobs = vec![crew.spawn(async move {
        while let Some((number, reply)) = take!(load, inbox) {
            put!(load, reply, number);
        }
        0
    })];
    jobs.extend(std::iter::repeat_n(requests, load.senders).map(|requests| {
        crew.spawn(async move {
            let mut sum = 0;
            for number in 0..each {
                let (reply, mut answer) = C::open::<u64>(Some(1));
                put!(load, requests, (number, reply));
                sum += take!(load, answer).unwrap();
            }
            sum
        })
    }));
    sum_of(jobs)
}

fn select<C: Channel>(load: Load, crew: Crew, each: u64) -> u64 {
    let ends = (0..load.senders).map(|_| C::open::<u64>(load.capacity));
    let (senders, arms): (Vec<_>, Vec<_>) = ends.unzip();
    // No arm may be disconnected while the selection runs.
    let (_kept, count) = (senders.clone(), each * load.senders as u64);
    let producer = crew.spawn(async move {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..load.senders {
            (0..each).for_each(|number| senders[rng.usize(..senders.len())].put(number));
        }
        0
    });
    C::select_sum(&arms, count) + producer()
}

/// As many messages as there are `senders` each make `hops` hops. Only the second time is timed, so
/// that the channels have been used.
fn relay<C: Channel>(load: Load, crew: Crew, hops: u64) -> (Instant, u64) {
    let ends = (0..load.receivers).map(|_| C::open::<(u64, u64)>(load.capacity));
    let (senders, receivers): (Vec<_>, Vec<_>) = ends.unzip();
    let (senders, (finish, finished)) = (Arc::new(senders), std::sync::mpsc::channel());
    for (mut receiver, seed) in receivers.into_iter().zip(0..) {
        let (senders, finish) = (Arc::clone(&senders), finish.clone());
        let mut rng = fastrand::Rng::with_seed(seed);
        // It ends with the runtime.
        drop(crew.spawn(async move {
            while let Some((hop, sum)) = receiver.take_async().await {
                let next = &senders[rng.usize(..senders.len())];
                match hop + 1 == hops {
                    true => finish.send(sum + hop).unwrap(),
                    false => next.put_async((hop + 1, sum + hop)).await,
                }
            }
            0
        }));
    }
    let [_, timed] = [(); 2].map(|()| {
        let start = Instant::now();
        senders[..load.senders].iter().for_each(|it| it.put((0, 0)));
        (start, finished.iter().take(load.senders).sum())
    });
    timed
}
