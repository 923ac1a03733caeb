//! What the cores do, and what is recorded of it.

use std::sync::OnceLock;

use crate::machine::{Core, Machine};
use crate::queues::Fifo;

/// Calls that end before this many nanoseconds are not counted.
const WARM_UP: f64 = 500_000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Load {
    /// Every core pushes and pops by turns. A push that finds no room is its next call again.
    Pairs,
    /// Half of the cores push, and the others pop.
    Pipe,
    /// One core pops, and the others push.
    FanIn,
    /// One core pushes, and the others poll.
    FanOut,
}

impl Load {
    pub const ALL: [Self; 4] = [Self::Pairs, Self::Pipe, Self::FanIn, Self::FanOut];
}

/// One row of the table. Its times are nanoseconds.
#[derive(Clone, Copy)]
pub struct Trial {
    pub machine: Machine,
    pub load: Load,
    pub capacity: Option<usize>,
    pub cores: usize,
    /// The mean work between two calls. The warm-up has `rush` instead.
    pub work: f64,
    pub rush: f64,
    pub duration: f64,
}

pub struct Outcome {
    /// Calls that moved an element, in millions a second.
    pub rate: f64,
    /// The p99.9 of the nanoseconds per call.
    pub tail: f64,
    /// The fewest calls that a core finished, as a percentage of the mean.
    pub least_served: f64,
    /// The percentage of all calls, the warm-up's included, that took the tree.
    pub in_tree: Option<f64>,
}

#[derive(Default)]
struct Log {
    /// All of them, the warm-up's included.
    calls: u64,
    /// Those that ended in the measured time,
    finished: u64,
    /// and of these, those that moved an element.
    useful: u64,
    /// A call that outlasts the measured time is here too, so that a stall cannot hide.
    times: Vec<f32>,
}

impl Trial {
    pub fn run<Q: Fifo>(self) -> Outcome {
        let queue = Q::make(self.capacity);
        let logs = Vec::from_iter((0..self.cores).map(|_| OnceLock::new()));
        self.machine.run(self.cores, |core| {
            let log = self.drive(&queue, &core);
            logs[core.id].get_or_init(|| log);
        });
        let logs = Vec::from_iter(logs.into_iter().filter_map(OnceLock::into_inner));

        let total = |field: fn(&Log) -> u64| logs.iter().map(field).sum::<u64>() as f64;
        let fewest = logs.iter().map(|log| log.finished).min().unwrap_or(0) as f64;
        let mut times = Vec::from_iter(logs.iter().flat_map(|log| &log.times).copied());
        times.sort_by(f32::total_cmp);
        let tail = times.get(times.len() * 999 / 1000);
        let percent_of_calls = |calls| 100.0 * calls as f64 / total(|log| log.calls);
        Outcome {
            rate: total(|log| log.useful) / self.duration * 1e3,
            tail: tail.map_or(f64::NAN, |&time| time.into()),
            least_served: 100.0 * fewest * self.cores as f64 / total(|log| log.finished),
            in_tree: queue.tree_calls().map(percent_of_calls),
        }
    }

    fn drive(self, queue: &impl Fifo, core: &Core) -> Log {
        let (mut log, mut random) = (Log::default(), core.id as u64 + 1);
        let (end, mut has_pushed) = (WARM_UP + self.duration, false);
        loop {
            // Knuth's MMIX generator spreads the work from half to one and a half of the mean.
            random = random.wrapping_mul(6_364_136_223_846_793_005);
            random = random.wrapping_add(1_442_695_040_888_963_407);
            let is_warm = core.now() >= WARM_UP;
            let work = if is_warm { self.work } else { self.rush };
            core.work(work * (0.5 + (random >> 40) as f64 / f64::from(1 << 24)));
            let began = core.now();
            if began >= end {
                return log;
            }
            let pushes = match self.load {
                Load::Pairs => !has_pushed,
                Load::Pipe => core.id.is_multiple_of(2),
                Load::FanIn => core.id != 0,
                Load::FanOut => core.id == 0,
            };
            let is_useful = if pushes {
                queue.put(random)
            } else {
                queue.take().is_some()
            };
            let is_lost = self.load == Load::Pairs && !pushes && !is_useful;
            assert!(!is_lost, "the queue is empty after this core's own push");
            has_pushed = pushes && is_useful;
            log.calls += 1;
            let ended = core.now();
            if ended >= WARM_UP {
                log.finished += u64::from(ended < end);
                log.useful += u64::from(is_useful && ended < end);
                log.times.push((ended - began) as f32);
            }
        }
    }
}
