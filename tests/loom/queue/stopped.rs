//! Threads agree on the order of changes to two queues, even while the calls that make one are stopped.
//!
//! *Writers* change the first queue, and each stops at a mark until the race is over. A *witness*
//! checks that queue and then the second. A *rival* pushes to the second and then checks the first.

use std::cell::RefCell;
use std::rc::Rc;

use loom::thread::{self, Thread};
use waitless::{probe, with_total_order};

use super::two_queues::{OTHER, Path, TREE_ALONE, TREE_BESIDE_A_LANE, finds_nothing};
use crate::harness::script::Step::{self, Close, IsClosed, IsEmpty, Len, Pop, Push, PushBatch};
use crate::harness::script::Subject;
use crate::harness::subjects::{DEFAULT, bounded};
use crate::harness::{deeper, explore, passes, race};

const AFTER_CAS: &str = "a root Refresh has made its CAS";
const SEEN_EARLY: &str = "a change was seen while its writers were stopped";

#[derive(Clone, Copy)]
struct Cast {
    preemptions: usize,
    /// Its `change` is the first writer's.
    path: Path,
    stops_at: &'static str,
    /// A second writer, which stops after its CAS on the root.
    carrier: Option<Step>,
    witness: Step,
    rival: Step,
}

struct Stage {
    queues: [Subject; 2],
    stopped: RefCell<Vec<Thread>>,
    /// From the witness and the rival: whether it found that the change it knows of came first.
    verdicts: RefCell<Vec<bool>>,
}

impl Stage {
    fn write(self: &Rc<Self>, me: usize, change: Step, mark: &'static str) {
        let (this, writer) = (Rc::clone(self), thread::current());
        probe::stop_at(mark, 1, move || {
            // Another thread's call may come to the mark first.
            if thread::current().id() == writer.id() && this.verdicts.borrow().len() < 2 {
                this.stopped.borrow_mut().push(writer);
                thread::park();
            }
        });
        self.queues[0].perform(me, change);
    }

    fn is_blind(&self, me: usize, queue: usize, check: Step) -> bool {
        finds_nothing(&self.queues[queue].perform(me, check))
    }

    fn witness(&self, me: usize, check: Step, writers: usize) {
        let has_seen = !self.is_blind(me, 0, check);
        if has_seen && self.stopped.borrow().len() == writers {
            probe::reach(SEEN_EARLY);
        }
        self.conclude(has_seen && self.is_blind(me, 1, IsEmpty));
    }

    fn rival(&self, me: usize, check: Step) {
        self.queues[1].perform(me, Push);
        self.conclude(self.is_blind(me, 0, check));
    }

    fn conclude(&self, came_first: bool) {
        self.verdicts.borrow_mut().push(came_first);
        if self.verdicts.borrow().len() == 2 {
            self.stopped.take().iter().for_each(Thread::unpark);
        }
    }
}

impl Cast {
    fn play(self) {
        let stage = Rc::new(Stage {
            queues: [self.path, OTHER].map(|path| (path.subject)()),
            stopped: RefCell::default(),
            verdicts: RefCell::default(),
        });
        let (shared, writers) = (Rc::clone(&stage), 1 + usize::from(self.carrier.is_some()));
        race(writers + 2, move |me| {
            let stage = Rc::clone(&shared);
            stage.queues[0].run(me, self.path.before);
            stage.queues[1].run(me, OTHER.before);
            move || match (me, self.carrier) {
                (0, _) => stage.write(me, self.path.change, self.stops_at),
                (1, Some(change)) => stage.write(me, change, AFTER_CAS),
                _ if me == writers => stage.witness(me, self.witness, writers),
                _ => stage.rival(me, self.rival),
            }
        });
        probe::reach(AFTER_CAS); // Uses up the stop of a carrier that was refused on its way.
        assert_ne!(*stage.verdicts.borrow(), [true; 2], "each came first");
    }

    fn check(self) {
        let before = passes(SEEN_EARLY);
        with_total_order(|| _ = explore(self.preemptions, move || self.play()));
        let is_reached = passes(SEEN_EARLY) > before;
        assert!(is_reached, "no execution reached {SEEN_EARLY:?}");
    }
}

fn behind_a_push(path: Path) {
    for check in [IsEmpty, Len] {
        Cast {
            preemptions: deeper(0),
            path,
            stops_at: AFTER_CAS,
            carrier: None,
            witness: check,
            rival: check,
        }
        .check();
    }
}

#[test]
fn behind_a_push_at_patience_0() {
    behind_a_push(TREE_ALONE);
}

#[test]
fn behind_a_push_beside_a_lane() {
    behind_a_push(TREE_BESIDE_A_LANE);
}

/// The witness learns of the close from the root, and the rival from the flag.
#[test]
fn behind_a_close_that_another_call_carries_out() {
    Cast {
        preemptions: 0,
        path: Path {
            subject: || bounded(8, DEFAULT).after(&[Push, Pop, Push, Pop]),
            before: &[IsEmpty, IsEmpty],
            change: Close,
        },
        stops_at: "a close has begun",
        carrier: Some(PushBatch(3)),
        witness: Push,
        rival: IsClosed,
    }
    .check();
}
