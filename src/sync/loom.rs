//! The back end of `cargo loom`.

pub(crate) use super::model::*;
pub(crate) use loom as checker;
pub(crate) use loom::cell::UnsafeCell;

pub(crate) mod atomic {
    use loom::sync::atomic::AtomicU64 as Word;
    pub(crate) use loom::sync::atomic::*;

    /// Loom's `AtomicU64`, with a possible preemption before every load.
    ///
    /// Loom looks for a rival only in a location's latest access. If A loads a word, and B loads
    /// it and then swaps it, B's own load hides A's, and A is never preempted there: `len` would
    /// never see the lane move. So each load first stores to `turn`, which makes it everyone's
    /// rival. Nothing reads `turn`, so it adds no synchronisation.
    #[derive(Debug, Default)]
    pub(crate) struct AtomicU64 {
        word: Word,
        turn: AtomicBool,
    }

    impl AtomicU64 {
        pub(crate) fn new(value: u64) -> Self {
            Self {
                word: Word::new(value),
                turn: AtomicBool::new(false),
            }
        }

        #[track_caller]
        pub(crate) fn load(&self, order: Ordering) -> u64 {
            self.turn.store(false, Ordering::Relaxed);
            self.word.load(order)
        }
    }

    impl std::ops::Deref for AtomicU64 {
        type Target = Word;

        fn deref(&self) -> &Word {
            &self.word
        }
    }
}
