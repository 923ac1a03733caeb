//! Freezes a thread in the middle of a call, and sees whether the others carry on.

use std::fmt;
use std::time::Duration;
use std::{ptr, thread};

use crate::staff::{Desk, Staff};

const NAP: Duration = Duration::from_millis(1);

/// Naps for the others to run into whatever the frozen thread has left half done.
const SETTLE: u32 = 3;

/// A thread spends most of its time between calls, so it takes several signals to find it in one.
const SIGNALS: usize = 16;

/// How often threads of one kind were frozen, and how often that stopped another thread.
#[derive(Clone, Copy, Debug, Default)]
pub struct Freezes {
    tries: usize,
    pub frozen: u64,
    pub stopped_another: u64,
}

impl Freezes {
    /// Signals the next of `desks`. That counts only if a signal finds it inside a call.
    pub fn try_one(&mut self, desks: &[Desk], staff: &Staff) {
        let freezable = desks.iter().take_while(|desk| desk.freezer.is_some());
        let victim = &desks[self.tries % freezable.count()];
        self.tries += 1;
        let in_a_call = |_| {
            thread::sleep(NAP / 10);
            let frozen = victim.freezer.as_ref()?.freeze()?;
            victim.current_call().map(|_| frozen)
        };
        if let Some(_frozen) = (0..SIGNALS).find_map(in_a_call) {
            thread::sleep(SETTLE * NAP);
            let others = staff.desks().filter(|desk| !ptr::eq(*desk, victim));
            self.frozen += 1;
            self.stopped_another += u64::from(any_is_stuck(others, patience(staff)));
        }
    }
}

impl fmt::Display for Freezes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (frozen, stopped) = (self.frozen, self.stopped_another);
        write!(
            f,
            "{frozen} times, which stopped another thread {stopped} times"
        )
    }
}

/// The naps that a call must outlast to count as stopped: enough for every thread to get a core.
fn patience(staff: &Staff) -> usize {
    40 + 5 * staff.desks().count()
}

fn any_is_stuck<'a>(desks: impl Iterator<Item = &'a Desk>, naps: usize) -> bool {
    let mut calls: Vec<_> = desks
        .filter_map(|desk| Some((desk, desk.current_call()?)))
        .collect();
    (0..naps).all(|_| {
        thread::sleep(NAP);
        calls.retain(|&(desk, call)| desk.current_call() == Some(call));
        !calls.is_empty()
    })
}
