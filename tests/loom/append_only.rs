//! `AppendOnlyQueue`, `Vector` and `Universal`, and through them the array tree.
//!
//! Leaves are numbered in order of arrival. Leaf 0 is a child of the root, and leaves 1 and 2 are
//! siblings two levels further down.

#[path = "../append_only/script.rs"]
mod script;

use std::rc::Rc;

use loom::thread;
use waitless::probe::{passes, stop_at};
use waitless::{AppendOnlyQueue, Universal, Vector};

use crate::harness::{explore, race};
use script::Step::{self, Add, Get, Len, Pop, ReadAll};
use script::{List, Recorded, Scripted};

type Queue = AppendOnlyQueue<u32>;

/// What a thread does unexplored, and what it then does in the race.
type Role = (&'static [Step], &'static [Step]);

/// Explores one race, and checks that some execution took each of the rare `paths`.
fn check<S: Scripted + 'static>(preemptions: usize, roles: &'static [Role], paths: &[&str]) {
    let in_full = explore(preemptions, move || {
        let recorded = Rc::new(Recorded::<S>::default());
        let shared = Rc::clone(&recorded);
        race(roles.len(), move |thread| {
            let ((warm_up, raced), recorded) = (roles[thread], Rc::clone(&shared));
            recorded.run(thread, warm_up);
            recorded.history.barrier();
            move || recorded.run(thread, raced)
        });
        Rc::into_inner(recorded).unwrap().judge();
    });
    for path in paths.iter().filter(|_| in_full) {
        assert!(passes(path) > 0, "no execution reached: {path}");
    }
}

const LOSES_TWICE: &str = "both Refreshes lost";
const HELPS_ADVANCE: &str = "a Refresh advances its child's head";
const SUPER_IS_SHORT: &str = "super is one short of the superblock";
const SEARCHES: &str = "a reader finds an element before its shortcut";

#[test]
fn a_push_that_loses_twice_is_carried_along() {
    let roles: &[Role] = &[(&[Add], &[Add]), (&[Add], &[Add, Add])];
    check::<Vector<u32>>(3, roles, &[LOSES_TWICE, HELPS_ADVANCE, SUPER_IS_SHORT]);
}

/// One push is about to install a root block, and another has passed its last fence before the
/// root. So only the fence inside its Refresh makes it see a third push that it defeats.
///
/// To get there would take two more preemptions than can be explored, so the race starts there.
#[test]
fn a_refresh_that_reads_a_later_head_reads_later_children() {
    const ROOT: u64 = 3;
    let in_full = explore(2, || {
        let recorded = Rc::new(Recorded::<Vector<u32>>::default());
        let starter = thread::current();
        let wait_for_the_start = move || {
            starter.unpark();
            thread::park();
        };
        loom::stop_exploring();
        recorded.run(0, &[Add]);
        let marks = [
            (1, "an array Refresh has read its children"),
            (2, "an array Refresh begins"),
        ];
        let racers = marks.map(|(number, mark)| {
            stop_at(mark, ROOT, wait_for_the_start.clone());
            let recorded = Rc::clone(&recorded);
            let racer = thread::spawn(move || recorded.run(number, &[Add]));
            thread::park();
            racer
        });
        racers.iter().for_each(|racer| racer.thread().unpark());
        loom::explore();
        recorded.run(0, &[Add]);
        racers.into_iter().for_each(|racer| racer.join().unwrap());
        Rc::into_inner(recorded).unwrap().judge();
    });
    assert!(
        !in_full || passes(LOSES_TWICE) > 0,
        "no execution reached: {LOSES_TWICE}"
    );
}

#[test]
fn a_first_push_is_seen_though_its_nodes_are_new() {
    check::<Vector<u32>>(3, &[(&[Add], &[Add, Add]), (&[], &[Add])], &[]);
}

#[test]
fn sibling_leaves_collide_at_every_level() {
    let roles: &[Role] = &[(&[Add], &[]), (&[Add], &[Add]), (&[Add], &[Add])];
    check::<Vector<u32>>(2, roles, &[HELPS_ADVANCE, SUPER_IS_SHORT]);
}

#[test]
fn pushes_race_to_build_the_next_pages() {
    // Four blocks fill the first page of the root, and of the shortcuts.
    check::<Vector<u32>>(1, &[(&[Add; 3], &[Add]), (&[Add], &[Add])], &[]);
}

#[test]
fn every_index_under_len_can_be_read() {
    let roles: &[Role] = &[(&[Add], &[Add]), (&[Add], &[Add]), (&[], &[ReadAll])];
    check::<Vector<u32>>(2, roles, &[SEARCHES]);
}

#[test]
fn an_element_that_was_read_is_counted_and_stays() {
    // The warm-up builds the pages, so that their CAS does not publish the element as well.
    let roles: &[Role] = &[(&[Add], &[Add]), (&[], &[Get(1), Len, Get(1)])];
    check::<Vector<u32>>(4, roles, &[SEARCHES]);
}

/// A pusher's fences publish its element anyway. A reader that leaves a shortcut has passed none.
#[test]
fn a_shortcut_from_one_reader_publishes_the_element_to_another() {
    const READER: Role = (&[], &[Get(1)]);
    check::<Vector<u32>>(2, &[(&[Add], &[Add]), READER, READER], &[SEARCHES]);
}

#[test]
fn a_pop_sees_a_racing_push_whole_or_not_at_all() {
    check::<Queue>(3, &[(&[], &[Add, Len]), (&[], &[Pop, Pop])], &[]);
}

#[test]
fn one_of_two_pops_gets_the_last_element() {
    check::<Queue>(3, &[(&[Add, Pop], &[Pop]), (&[Add], &[Pop, Len])], &[]);
}

#[test]
fn a_finished_push_is_never_reported_empty() {
    check::<Queue>(2, &[(&[Add], &[Add, Pop]), (&[Pop], &[Add, Pop])], &[]);
}

#[test]
fn replicas_agree() {
    let roles: &[Role] = &[(&[Add], &[Add, ReadAll]), (&[], &[Add, ReadAll])];
    check::<Universal<List>>(2, roles, &[SEARCHES]);
}

#[test]
fn a_leaf_and_a_replica_pass_to_the_next_thread() {
    explore(1, || {
        let recorded = Rc::new(Recorded::<Universal<List>>::default());
        // Nothing but the id orders the second thread after the first one's exit.
        let threads = [0, 1].map(|number| {
            let recorded = Rc::clone(&recorded);
            thread::spawn(move || recorded.run(number, &[Add]))
        });
        threads.into_iter().for_each(|t| t.join().unwrap());
        Rc::into_inner(recorded).unwrap().judge();
    });
}
