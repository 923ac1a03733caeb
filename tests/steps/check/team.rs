//! Some threads around one queue, and the schedulers.

use std::collections::BTreeMap;
use std::rc::Rc;

use waitless::simulation::{Counts, Thread};

use super::calls::Calls;
use super::subject::Operation::{Pop, Push};
use super::subject::{Handle, Operation, Subject};

/// A starved call that has had this many turns is taken never to finish.
const MAX_TURNS: usize = 100_000;

/// A thread that pushes and pops by turns, so it has at most one element of its own in the queue.
struct Member {
    thread: Thread,
    queue: Handle,
    /// The operation that is under way, or else the next one.
    operation: Operation,
    is_cold: bool,
}

impl Member {
    /// One whole operation, outside the alternation.
    fn run(&mut self, operation: Operation) -> (Operation, Counts) {
        (operation, self.thread.run(|| (self.queue)(Some(operation))))
    }

    /// Makes one atomic access, in a new call if none is under way. `Some` if that ends the call.
    fn step(&mut self) -> Option<(Operation, Counts)> {
        let operation = self.operation;
        if !self.thread.is_busy() {
            if self.is_cold {
                self.thread.run(waitless::call_elsewhere);
            }
            let queue = Rc::clone(&self.queue);
            self.thread.begin(move || queue(Some(operation)));
        }
        let counts = self.thread.step()?;
        self.operation = if operation == Push { Pop } else { Push };
        Some((operation, counts))
    }
}

pub struct Team {
    members: Vec<Member>,
    /// The queue's length, not counting the members' own elements.
    backlog: usize,
    /// The member with leaf p − 2. That and the one before are siblings, the deepest that there are.
    deepest: usize,
}

impl Team {
    /// A warmed-up team, with a backlog of one element.
    ///
    /// A thread's first call looks for a free id, in time linear in the threads. That is a stated
    /// exception to the bound, so it is made here, uncounted. Each thread gets a leaf of its own.
    pub fn new(subject: Subject, threads: usize) -> Self {
        /// At patience 0, enough for the floor to be rising when the counting starts.
        const ROUNDS: usize = 2;
        let queue = subject.create();
        let member = |number| Member {
            thread: Thread::spawn(),
            queue: Rc::clone(&queue),
            operation: [Push, Pop][number % 2],
            is_cold: subject == Subject::Cold,
        };
        let mut members: Vec<_> = (0..threads).map(member).collect();
        for member in &mut members {
            member.thread.run(|| queue(None));
        }
        for number in (0..ROUNDS).flat_map(|_| 0..threads) {
            members[number].run(Push);
            members[number].run(Pop);
        }
        for member in members.iter_mut().filter(|member| member.operation == Pop) {
            member.run(Push);
        }
        let mut team = Self {
            members,
            backlog: 0,
            // A `Queue` has one more leaf before it, which no thread keeps.
            deepest: threads
                .saturating_sub(2 + usize::from(subject < Subject::MichaelScott))
                .max(1),
        };
        team.fill_to(1);
        team
    }

    /// The threads take turns to push, one element at a time and uncounted.
    pub fn fill_to(&mut self, backlog: usize) {
        let threads = self.members.len();
        for element in self.backlog..backlog {
            self.members[element % threads].run(Push);
        }
        self.backlog = backlog;
    }

    /// Every thread makes one atomic access in each round, except that it sits out
    /// `rounds_per_hint` for each hint of a pause. One that ends a call begins its next, so all of
    /// them contend until `count` calls have begun.
    pub fn lockstep(&mut self, count: usize, rounds_per_hint: u64) -> Calls {
        let (mut calls, mut begun) = (Calls::default(), 0);
        // Who moves in each round to come.
        let mut rounds = BTreeMap::from([(0, Vec::from_iter(0..self.members.len()))]);
        while let Some((round, mut movers)) = rounds.pop_first() {
            movers.sort_unstable();
            movers.retain(|&number| {
                let member = &mut self.members[number];
                if !member.thread.is_busy() {
                    if begun == count {
                        return false;
                    }
                    begun += 1;
                }
                calls.finished.extend(member.step());
                let away = rounds_per_hint * member.thread.paused();
                if away > 0 {
                    rounds.entry(round + 1 + away).or_default().push(number);
                }
                away == 0
            });
            if !movers.is_empty() {
                rounds.entry(round + 1).or_default().append(&mut movers);
            }
        }
        calls
    }

    /// One thread makes `count` calls, and is overtaken after every atomic access: its neighbour
    /// does a whole push, then the next of the others does a whole pop. So whatever it has read is
    /// out of date, in the lane and at every node above its leaf.
    ///
    /// Returns the starved thread's calls, and everyone's.
    pub fn starve(mut self, count: usize) -> (Calls, Calls) {
        let number = self.deepest;
        let mut victim = self.members.remove(number);
        let (mut starved, mut all) = (Calls::default(), Calls::default());
        let mut poppers = (0..self.members.len()).cycle();
        for _ in 0..count {
            let call = poppers.by_ref().take(MAX_TURNS).find_map(|popper| {
                all.finished.push(self.members[number - 1].run(Push));
                all.finished.push(self.members[popper].run(Pop));
                victim.step()
            });
            starved.finished.extend(call);
            all.finished.extend(call);
            if call.is_none() {
                (starved.has_unfinished, all.has_unfinished) = (true, true);
                break;
            }
        }
        (starved, all)
    }
}
