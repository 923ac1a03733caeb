//! Hazard pointers on their own: protect, request and scan against retire.
//!
//! A reader validates once before it posts a request. Every version holds a canary, so loom fails
//! any read that does not happen before the version's free.

use std::cell::RefCell;
use std::rc::Rc;

use crate::harness::{explore, race};
use crate::reclaim::{Hazard, Peers, Reader, Scheme, Versioned};
use crate::sync::probe::passes;

type Local = <Hazard as Scheme>::Local;

/// Two sources, whose versions each hold the number of their source.
struct World {
    sources: [Versioned<usize>; 2],
    locals: Vec<Local>,
}

impl World {
    fn reader(&self, thread: usize) -> Reader<'_, Hazard> {
        // SAFETY: each thread has one reader at a time, on a `Local` of its own among the world's.
        unsafe { Reader::new(&self.locals[thread], self) }
    }
}

impl Peers<Local> for World {
    fn count(&self) -> usize {
        self.locals.len()
    }

    fn each(&self, visit: &mut dyn FnMut(&Local)) {
        self.locals.iter().for_each(visit);
    }
}

/// One thread's call. It scans when it ends, if it has retired or adopted anything.
struct Call<'a>(&'a World, Reader<'a, Hazard>, Overwrite<'a>);

type Overwrite<'a> = &'a dyn Fn(usize, &Reader<Hazard>);

impl Call<'_> {
    fn read(&self, source: usize) {
        let version = self.0.sources[source].load(&self.1);
        assert_eq!(*version, source, "a version of another source");
    }

    fn replace(&self, source: usize) {
        let old = self.0.sources[source].load(&self.1);
        self.0.sources[source].replace(&old, old.draft());
    }

    fn overwrite(&self, source: usize) {
        (self.2)(source, &self.1);
    }

    fn adopt_from(&self, thread: usize) {
        self.1.adopt(&self.0.locals[thread]);
    }
}

/// Races the threads, each of which makes its calls in turn. A scanner must answer some request.
fn check(preemptions: usize, threads: &'static [&'static [fn(&Call)]]) {
    let in_full = explore(preemptions, move || {
        let world = Rc::new(World {
            sources: [0, 1].map(Versioned::new),
            locals: threads.iter().map(|_| Local::default()).collect(),
        });
        race(threads.len(), move |thread| {
            let world = Rc::clone(&world);
            // Made in advance, so that an overwrite has no load and no fence of its own.
            let drafts = world.sources.each_ref().map(|source| {
                let reader = world.reader(thread);
                RefCell::new(Vec::from([(); 2].map(|()| source.load(&reader).draft())))
            });
            move || {
                let overwrite = |source: usize, reader: &Reader<Hazard>| {
                    let draft = drafts[source].borrow_mut().pop().expect("two are enough");
                    world.sources[source].overwrite(draft, reader);
                };
                for call in threads[thread] {
                    call(&Call(&world, world.reader(thread), &overwrite));
                }
            }
        });
        let (made, dropped) = (passes("a canary was made"), passes("a canary was dropped"));
        assert_eq!(made, dropped, "versions were leaked");
    });
    assert!(!in_full || passes("a scanner answered a request") > 0);
}

#[test]
fn protect_against_retire_and_scan() {
    check(8, &[&[|call| call.read(0)], &[|call| call.replace(0)]]);
}

#[test]
fn a_scanners_answer_survives_the_next_retirement() {
    check(
        6,
        &[
            &[|call| call.read(0)],
            &[|call| call.overwrite(0), |call| call.overwrite(0)],
        ],
    );
}

#[test]
fn two_scanners_meet_one_request() {
    check(
        3,
        &[
            &[|call| call.read(0)],
            &[|call| call.overwrite(0)],
            &[|call| call.overwrite(0)],
        ],
    );
}

/// The scanner loads its answer to the first request, and stops until the second is posted.
#[test]
fn a_late_answer_does_not_land_on_the_next_request() {
    check(
        6,
        &[
            &[|call| (0..2).for_each(|source| call.read(source))],
            &[|call| (0..2).for_each(|source| call.overwrite(source))],
        ],
    );
}

#[test]
fn two_writers_protect_what_they_replace() {
    check(6, &[&[|call| call.replace(0)], &[|call| call.replace(0)]]);
}

#[test]
fn a_retired_list_is_adopted_while_it_is_protected() {
    check(
        4,
        &[
            &[|call| call.read(0)],
            &[|call| call.overwrite(0)],
            &[|call| call.adopt_from(1)],
        ],
    );
}
