//! A wait-free, insert-only map from integers to values that never move.
//!
//! It is a digital search tree: the digits of a key, lowest first, spell a path, and the entry
//! sits at the first place on that path that was free. So a high key costs no more memory than a
//! low one, and no path is longer than the largest key has digits.

use crate::sync::{OnceBox, TINY, array_of, const_fn};

const FAN_OUT: usize = if TINY { 2 } else { 4 };

struct Entry<V> {
    key: usize,
    below: [OnceBox<Entry<V>>; FAN_OUT],
    value: V,
}

/// Keys that differ modulo `WIDTH` are each found with one load.
pub(super) struct Table<V, const WIDTH: usize>([OnceBox<Entry<V>>; WIDTH]);

impl<V, const WIDTH: usize> Table<V, WIDTH> {
    const_fn! {
        pub(super) fn new() -> Self {
            Self(array_of![OnceBox::new(); WIDTH])
        }
    }

    #[inline]
    pub(super) fn get(&self, key: usize) -> Option<&V> {
        let mut entry = self.0[key % WIDTH].get()?;
        let mut digits = key / WIDTH;
        // One round per digit.
        while entry.key != key {
            entry = entry.below[digits % FAN_OUT].get()?;
            digits /= FAN_OUT;
        }
        Some(&entry.value)
    }

    /// Adds a key, unless another call has. Returns the value that came first.
    pub(super) fn insert(&self, key: usize, value: V) -> &V {
        let below = array_of![OnceBox::new(); FAN_OUT];
        let mut new = Box::new(Entry { key, below, value });
        let (mut place, mut digits) = (&self.0[key % WIDTH], key / WIDTH);
        // One round per digit.
        loop {
            match place.set(new) {
                Ok(entry) => return &entry.value,
                Err((occupant, _)) if occupant.key == key => return &occupant.value,
                Err((occupant, returned)) => {
                    (place, new) = (&occupant.below[digits % FAN_OUT], returned);
                    digits /= FAN_OUT;
                }
            }
        }
    }

    pub(super) fn for_each(&self, visit: &mut impl FnMut(&V)) {
        fn walk<V>(places: &[OnceBox<Entry<V>>], visit: &mut impl FnMut(&V)) {
            for entry in places.iter().filter_map(OnceBox::get) {
                visit(&entry.value);
                walk(&entry.below, visit);
            }
        }
        walk(&self.0, visit);
    }
}

#[cfg(all(test, not(waitless_loom)))]
mod tests {
    use super::*;

    #[test]
    fn every_key_is_found_whatever_the_order_of_insertion() {
        let mut keys: Vec<usize> = (0..500).chain([1 << 20, 1 << 30]).collect();
        fastrand::Rng::with_seed(1).shuffle(&mut keys);
        let table = Table::<usize, 8>::new();
        for &key in &keys {
            assert_eq!(table.get(key), None);
            table.insert(key, !key);
            assert_eq!(table.insert(key, 0), &!key);
        }
        assert!(keys.iter().all(|&key| table.get(key) == Some(&!key)));
        let mut visited = 0;
        table.for_each(&mut |_| visited += 1);
        assert_eq!(visited, keys.len());
    }
}
