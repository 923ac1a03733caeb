//! Situations in which memory could follow the traffic or the threads, and not the backlog.
//! `limits` says how much each may take.

use std::fmt;
use std::sync::Arc;

use super::crew::{Crew, Pending};
use super::subject::{AnyQueue, Subject, pairs, poll, pop, push};

/// The operations of light use after which a queue counts as warm, or as having settled.
const SETTLE: u64 = 20_000;

/// Which calls move the elements of a burst.
#[derive(Clone, Copy)]
pub enum By {
    Singles,
    Batches(u64),
    /// All of them in one call.
    OneBatch,
    /// `drain`. On the way in, the same as `Singles`.
    Draining,
    /// All of these by turns, in runs of random length.
    Mixture,
}

impl fmt::Display for By {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Singles => write!(f, "singly"),
            Self::Batches(length) => write!(f, "in batches of {length}"),
            Self::OneBatch => write!(f, "in one batch"),
            Self::Draining => write!(f, "by `drain`"),
            Self::Mixture => write!(f, "by a mix of calls"),
        }
    }
}

impl By {
    /// Splits `count` elements into runs. None is a `Mixture`, and `Batches` are one call each.
    fn runs(self, mut count: u64) -> Vec<(Self, u64)> {
        let (mut runs, mut random) = (Vec::new(), fastrand::Rng::with_seed(count));
        while count > 0 {
            let (by, length) = match self {
                Self::Batches(length) => (self, length),
                Self::Mixture => {
                    let by = [Self::Singles, Self::OneBatch, Self::Draining][runs.len() % 3];
                    let longest = 1 << random.u32(..14);
                    (by, random.u64(1..=longest))
                }
                _ => (self, count),
            };
            runs.push((by, length.min(count)));
            count = count.saturating_sub(length);
        }
        runs
    }

    fn put(self, crew: &Crew, thread: usize, count: u64) -> Pending {
        self.each_run(crew, thread, count, move |queue, by, count| match by {
            Self::Batches(_) | Self::OneBatch => queue.push_batch(thread, count),
            _ => queue.with_handle(thread, &mut |handle| push(handle, count)),
        })
    }

    fn take(self, crew: &Crew, thread: usize, count: u64) -> Pending {
        self.each_run(crew, thread, count, move |queue, by, count| match by {
            Self::Batches(_) | Self::OneBatch => queue.pop_batch(thread, count),
            Self::Draining => queue.drain(thread, count),
            _ => queue.with_handle(thread, &mut |handle| pop(handle, count)),
        })
    }

    fn each_run(
        self,
        crew: &Crew,
        thread: usize,
        count: u64,
        run: impl Fn(&dyn AnyQueue, Self, u64) + Send + 'static,
    ) -> Pending {
        let runs = self.runs(count);
        crew.start_job(thread, move |queue| {
            runs.into_iter()
                .for_each(|(by, count)| run(queue, by, count));
        })
    }
}

/// Whether the threads of a crew run one after another or at the same time.
#[derive(Clone, Copy)]
pub enum Pace {
    InTurn,
    AtOnce,
}

impl fmt::Display for Pace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::InTurn => "in turn",
            Self::AtOnce => "at once",
        })
    }
}

impl Pace {
    /// Returns the allocator calls.
    fn pairs(self, crew: &Crew, operations_each: u64) -> u64 {
        match self {
            Self::InTurn => crew.run_each(pairs, operations_each),
            Self::AtOnce => crew.run_all(pairs, operations_each),
        }
    }
}

/// One thread pushes and pops a `burst`, then uses the queue lightly. Returns the peak, the
/// queue's own size included, over `operations` more once it has settled.
pub fn short_queue(subject: Subject, burst: u64, operations: u64) -> usize {
    let crew = Crew::new(subject, 1);
    crew.run(0, push, burst);
    crew.run(0, pop, burst);
    crew.run(0, pairs, SETTLE);
    crew.meter.take_peak();
    crew.run(0, pairs, operations);
    crew.meter.peak() + crew.inline_bytes()
}

/// What `queues` hold once each thread has in turn made `operations` on every one of them.
pub fn many_queues(subject: Subject, queues: usize, threads: usize, operations: u64) -> usize {
    let crew = Crew::new(subject, threads);
    let all: Arc<[_]> = (0..queues).map(|_| subject(crew.meter, threads)).collect();
    for thread in 0..threads {
        let all = Arc::clone(&all);
        let job = crew.start_job(thread, move |_| {
            for queue in &*all {
                queue.with_handle(thread, &mut |handle| pairs(handle, operations));
            }
        });
        job.wait();
    }
    crew.meter.live() + queues * crew.inline_bytes()
}

/// What each of `threads` adds to the heap that `kept` returns for one thread.
fn per_further_thread(threads: usize, kept: impl Fn(usize) -> usize) -> usize {
    kept(threads).saturating_sub(kept(1)).div_ceil(threads - 1)
}

/// What an idle thread keeps in a queue that has stayed short.
pub fn idle_in_short_queue(subject: Subject, threads: usize, pace: Pace) -> usize {
    per_further_thread(threads, |threads| {
        let crew = Crew::new(subject, threads);
        pace.pairs(&crew, 8_000);
        crew.meter.live()
    })
}

/// What an idle thread keeps after it has pushed its `share` of a burst and popped half as many,
/// so that each has last seen other segments. Thread 0 takes the rest.
pub fn idle_after_burst(subject: Subject, threads: usize, share: u64) -> usize {
    per_further_thread(threads, |threads| {
        let crew = Crew::new(subject, threads);
        crew.run_each(push, 2 * (share / 2));
        crew.run_each(pop, share / 2);
        crew.run(0, pop, share / 2 * threads as u64);
        crew.meter.live()
    })
}

/// The heap as a burst is drained, with no call but those that take its elements.
pub struct Drain {
    pub full: usize,
    pub half: usize,
    pub empty: usize,
}

/// Each of `pushers` threads pushes its `share` and goes idle. Another takes them all.
pub fn drain(subject: Subject, pushers: usize, share: u64, pace: Pace, put: By, take: By) -> Drain {
    let crew = Crew::new(subject, pushers + 1);
    let jobs = (0..pushers).map(|thread| put.put(&crew, thread, share));
    match pace {
        Pace::InTurn => jobs.for_each(Pending::wait),
        Pace::AtOnce => Vec::from_iter(jobs).into_iter().for_each(Pending::wait),
    }
    let count = share * pushers as u64;
    let [full, half, empty] = [0, count / 2, count - count / 2].map(|count| {
        take.take(&crew, pushers, count).wait();
        crew.meter.live()
    });
    Drain { full, half, empty }
}

/// The bytes for each of about `count` waiting elements, when `threads` take turns to push `turn`.
pub fn per_element(subject: Subject, count: u64, threads: usize, turn: u64, put: By) -> f64 {
    let crew = Crew::new(subject, threads);
    let turns = count.div_ceil(turn);
    (0..turns).for_each(|number| put.put(&crew, number as usize % threads, turn).wait());
    crew.meter.live() as f64 / (turns * turn) as f64
}

/// The allocator calls in `operations` on a warm queue, over a standing `backlog`.
pub fn calls_when_warm(
    subject: Subject,
    backlog: u64,
    threads: usize,
    pace: Pace,
    operations: u64,
) -> u64 {
    const ROUNDS: u64 = 4;
    let crew = Crew::new(subject, threads);
    crew.run(0, push, backlog);
    let each = (operations / ROUNDS / threads as u64).max(SETTLE / ROUNDS);
    let rounds = || (0..ROUNDS).map(|_| pace.pairs(&crew, each)).sum();
    let _warming: u64 = rounds();
    rounds()
}

/// The same when one thread pushes a few elements and another pops them, `turns` times.
pub fn calls_in_warm_pipe(subject: Subject, turns: u64) -> u64 {
    let crew = Crew::new(subject, 2);
    let turn = |_| crew.run(0, push, 16) + crew.run(1, pop, 16);
    let _warming: u64 = (0..SETTLE / 32).map(turn).sum();
    (0..turns).map(turn).sum()
}

/// The same when the length moves at random between 0 and `most`, for `turns` rises or falls.
pub fn calls_when_swinging(subject: Subject, most: u64, turns: u64) -> u64 {
    let crew = Crew::new(subject, 2);
    let (mut random, mut len) = (fastrand::Rng::with_seed(most), 0);
    let mut turn = |_| {
        let next = random.u64(0..=most);
        match std::mem::replace(&mut len, next) {
            len if len < next => crew.run(0, push, next - len),
            len => crew.run(1, pop, len - next),
        }
    };
    let _warming: u64 = (0..SETTLE / 32).map(&mut turn).sum();
    (0..turns).map(turn).sum()
}

/// The allocator calls in `polls` of a queue that has been in use.
pub fn calls_when_empty(subject: Subject, polls: u64) -> u64 {
    let crew = Crew::new(subject, 1);
    crew.run(0, pairs, SETTLE);
    crew.run(0, poll, polls)
}

/// What is left right after a queue of `count` elements is dropped.
pub fn left_by_drop(subject: Subject, count: u64) -> usize {
    let mut crew = Crew::new(subject, 1);
    crew.run(0, push, count);
    crew.drop_queue();
    crew.meter.live()
}
