//! A schedule that freezes half of the threads, each at a time and a place of its own.
//!
//! Between two freezes the others replace every element and finish several GC phases. So the frozen
//! threads share nothing, and each keeps as much as a thread can.

use std::rc::Rc;

use testkit::heap::{Meter, calls_in};
use waitless::simulation::Thread;
use waitless::{Queue, Reclaim};

use super::subject::get_busy;

/// Where a thread is frozen.
#[derive(Clone, Copy)]
pub enum Place {
    /// After a random number of accesses.
    Anywhere,
    /// Part of the way through reading the other threads' hazard slots.
    InAScan,
}

/// How the threads that are not frozen run.
#[derive(Clone, Copy)]
pub enum Traffic {
    /// One of them makes all the calls, so that each node on its path has a block per element.
    OneThread,
    /// All of them overlap, one access at a time, so that no node is ever without a reader.
    Lockstep,
}

#[derive(Clone, Copy)]
pub struct Stalls {
    pub place: Place,
    pub traffic: Traffic,
    pub threads: usize,
    pub length: usize,
}

pub struct Usage {
    /// The most bytes that were live at one moment.
    pub peak: usize,
    /// The most frees in a call that nothing interrupted.
    pub frees: u64,
}

/// A thread that pushes and pops by turns.
struct Member<R: Reclaim> {
    thread: Thread,
    queue: Rc<Queue<u64, R>>,
    calls: usize,
}

impl<R: Reclaim> Member<R> {
    fn next_call(&mut self) -> impl FnOnce() + use<R> {
        self.calls += 1;
        let (queue, pushes) = (Rc::clone(&self.queue), self.calls % 2 == 1);
        move || match pushes {
            true => queue.push(0),
            false => assert_eq!(queue.pop(), Some(0)),
        }
    }

    /// Makes one whole call, and returns its frees.
    fn run(&mut self) -> u64 {
        let call = self.next_call();
        calls_in(|| _ = self.thread.run(call)).frees
    }

    /// Makes one access, in a new call if none is under way. Returns whether that ends the call.
    fn step(&mut self) -> bool {
        if !self.thread.is_busy() {
            let call = self.next_call();
            self.thread.begin(call);
        }
        self.thread.step().is_some()
    }

    fn finish(&mut self) {
        while self.thread.is_busy() {
            self.step();
        }
    }
}

impl Stalls {
    pub fn run<R: Reclaim>(self, patience: u32, reclaimer: R) -> Usage {
        let queue = Rc::new(Queue::with_patience_and_reclaimer(patience, reclaimer));
        let member = |_| Member {
            thread: Thread::spawn(),
            queue: Rc::clone(&queue),
            calls: 0,
        };
        let mut running: Vec<_> = (0..self.threads).map(member).collect();
        let (meter, mut random) = (Meter::new(), fastrand::Rng::with_seed(1));
        let (mut frozen, mut frees) = (Vec::with_capacity(self.threads), 0);
        meter.measure(|| {
            // Each thread gets a record of its own.
            for (number, member) in running.iter_mut().enumerate() {
                member.thread.run(|| get_busy(&queue, number == 0));
                member.run();
                member.run();
            }
            let last = &mut running[self.threads - 1];
            last.thread
                .run(|| (0..self.length).for_each(|_| queue.push(0)));
            for _ in 0..self.threads / 2 {
                let mut victim = running.remove(random.usize(..running.len() - 1));
                self.lead_to_place(&mut victim, &mut random);
                frozen.push(victim);
                frees = frees.max(self.turn_over(&mut running));
            }
            for mut member in running.drain(..).chain(frozen) {
                member.finish();
                frees = frees.max(member.run());
            }
        });
        Usage {
            peak: meter.peak(),
            frees,
        }
    }

    fn lead_to_place(self, victim: &mut Member<impl Reclaim>, random: &mut fastrand::Rng) {
        match self.place {
            Place::Anywhere => {
                // Longer than a call through the tree.
                for _ in 0..random.usize(..4096) {
                    victim.step();
                }
                while victim.step() {}
            }
            Place::InAScan => {
                // Only a scan frees for so long: it makes more than three accesses per thread.
                let mut freeing = 0;
                let has_arrived = (0..1 << 24).any(|_| {
                    victim.step();
                    freeing = if victim.thread.is_freeing() {
                        freeing + 1
                    } else {
                        0
                    };
                    freeing == 3 * self.threads
                });
                assert!(has_arrived, "the thread never scanned");
            }
        }
    }

    /// Returns the most frees in a call that ran alone.
    fn turn_over(self, running: &mut [Member<impl Reclaim>]) -> u64 {
        let calls = 2 * self.length + 4 * self.threads;
        match self.traffic {
            Traffic::OneThread => {
                let last = running.last_mut().expect("half of the threads run");
                (0..calls).map(|_| last.run()).max().unwrap_or(0)
            }
            Traffic::Lockstep => {
                let mut ended = 0;
                while ended < calls {
                    ended += running
                        .iter_mut()
                        .map(|it| usize::from(it.step()))
                        .sum::<usize>();
                }
                0
            }
        }
    }
}
