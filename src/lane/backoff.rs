//! What a call does after it has lost a CAS. Every pause is a bounded spin: none yields or sleeps.
//!
//! **Retrying.** A failed CAS leaves its cache line with the loser, so a retry at once nearly always
//! wins. A call that loses a whole *round* of them has met a crowd. It pauses for a random time, in
//! a window that grows, and starts again.
//!
//! **Taking turns.** Threads that do nothing between their calls are better off not retrying: one
//! that has a line to itself runs many times faster than two that pass it back and forth. Only trying
//! it shows which kind they are, and all must try together. So whoever loses just after a multiple of
//! `TRIAL_PERIOD` stands aside and watches the word. If it races ahead, the thread stands aside at
//! each first loss, for as long as that goes on paying.

use crate::rank::{Enq, Span};
use crate::sync::{TINY, pause, reach};

/// How many accesses to a word a call makes back to back.
const ROUND: u32 = 4;

/// The least window after a lost round, in spin-loop hints.
const NARROWEST: u32 = 128;
/// What each further lost round adds to it, for each thread, counting from `FEW` to `MANY`.
const STEP_PER_THREAD: u32 = 8;
const FEW_THREADS: u32 = 4;
const MANY_THREADS: u32 = 128;
/// That step doubles after this many pauses in one call, as on a processor whose hints are short.
const PAUSES_PER_STEP: u32 = 3;
/// The widest window, in first steps.
const MOST_STEPS: u32 = 32;

/// In ranks: how often threads try taking turns.
const TRIAL_PERIOD: u64 = 4096;
/// A thread whose guess was further out than this has not been in the race.
const CLOSE: u64 = 32;
/// How often standing aside may come to nothing before a thread gives it up.
const CREDIT: u8 = 16;
/// The stages of a rival's turn: one to three times so many hints, and the most hints per call that
/// earn it the next. The first bar is low, because the collision has slowed the rival too.
const TURN: [(u32, u32); 3] = [(16, 8), (48, 3), (160, 3)];
/// How often the last stage may double: once for each turn in a row that was used to its end. A
/// change of turns moves every segment in use to another core, which can take as long as a first turn.
const STRETCHES: u8 = 3;

/// How often a thread looks whether a sealer has finished, and the hints before the first look.
/// Each wait is half as long again as the one before.
const LOOKS: u32 = if TINY { 1 } else { 12 };
const FIRST_WAIT: u32 = 4;

/// How a round of tries fell short.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hurried {
    /// It was not the usual case, and the lane's words were not touched.
    Untried,
    /// It made this many accesses to the word, and the last shows where that stands.
    Lost(u32),
    /// The same, and it is time to stand aside.
    Due(u32),
    Sealed,
}

#[derive(Clone, Copy)]
pub(super) enum Word {
    Tail,
    Head,
}

impl Word {
    /// The two words' trials alternate, so that a thread which uses both can be the one that runs.
    fn next_trial(self, after: Enq) -> Enq {
        let offset = self as u64 * (TRIAL_PERIOD / 2);
        Enq((after.0 + offset + 1).next_multiple_of(TRIAL_PERIOD) - offset)
    }
}

/// How many more tries one call may make.
pub(crate) struct Patience {
    /// With one more for the first access, which only learns the word.
    left: u32,
    since_pause: u32,
    pauses: u32,
}

impl Patience {
    #[inline]
    pub(crate) fn new(tries: u32) -> Self {
        Self {
            left: tries.saturating_add(1),
            since_pause: 0,
            pauses: 0,
        }
    }

    /// How many tries the next round may make, if any.
    #[inline]
    pub(super) fn next_round(&self, backoff: &Backoff) -> Option<u32> {
        (self.left > 0).then(|| self.left.min(backoff.round - self.since_pause))
    }

    /// Counts what a round has `lost`. Returns whether it then paused.
    #[inline]
    pub(super) fn lose(
        &mut self,
        lost: Hurried,
        backoff: &mut Backoff,
        rival: Rival<impl Fn() -> Option<Enq>>,
    ) -> bool {
        let (Hurried::Lost(tries) | Hurried::Due(tries)) = lost else {
            return false;
        };
        self.left = self.left.saturating_sub(tries);
        self.since_pause += tries;
        if self.left == 0 {
            return false;
        } else if lost == Hurried::Due(tries) {
            backoff.stand_aside(rival);
        } else if self.since_pause >= backoff.round {
            backoff.pause_for_crowd(self.pauses);
            self.pauses += 1;
        } else {
            return false;
        }
        self.since_pause = 0;
        true
    }
}

/// How to watch the threads that are moving a word.
pub(super) struct Rival<F> {
    pub(super) word: Word,
    /// Where it was found,
    pub(super) found: Enq,
    /// and where it is now, unless it is sealed.
    pub(super) now: F,
    pub(super) element_size: usize,
}

/// One thread's pauses.
pub(crate) struct Backoff {
    /// How many accesses it makes back to back.
    pub(super) round: u32,
    /// For each word: the rank from which a loss is followed by `stand_aside`.
    due: [Enq; 2],
    /// At least as many as the threads that contend, so that two never pay for a hundred.
    threads: u32,
    random: u32,
    /// The latest window after a lost round.
    window: u32,
    /// Not 0 while it is taking turns.
    credit: u8,
    /// How often the last stage of a turn has doubled.
    stretch: u8,
    /// After a turn in which the lane was sealed: where the word must be by now, if that turn paid.
    bar: Option<(Word, Enq)>,
}

impl Backoff {
    pub(super) fn new(seed: usize, patience: u32) -> Self {
        Self {
            round: patience.saturating_add(1).clamp(2, ROUND),
            due: [Word::Tail, Word::Head].map(|word| word.next_trial(Enq(0))),
            threads: 1,
            random: (seed as u32).wrapping_mul(0x9e37_79b9),
            window: 0,
            credit: 0,
            stretch: 0,
            bar: None,
        }
    }

    fn below(&mut self, bound: u32) -> u32 {
        self.random = self.random.wrapping_mul(747_796_405).wrapping_add(1);
        ((u64::from(self.random) * u64::from(bound)) >> 32) as u32
    }

    /// The call has paused `earlier` times. Its first window is most of the last call's last, as
    /// the crowd is probably still there.
    ///
    /// A window grows by steps and shrinks by a share, which brings all threads' windows to one size. If
    /// it doubled, those with narrow windows would win again and again while the others waited.
    #[inline(never)]
    fn pause_for_crowd(&mut self, earlier: u32) {
        let step = STEP_PER_THREAD * self.threads.clamp(FEW_THREADS, MANY_THREADS);
        self.window = if earlier == 0 {
            (self.window - self.window / 4).max(NARROWEST)
        } else {
            let steps = 2_u32
                .saturating_pow(earlier / PAUSES_PER_STEP)
                .min(MOST_STEPS);
            (self.window + steps * step).min(MOST_STEPS * step)
        };
        let hints = self.below(self.window);
        pause(hints);
    }

    /// Whether to stand aside after finding `word` at `rank`, which is `ahead` of the guess.
    #[inline(always)]
    pub(super) fn is_due(&self, word: Word, rank: impl FnOnce() -> Enq, ahead: u64) -> bool {
        ahead <= CLOSE && rank() >= self.due[word as usize]
    }

    /// Gives the `rival` a turn, for as long as it makes good use of it.
    #[inline(never)]
    pub(super) fn stand_aside(&mut self, rival: Rival<impl Fn() -> Option<Enq>>) {
        // Moving 32 bytes takes about as long as the rest of a call. Beyond a few times that, two
        // threads that copy at the same time gain more than the collisions cost them.
        let weight = (1 + rival.element_size as u64 / 256).min(3);
        let (mut seen, mut bar, mut stages) = (rival.found, rival.found, TURN);
        stages[2].0 <<= self.stretch;
        let mut looks = 0;
        let pays = stages.into_iter().all(|(least, hints_per_call)| {
            let hints = least + self.below(2 * least);
            pause(hints);
            bar = bar + u64::from(hints / hints_per_call).div_ceil(weight);
            // A sealed lane shows nothing. The rival has the benefit of the doubt if it has earned it.
            let Some(now) = (rival.now)() else {
                return looks > 0 || self.credit > 0;
            };
            (seen, looks) = (now, looks + 1);
            now >= std::mem::replace(&mut bar, now)
        });
        if !pays {
            self.judge_turn(false);
            // The rival may be standing aside too, so now this thread runs for a while.
            self.due[rival.word as usize] = seen + CLOSE / 2;
        } else if looks == stages.len() {
            self.judge_turn(true);
        } else {
            self.bar = Some((rival.word, bar));
        }
        if self.credit == 0 {
            self.due[rival.word as usize] = rival.word.next_trial(rival.found);
        }
    }

    fn judge_turn(&mut self, has_paid: bool) {
        if has_paid {
            (self.credit, self.due) = (CREDIT, [Enq(0); 2]);
            self.stretch = STRETCHES.min(self.stretch + 1);
        } else {
            (self.credit, self.stretch) = (self.credit.saturating_sub(1), 0);
        }
    }

    /// At most so many `threads` contend.
    #[inline]
    pub(crate) fn expect(&mut self, threads: usize) {
        self.threads = u32::try_from(threads).unwrap_or(u32::MAX);
    }

    /// Follows its thread to a lane that opened with the ranks `waiting`.
    pub(super) fn enter(&mut self, waiting: Span<Enq>) {
        match self.bar.take() {
            Some((Word::Tail, bar)) => self.judge_turn(waiting.end >= bar),
            Some((Word::Head, bar)) => self.judge_turn(waiting.start >= bar),
            None => {}
        }
    }

    /// Gives the thread that sealed a lane time to open the next. Returns whether `is_open` said
    /// that it has. The waits are staggered, so that if the sealer has stopped, one thread does
    /// its work and the others find it done.
    pub(crate) fn wait_for_sealer(&mut self, mut is_open: impl FnMut() -> bool) -> bool {
        let mut wait = FIRST_WAIT + self.below(self.threads.min(16));
        let opened = (0..LOOKS).any(|_| {
            pause(wait);
            wait += wait / 2;
            is_open()
        });
        if !opened {
            reach("a sealer was not waited for");
        }
        opened
    }
}
