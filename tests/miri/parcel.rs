//! An element that shows Miri every misuse, and the races that move it.

use std::ops::Range;
use std::thread;

/// It owns memory, so Miri sees a lost or doubled drop, and any use of a copy that was given away.
#[derive(Clone, Debug, PartialEq)]
pub struct Parcel<const PADDING: usize>(Box<usize>, [u64; PADDING]);

/// It is passed in a register, and an `Option` keeps its tag inside it.
pub type Small = Parcel<0>;
/// A segment holds from 4 to 64, so a few calls go round in one, change segments, and make a batch
/// too long for the lane.
pub type Large = Parcel<80>;

impl<const PADDING: usize> Parcel<PADDING> {
    pub fn new(number: usize) -> Self {
        Self(Box::new(number), [0; PADDING])
    }

    pub fn series(numbers: Range<usize>) -> impl Iterator<Item = Self> {
        numbers.map(Self::new)
    }

    pub fn number(&self) -> usize {
        *self.0
    }

    /// Frees it, which may be before the call that sent it has returned.
    pub fn open(self) -> usize {
        *self.0
    }
}

/// Runs `other` on a new thread while this one runs `own`.
pub fn race<X: Send, Y>(other: impl FnOnce() -> X + Send, own: impl FnOnce() -> Y) -> (X, Y) {
    thread::scope(|scope| {
        let (other, own) = (scope.spawn(other), own());
        (other.join().unwrap(), own)
    })
}

/// Races `work(0)` with `work(1)`, and returns the numbers that they got, sorted.
pub fn both(work: impl Fn(usize) -> Vec<usize> + Sync) -> Vec<usize> {
    let mut got = <[_; 2]>::from(race(|| work(1), || work(0))).concat();
    got.sort_unstable();
    got
}

/// Two threads each push and pop `rounds` times. Every parcel must come out once, and each
/// thread's in order.
pub fn exchange<const PADDING: usize>(
    rounds: usize,
    push: impl Fn(Parcel<PADDING>) + Sync,
    pop: impl Fn() -> Option<Parcel<PADDING>> + Sync,
) {
    let got = both(|thread| {
        let round = |round| {
            push(Parcel::new(2 * round + thread));
            pop().expect("a push has finished").open()
        };
        let got = Vec::from_iter((0..rounds).map(round));
        for pusher in 0..2 {
            assert!(got.iter().filter(|&it| it % 2 == pusher).is_sorted());
        }
        got
    });
    assert!(got.into_iter().eq(0..2 * rounds));
}

/// Repeats `offer`, for as long as it hands its value back.
pub fn insist<X>(value: X, mut offer: impl FnMut(X) -> Option<X>) {
    let mut held = Some(value);
    testkit::race::eventually(|| {
        held = held.take().and_then(&mut offer);
        held.is_none().then_some(())
    });
}
