//! The three vectors behind one interface.

use std::sync::RwLock;

pub trait Contender: Default + Sync {
    const NAME: &str;

    fn push(&self, value: u64);
    fn get(&self, index: usize) -> Option<u64>;
    fn len(&self) -> usize;
    /// The sum of one pass of its iterator.
    fn sum(&self) -> u64;
}

impl Contender for waitless::Vector<u64> {
    const NAME: &str = "`Vector`";

    fn push(&self, value: u64) {
        self.push(value);
    }

    #[inline]
    fn get(&self, index: usize) -> Option<u64> {
        self.get(index).copied()
    }

    fn len(&self) -> usize {
        self.len()
    }

    fn sum(&self) -> u64 {
        self.iter().sum()
    }
}

impl Contender for boxcar::Vec<u64> {
    const NAME: &str = "`boxcar`";

    fn push(&self, value: u64) {
        self.push(value);
    }

    #[inline]
    fn get(&self, index: usize) -> Option<u64> {
        self.get(index).copied()
    }

    fn len(&self) -> usize {
        self.count()
    }

    fn sum(&self) -> u64 {
        self.iter().map(|(_, value)| value).sum()
    }
}

/// It locks once for each call, and so once for a whole pass.
impl Contender for RwLock<Vec<u64>> {
    const NAME: &str = "`RwLock<Vec>`";

    fn push(&self, value: u64) {
        self.write().unwrap().push(value);
    }

    #[inline]
    fn get(&self, index: usize) -> Option<u64> {
        self.read().unwrap().get(index).copied()
    }

    fn len(&self) -> usize {
        self.read().unwrap().len()
    }

    fn sum(&self) -> u64 {
        self.read().unwrap().iter().sum()
    }
}
