//! A service's load: many queues, each touched now and then by every thread.

use std::fmt;
use std::sync::{Arc, Barrier};

use super::crew::{Crew, Pending};
use super::subject::{Subject, pairs, pop, push};

/// First each thread in turn passes a `burst` through every queue. Then all threads at once pass
/// single elements through queues chosen at random, `singles` for each queue.
#[derive(Clone, Copy)]
pub struct Quiet {
    pub queues: usize,
    pub burst: u64,
    pub singles: usize,
}

impl fmt::Display for Quiet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} queues, ", self.queues)?;
        if self.burst > 0 {
            write!(f, "bursts of {}, ", self.burst)?;
        }
        write!(f, "{} single elements each", self.singles)
    }
}

impl Quiet {
    /// The bytes for each queue, its own size included, when all are empty and the threads idle.
    pub fn bytes_each(self, subject: Subject, threads: usize) -> usize {
        let crew = Crew::new(subject, threads);
        let all: Arc<[_]> = (0..self.queues)
            .map(|_| subject(crew.meter, threads))
            .collect();
        for thread in 0..threads {
            let all = Arc::clone(&all);
            let job = crew.start_job(thread, move |_| {
                for queue in &*all {
                    queue.with_handle(thread, &mut |handle| {
                        push(handle, self.burst);
                        pop(handle, self.burst);
                    });
                }
            });
            job.wait();
        }
        let start = Arc::new(Barrier::new(threads));
        let scatter = |thread| {
            let (all, start) = (Arc::clone(&all), Arc::clone(&start));
            crew.start_job(thread, move |_| {
                let mut random = fastrand::Rng::with_seed(thread as u64);
                start.wait();
                for _ in 0..self.singles * self.queues / threads {
                    let queue = &all[random.usize(..self.queues)];
                    queue.with_handle(thread, &mut |handle| pairs(handle, 2));
                }
            })
        };
        let jobs: Vec<_> = (0..threads).map(scatter).collect();
        jobs.into_iter().for_each(Pending::wait);
        crew.meter.live() / self.queues + crew.inline_bytes()
    }
}
