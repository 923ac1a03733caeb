//! The shape of a tree that grows with its threads.
//!
//! Complete subtrees of 1, 2, 4, … leaves hang off a right spine, so leaf k has depth
//! 2⌊log₂(k + 1)⌋ + 1 and no node moves when a leaf is added.
//!
//! ```text
//!      top
//!     /   \
//!    0     ●
//!        /   \
//!       ●     ●
//!      / \   / \
//!     1   2 3…6 …
//! ```

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Left,
    Right,
}

/// The turns from the top of the tree down to one leaf.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    /// One bit per turn, set for right. The next turn is the highest of the `remaining` bits.
    turns: u128,
    remaining: u32,
}

impl Route {
    #[inline]
    pub(crate) fn to_leaf(number: usize) -> Self {
        let place = number as u128 + 1;
        let height = place.ilog2();
        let along_spine = (1 << height) - 1;
        let within_subtree = place - (1 << height);
        Self {
            turns: along_spine << (height + 1) | within_subtree,
            remaining: 2 * height + 1,
        }
    }
}

impl Iterator for Route {
    type Item = Side;

    #[inline]
    fn next(&mut self) -> Option<Side> {
        self.remaining = self.remaining.checked_sub(1)?;
        Some(if self.turns >> self.remaining & 1 == 0 {
            Side::Left
        } else {
            Side::Right
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Side::{Left as L, Right as R};
    use super::*;

    fn turns(leaf: usize) -> Vec<Side> {
        Route::to_leaf(leaf).collect()
    }

    #[test]
    fn subtrees_double_along_the_spine() {
        assert_eq!(turns(0), [L]);
        assert_eq!(turns(1), [R, L, L]);
        assert_eq!(turns(2), [R, L, R]);
        assert_eq!(turns(3), [R, R, L, L, L]);
        assert_eq!(turns(6), [R, R, L, R, R]);
    }

    #[test]
    fn no_leaf_lies_on_the_way_to_another() {
        for (a, b) in (0..70).flat_map(|a| (0..70).map(move |b| (a, b))) {
            assert_eq!(turns(a).starts_with(&turns(b)), a == b);
        }
    }
}
