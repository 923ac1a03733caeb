//! The check that every job was done exactly once and in order, in space that does not grow.
//!
//! Producers and workers each count their jobs and add up a 64-bit hash of them. If a lost job and
//! a repeated one leave the counts equal, the sums still differ, but for a chance of 1 in 2⁶⁴.

/// A producer's number in the top 8 bits, and its serial number for the job in the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Job(u64);

impl Job {
    const SERIAL_BITS: u32 = 56;

    pub fn new(producer: u8, serial: u64) -> Self {
        Self(u64::from(producer) << Self::SERIAL_BITS | serial)
    }

    fn producer(self) -> usize {
        (self.0 >> Self::SERIAL_BITS) as usize
    }

    pub fn serial(self) -> u64 {
        self.0 & ((1 << Self::SERIAL_BITS) - 1)
    }

    /// The finalizer of SplitMix64.
    fn hash(self) -> u64 {
        let x = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ x >> 31
    }
}

/// A set of jobs, in two words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Tally {
    count: u64,
    sum: u64,
}

impl Tally {
    fn plus(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum.wrapping_add(other.sum),
        }
    }
}

/// The jobs that one thread has pushed, or popped.
#[derive(Debug)]
pub struct Log {
    jobs: Tally,
    /// For each producer, the serial number after the last one seen.
    next: [u64; 256],
    out_of_order: u64,
}

impl Log {
    pub fn new() -> Self {
        Self {
            jobs: Tally::default(),
            next: [0; 256],
            out_of_order: 0,
        }
    }

    pub fn count(&self) -> u64 {
        self.jobs.count
    }

    #[inline]
    pub fn note(&mut self, job: Job) {
        let sum = job.hash();
        self.jobs = self.jobs.plus(Tally { count: 1, sum });
        let next = &mut self.next[job.producer()];
        self.out_of_order += u64::from(job.serial() < *next);
        *next = job.serial() + 1;
    }
}

/// Returns how many jobs there were, or what went wrong.
pub fn check(producers: &[Log], workers: &[Log]) -> Result<u64, String> {
    let total = |logs: &[Log]| {
        let tallies = logs.iter().map(|log| log.jobs);
        tallies.fold(Tally::default(), Tally::plus)
    };
    let (made, done) = (total(producers), total(workers));
    let out_of_order: u64 = workers.iter().map(|log| log.out_of_order).sum();
    let fault = if made.count != done.count {
        format!("{} jobs were made, but {} done", made.count, done.count)
    } else if made.sum != done.sum {
        "some jobs were lost, and as many repeated or altered".into()
    } else if out_of_order > 0 {
        format!("{out_of_order} jobs came out of their producer's order")
    } else {
        return Ok(made.count);
    };
    Err(format!("check failed: {fault}"))
}
