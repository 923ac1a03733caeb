//! The least that can own a lane: no tree, no hazards and no thread ids.

use std::cell::RefCell;
use std::mem::MaybeUninit;

use loom::sync::{Arc, Mutex};
use waitless::door::Refusal;

use crate::harness::fifo::Op;
use crate::harness::script::{MAIN, Step, Subject, Target, popped, pushed};
use crate::lane_source::{
    Announcement, Announcements, Caller, Cursor, Hurried, Lane, Order, Patience, PopMiss, PushMiss,
    Room, Supply, Window,
};
use crate::sync::reach;

/// More lost races, and more lanes, than any case has.
const TRIES: u32 = 16;
const THREADS: usize = 6;

pub const SEALED_TAIL: &str = "a sealer has sealed the tail";
pub const SEALED_BOTH: &str = "a sealer has sealed both words";

struct Version {
    lane: Lane<u32>,
    /// The earlier lanes' pushes, while some of them are unclaimed.
    windows: Vec<Window<u32>>,
}

struct Owner {
    cursors: [RefCell<Cursor<u32>>; THREADS],
    announcements: [Announcement; THREADS],
    /// Held only to copy or swap the pointer.
    current: Mutex<Arc<Version>>,
    supply: Supply<u32>,
    capacity: u64,
    room: Room,
}

/// An empty lane on a new segment of two runs of two slots.
pub fn lane() -> Subject {
    Subject::new(Owner::new(u64::MAX, Room::Unlimited, 1), usize::MAX)
}

/// The same with four runs of one slot.
pub fn lane_for_a_crowd() -> Subject {
    Subject::new(Owner::new(u64::MAX, Room::Unlimited, 3), usize::MAX)
}

pub fn lane_with_capacity(capacity: usize) -> Subject {
    Subject::new(
        Owner::new(capacity as u64, Room::WithinCapacity, 1),
        capacity,
    )
}

fn cursor() -> Cursor<u32> {
    Cursor::new(0, TRIES)
}

impl Owner {
    fn new(capacity: u64, room: Room, crowd: usize) -> Self {
        let supply = Supply::new();
        let (lane, windows) = (Lane::first(&supply, capacity, &[]), Vec::new());
        let owner = Self {
            cursors: std::array::from_fn(|_| RefCell::new(cursor())),
            announcements: std::array::from_fn(|_| Announcement::new()),
            current: Mutex::new(Arc::new(Version { lane, windows })),
            supply,
            capacity,
            room,
        };
        // The first segment has only two slots, so a busy pusher asks for another.
        let mut cursors: Vec<_> = (0..crowd).map(|_| cursor()).collect();
        cursors
            .iter_mut()
            .for_each(|it| drop(owner.renew(it, |_| false)));
        let (value, patience) = ([MaybeUninit::new(0)], &mut Patience::new(1));
        // SAFETY: the value is `Copy`.
        let tried =
            unsafe { cursors[0].push(&value, room, owner.caller(0), Hurried::Untried, patience) };
        assert!(tried == Err(PushMiss::UsedUp));
        owner.replace(&owner.version());
        owner
    }

    /// Whoever sets a case up has the first thread's cursor.
    fn caller(&self, thread: usize) -> Caller<'_> {
        Caller {
            mine: &self.announcements[thread % MAIN],
            all: self,
            is_busy: true,
        }
    }

    fn version(&self) -> Arc<Version> {
        Arc::clone(&self.current.lock().unwrap())
    }

    fn replace(&self, old: &Arc<Version>) {
        let successor = old.lane.successor(&self.supply);
        reach(SEALED_TAIL);
        let (waiting, pushed) = old.lane.close();
        reach(SEALED_BOTH);
        let is_needed = |window: &&Window<u32>| window.ranks().end > waiting.start;
        let kept = old.windows.iter().filter(is_needed).cloned();
        let mut new = Arc::new(Version {
            lane: successor.open(waiting, self.capacity),
            windows: kept.chain(pushed).collect(),
        });
        let mut current = self.current.lock().unwrap();
        if Arc::ptr_eq(&current, old) {
            std::mem::swap(&mut *current, &mut new);
        }
    }

    /// Enters the current lane, after replacing one that `is_shut`.
    fn renew(&self, cursor: &mut Cursor<u32>, is_shut: fn(&Lane<u32>) -> bool) -> Arc<Version> {
        let mut version = self.version();
        if is_shut(&version.lane) {
            reach("a thread did a sealer's work");
            self.replace(&version);
            version = self.version();
        }
        // SAFETY: `current` only moves on.
        unsafe { cursor.enter(&version.lane) };
        version
    }

    fn push(
        &self,
        caller: Caller,
        cursor: &mut Cursor<u32>,
        values: &[u32],
    ) -> Result<usize, Refusal> {
        let values: Vec<_> = values.iter().copied().map(MaybeUninit::new).collect();
        let (mut before, mut patience) = (Hurried::Untried, Patience::new(TRIES));
        if let [value] = &values[..] {
            // SAFETY: the values are `Copy`.
            match unsafe { cursor.push_at_once(value, self.room, caller.mine) } {
                Ok(()) => return Ok(1),
                Err(miss) => before = miss,
            }
        }
        for _ in 0..TRIES {
            // SAFETY: as above, and `before` is from the line before, once.
            match unsafe { cursor.push(&values, self.room, caller, before, &mut patience) } {
                Ok(count) => return Ok(count),
                Err(PushMiss::Refused(_)) => return Err(Refusal::Full),
                Err(PushMiss::UsedUp) => drop(cursor.lane().map(Lane::seal)),
                Err(PushMiss::Sealed | PushMiss::OutOfPatience) => {}
            }
            self.renew(cursor, Lane::is_sealed);
            before = Hurried::Untried;
        }
        panic!("a push was held up");
    }

    /// Adds up to `max` elements to `out`, by one CAS. Returns whether there was one.
    fn pop(
        &self,
        mine: &Announcement,
        cursor: &mut Cursor<u32>,
        max: usize,
        out: &mut Vec<u32>,
    ) -> bool {
        let mut room = vec![MaybeUninit::new(0); max];
        let (mut before, mut patience) = (Hurried::Untried, Patience::new(TRIES));
        let mut attempt = || {
            if max == 1 {
                match cursor.pop_at_once(mine) {
                    Ok(claimed) => {
                        // SAFETY: it has just been claimed.
                        room[0].write(unsafe { *claimed.0 });
                        return 1;
                    }
                    Err(miss) => before = miss,
                }
            }
            for _ in 0..TRIES {
                let order = Order {
                    out: &mut room,
                    keep: 0,
                };
                match cursor.pop(order, mine, before, &mut patience) {
                    Ok(popped) => return popped.count,
                    Err(PopMiss::Empty) => return 0,
                    Err(PopMiss::OutOfSight | PopMiss::OutOfPatience) => {}
                }
                let version = self.renew(cursor, Lane::is_closed);
                let mut windows = version.windows.iter();
                let find = |rank| windows.find(|it| it.ranks().contains(rank)).cloned();
                // SAFETY: they are from `close`.
                unsafe { cursor.look(find) };
                before = Hurried::Untried;
            }
            panic!("a pop was held up");
        };
        let count = attempt();
        // SAFETY: each began as 0.
        out.extend(room[..count].iter().map(|it| unsafe { it.assume_init() }));
        count > 0
    }

    fn pop_batch(
        &self,
        mine: &Announcement,
        cursor: &mut Cursor<u32>,
        max: usize,
        out: &mut Vec<u32>,
    ) -> usize {
        while out.len() < max && self.pop(mine, cursor, max - out.len(), out) {}
        out.len()
    }
}

impl Announcements for Owner {
    fn count(&self) -> usize {
        THREADS
    }

    fn each(&self, visit: &mut dyn FnMut(&Announcement)) {
        self.announcements.iter().for_each(visit);
    }
}

impl Target for Owner {
    fn perform(&self, thread: usize, step: Step, values: &[u32]) -> Vec<Op> {
        let mine = &mut *self.cursors[thread % MAIN].borrow_mut();
        let caller = self.caller(thread);
        match step {
            Step::Push | Step::PushBatch(_) => {
                return pushed(values, self.push(caller, mine, values));
            }
            Step::Pop => return popped(1, |out| self.pop_batch(caller.mine, mine, 1, out)),
            Step::PopBatch(max) => {
                return popped(max, |out| self.pop_batch(caller.mine, mine, max, out));
            }
            Step::IsEmpty => return vec![Op::IsEmpty(self.renew(mine, |_| false).lane.is_empty())],
            Step::Seal => self.replace(&self.version()),
            Step::Leave => *mine = cursor(),
            _ => unreachable!("a lane has no {step:?}"),
        }
        Vec::new()
    }

    fn get_busy(&self, _: usize) {}

    /// This copy of the lane has marks of its own.
    fn stop_at(&self, mark: &'static str, action: Box<dyn FnOnce()>) {
        crate::sync::probe::stop_at(mark, 1, action);
    }

    fn into_elements(self: Box<Self>) -> Vec<u32> {
        let mut rest = Vec::new();
        self.pop_batch(&self.announcements[0], &mut cursor(), 64, &mut rest);
        rest
    }
}
