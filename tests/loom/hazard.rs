//! Hazard pointers on their own: requests, scans, hand-overs and a node's count of its guards.
//!
//! Every version holds a canary, so loom fails any read that does not happen before the version's
//! free. Each case also ends by counting the versions that are left with no call running.

use std::cell::RefCell;
use std::rc::Rc;

use crate::harness::{explore, race};
use crate::reclaim::{Domain, Hazard, Peers, Reader, Scheme, Versioned};
use crate::sync::probe::passes;

type Local = <Hazard as Scheme>::Local;

/// What the two sources are, and how many of their versions are retired together.
#[derive(Clone, Copy)]
enum Setting {
    Root(usize),
    Node(usize),
}

use Setting::{Node, Root};

/// Two sources, whose versions each hold the number of their source.
struct World {
    sources: [Versioned<usize>; 2],
    locals: Vec<Local>,
    domain: Domain,
    batch: usize,
}

impl World {
    fn reader(&self, thread: usize) -> Reader<'_, Hazard> {
        // SAFETY: each thread has one reader at a time, on a `Local` of its own among the world's.
        unsafe { Reader::new(&self.locals[thread], &self.domain, self) }
    }
}

impl Peers<Local> for World {
    /// Under a model checker a batch has one version for every three records.
    fn count(&self) -> usize {
        3 * self.batch
    }

    fn each(&self, visit: &mut dyn FnMut(&Local)) {
        self.locals.iter().for_each(visit);
    }
}

#[derive(Clone, Copy)]
enum Step {
    Read(usize),
    Replace(usize),
    /// With a draft that was made before the race, so it has no load and no fence of its own.
    Overwrite(usize),
}

use Step::{Overwrite, Read, Replace};

fn alive() -> u64 {
    passes("a canary was made") - passes("a canary was dropped")
}

/// Races the threads, each of which takes its steps in turn. Some run must pass `goal`.
fn check(setting: Setting, preemptions: usize, goal: &str, threads: &'static [&'static [Step]]) {
    let in_full = explore(preemptions, move || {
        let (kind, batch, spared): (fn(_) -> _, _, _) = match setting {
            Root(batch) => (Versioned::recycling, batch, batch - 1),
            Node(batch) => (Versioned::new, batch, 0),
        };
        let world = Rc::new(World {
            sources: [0, 1].map(kind),
            locals: threads.iter().map(|_| Local::default()).collect(),
            domain: Domain::new(),
            batch,
        });
        // SAFETY: the race ends, and drops the drafts that borrow this, before `world` is dropped.
        let shared: &'static World = unsafe { &*Rc::as_ptr(&world) };
        race(threads.len(), move |thread| {
            let reader = Rc::new(shared.reader(thread));
            // SAFETY: as above: the closure below keeps `reader` for as long as the drafts.
            let borrowed: &'static Reader<Hazard> = unsafe { &*Rc::as_ptr(&reader) };
            let draft = |step: &Step| match *step {
                Overwrite(source) => Some(shared.sources[source].load(borrowed).draft()),
                _ => None,
            };
            let drafts = RefCell::new(threads[thread].iter().filter_map(draft).collect::<Vec<_>>());
            move || {
                for &step in threads[thread] {
                    match step {
                        Read(source) => assert_eq!(*shared.sources[source].load(&reader), source),
                        Replace(source) => {
                            let old = shared.sources[source].load(&reader);
                            shared.sources[source].replace(&old, old.draft());
                            assert_eq!(*old, source);
                        }
                        Overwrite(source) => {
                            shared.sources[source]
                                .overwrite(drafts.borrow_mut().remove(0), &reader);
                        }
                    }
                }
            }
        });
        assert!(alive() <= 2 + spared as u64, "old versions were left");
        drop(world);
        assert_eq!(alive(), 0, "versions were leaked");
    });
    assert!(!in_full || passes(goal) > 0, "no execution reached: {goal}");
}

const ANSWERED: &str = "a scanner answered a request";
const HANDED: &str = "a reader freed what it was handed";
const LEFT: &str = "a node was left to another guard to tidy";

#[test]
fn protect_against_retire_and_scan() {
    check(Root(1), 8, ANSWERED, &[&[Read(0)], &[Replace(0)]]);
}

#[test]
fn a_scanners_answer_survives_the_next_retirement() {
    check(Root(1), 5, ANSWERED, &[&[Read(0)], &[Overwrite(0); 2]]);
}

#[test]
fn two_scanners_meet_one_request() {
    check(
        Root(1),
        2,
        ANSWERED,
        &[&[Read(0)], &[Overwrite(0)], &[Overwrite(0)]],
    );
}

/// The scanner loads its answer to the first request, and stops until the second is posted.
#[test]
fn a_late_answer_does_not_land_on_the_next_request() {
    check(
        Root(1),
        4,
        ANSWERED,
        &[&[Read(0), Read(1)], &[Overwrite(0), Overwrite(1)]],
    );
}

#[test]
fn two_writers_protect_what_they_replace() {
    check(Root(1), 4, HANDED, &[&[Replace(0)], &[Replace(0)]]);
}

#[test]
fn the_last_of_two_readers_frees_what_both_were_handed() {
    check(
        Root(1),
        3,
        HANDED,
        &[&[Read(0)], &[Read(0)], &[Overwrite(0)]],
    );
}

#[test]
fn chains_of_versions_and_their_memory_pass_between_writers() {
    check(Root(2), 2, HANDED, &[&[Replace(0); 2], &[Replace(0); 3]]);
}

#[test]
fn a_node_frees_without_a_scan_only_when_nobody_is_inside() {
    check(Node(1), 6, HANDED, &[&[Read(0)], &[Replace(0)]]);
}

#[test]
fn the_last_guard_out_of_a_node_frees_its_chain() {
    check(Node(2), 4, LEFT, &[&[Read(0)], &[Replace(0)]]);
}

#[test]
fn a_node_is_not_tidied_under_another_writer() {
    check(Node(4), 3, LEFT, &[&[Replace(0)], &[Replace(0)]]);
}

#[test]
fn a_replacement_during_a_tidying_is_not_forgotten() {
    check(Node(4), 3, LEFT, &[&[Replace(0)], &[Overwrite(0)]]);
}

#[test]
fn an_overwrite_that_links_too_late_retires_by_itself() {
    check(
        Node(2),
        3,
        "an overwrite linked too late",
        &[&[Overwrite(0)], &[Replace(0)]],
    );
}
