//! What the loads push: a key for the checksum, in wrappings of several sizes.

use std::hint::black_box;

pub trait Element {
    /// How many copies of the key one push adds to the queue.
    const COPIES: u64 = 1;

    fn new(key: u64) -> Self;
    /// The sum of the keys in it.
    fn into_sum(self) -> u64;
}

impl Element for u64 {
    #[inline(always)]
    fn new(key: u64) -> Self {
        key
    }

    #[inline(always)]
    fn into_sum(self) -> u64 {
        self
    }
}

impl Element for Box<u64> {
    #[inline(always)]
    fn new(key: u64) -> Self {
        Box::new(key)
    }

    #[inline(always)]
    fn into_sum(self) -> u64 {
        *self
    }
}

impl<const WORDS: usize> Element for [u64; WORDS] {
    #[inline(always)]
    fn new(key: u64) -> Self {
        [key; WORDS]
    }

    /// Without the `black_box`, an inlined pop would copy only the word that is read.
    #[inline(always)]
    fn into_sum(self) -> u64 {
        black_box(&self)[WORDS - 1]
    }
}
