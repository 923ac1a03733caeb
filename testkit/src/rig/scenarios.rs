//! Each function puts a new queue in one situation and returns heap bytes. Threads take turns
//! unless it says otherwise, so the bytes are the same from run to run.

use super::crew::Crew;
use super::subject::{Subject, pairs, poll, pop, push};

/// A batch that is too long for the lane, so it goes through the tree at any patience.
pub const LONG_BATCH: u64 = 2_000;

/// The length of the queue under a steady load.
const SHORT: u64 = 16;

pub struct Burst {
    /// With all of it in the queue.
    pub waiting: usize,
    /// Right after the last element is popped.
    pub drained: usize,
    /// After as many empty pops as there were elements.
    pub polled: usize,
}

/// One thread pushes `count` elements and goes idle. Another takes them.
pub fn burst(subject: Subject, count: u64) -> Burst {
    let crew = Crew::new(subject, 2);
    let after = |thread, load| {
        crew.run(thread, load, count);
        crew.meter.live()
    };
    Burst {
        waiting: after(0, push),
        drained: after(1, pop),
        polled: after(1, poll),
    }
}

/// Every thread adds its share of `burst` elements, and every other one starts with a long batch.
/// Then each takes half a share, so that their caches hold as many segments as they can. Thread 0
/// takes the rest.
pub fn spread_burst(subject: Subject, threads: usize, burst: u64) -> Crew {
    let crew = Crew::new(subject, threads);
    let share = burst / threads as u64;
    for thread in 0..threads {
        let batch = LONG_BATCH.min(share) * (thread as u64 % 2);
        crew.push_batch(thread, batch);
        crew.run(thread, push, share - batch);
    }
    crew.run_each(pop, share / 2);
    crew.run(0, pop, (share - share / 2) * threads as u64);
    crew
}

/// What is left of a `spread_burst` once thread 0 has made `polls` empty pops.
pub fn idle_threads(subject: Subject, threads: usize, burst: u64, polls: u64) -> usize {
    let crew = spread_burst(subject, threads, burst);
    crew.run(0, poll, polls);
    crew.meter.live()
}

pub struct Fresh {
    /// The heap of a new queue.
    pub new: usize,
    /// The heap with one element, plus the size of the queue's own value.
    pub one_element: usize,
}

pub fn fresh(subject: Subject) -> Fresh {
    let crew = Crew::new(subject, 2);
    let new = crew.meter.peak();
    crew.run(0, push, 1);
    Fresh {
        new,
        one_element: crew.meter.live() + crew.inline_bytes(),
    }
}

/// The peak of a short queue after `operations`, and after ten times as many.
pub fn steady_in_turns(subject: Subject, operations: u64) -> [usize; 2] {
    const TURNS: u64 = 10;
    steady(subject, |crew| {
        for _ in 0..TURNS / 2 {
            crew.run_each(pairs, operations / TURNS);
        }
    })
}

/// The same with both threads running at once. The peak then depends on where they are preempted.
pub fn steady_at_once(subject: Subject, operations: u64) -> [usize; 2] {
    steady(subject, |crew| _ = crew.run_all(pairs, operations / 2))
}

fn steady(subject: Subject, load: impl Fn(&Crew)) -> [usize; 2] {
    let crew = Crew::new(subject, 2);
    crew.run(0, push, SHORT);
    [1, 9].map(|rounds| {
        (0..rounds).for_each(|_| load(&crew));
        crew.meter.peak()
    })
}

/// What is still allocated when a queue has been dropped with a backlog in it, after two threads
/// used it at once. They are still alive.
pub fn dropped(subject: Subject, operations: u64) -> usize {
    let mut crew = Crew::new(subject, 2);
    crew.push_batch(0, LONG_BATCH);
    crew.run_all(push, operations / 4);
    crew.run_all(pairs, operations / 4);
    crew.drop_queue();
    crew.meter.live()
}
