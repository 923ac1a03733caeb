//! When versions are dropped, with one thread playing every reader.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use super::{Domain, Epoch, Hazard, Peers, Reader, Scheme, Versioned};

/// The serial numbers of the values that exist.
type Alive = Rc<RefCell<BTreeSet<usize>>>;

struct Value(usize, Alive);

impl Value {
    fn new(serial: usize, alive: &Alive) -> Self {
        assert!(alive.borrow_mut().insert(serial));
        Self(serial, Rc::clone(alive))
    }
}

impl Drop for Value {
    fn drop(&mut self) {
        assert!(self.1.borrow_mut().remove(&self.0), "dropped twice");
    }
}

const KINDS: [fn(Value) -> Versioned<Value>; 2] = [Versioned::new, Versioned::recycling];

struct World<S: Scheme> {
    source: Versioned<Value>,
    locals: Vec<S::Local>,
    domain: Domain,
    alive: Alive,
    /// How many records the scans have read.
    reads: RefCell<usize>,
}

impl<S: Scheme> Peers<S::Local> for World<S> {
    fn count(&self) -> usize {
        self.locals.len()
    }

    fn each(&self, visit: &mut dyn FnMut(&S::Local)) {
        *self.reads.borrow_mut() += self.count();
        self.locals.iter().for_each(visit);
    }
}

impl<S: Scheme> World<S> {
    fn new(kind: fn(Value) -> Versioned<Value>, records: usize) -> Self {
        let alive = Alive::default();
        Self {
            source: kind(Value::new(0, &alive)),
            locals: (0..records).map(|_| S::Local::default()).collect(),
            domain: Domain::new(),
            alive,
            reads: RefCell::new(0),
        }
    }

    fn reader(&self, record: usize) -> Reader<'_, S> {
        // SAFETY: the tests hold one reader per record at a time, all on one thread.
        unsafe { Reader::new(&self.locals[record], &self.domain, self) }
    }

    /// Returns the new version's address.
    fn replace(&self, record: usize) -> *const Value {
        let reader = self.reader(record);
        let old = self.source.load(&reader);
        let new = old.draft_with(|| Value::new(old.0 + 1, &self.alive));
        let address = &raw const *new;
        assert!(self.source.replace(&old, new));
        address
    }

    fn overwrite(&self, record: usize) {
        let reader = self.reader(record);
        let old = self.source.load(&reader);
        let new = old.draft_with(|| Value::new(old.0 + 1, &self.alive));
        drop(old);
        self.source.overwrite(new, &reader);
    }

    fn alive(&self) -> Vec<usize> {
        self.alive.borrow().iter().copied().collect()
    }
}

#[test]
fn with_few_threads_the_replacing_call_drops_the_old_version() {
    for (kind, records) in KINDS.into_iter().flat_map(|kind| [(kind, 1), (kind, 16)]) {
        let world = World::<Hazard>::new(kind, records);
        for serial in 1..50 {
            world.replace(serial % records);
            assert_eq!(world.alive(), [serial]);
        }
    }
}

#[test]
fn the_root_keeps_less_than_a_batch_and_its_scans_are_paid_for() {
    for records in [2, 17, 128, 1000] {
        let world = World::<Hazard>::new(Versioned::recycling, records);
        for serial in 1..=1024 {
            world.replace(serial % records);
            let kept = world.alive().len();
            assert!(kept <= records / 8 + 1, "{kept} kept by {records} threads");
        }
        assert!(world.reads.take() <= 16 * 1024);
    }
}

#[test]
fn the_root_reuses_the_memory_of_its_versions() {
    let world = World::<Hazard>::new(Versioned::recycling, 128);
    let warm: BTreeSet<_> = (0..32).map(|_| world.replace(0)).collect();
    assert!((0..256).all(|_| warm.contains(&world.replace(0))));
}

#[test]
fn a_node_keeps_no_old_version_and_needs_no_scan_between_calls() {
    let world = World::<Hazard>::new(Versioned::new, 1000);
    for serial in 1..300 {
        if serial % 3 == 0 {
            world.overwrite(serial);
        } else {
            world.replace(serial);
        }
        assert_eq!(world.alive(), [serial]);
    }
    assert_eq!(world.reads.take(), 0);
}

#[test]
fn a_stalled_reader_keeps_one_version_and_drops_it_when_it_resumes() {
    const READERS: usize = 40;
    for (kind, left) in KINDS.into_iter().zip([1, 8]) {
        let world = World::<Hazard>::new(kind, 128);
        let readers: Vec<_> = (1..=READERS).map(|record| world.reader(record)).collect();
        // Each version that is held has two readers.
        let stall = |(number, reader)| {
            if number % 2 == 0 {
                world.overwrite(0);
            }
            world.source.load(reader)
        };
        let mut guards: Vec<_> = readers.iter().enumerate().map(stall).collect();
        for _ in 0..1003 {
            world.replace(0);
        }
        assert!(world.reads.take() <= 16 * 1023);
        while let Some(guard) = guards.pop() {
            let alive = world.alive();
            assert!(
                alive
                    .iter()
                    .copied()
                    .filter(|&it| it < 1000)
                    .eq(1..=guard.0)
            );
        }
        assert!(world.alive().into_iter().eq(1024 - left..1024));
    }
}

#[test]
fn a_replacer_that_stalls_before_its_scan_leaves_nothing_old_behind() {
    let world = World::<Hazard>::new(Versioned::recycling, 128);
    for _ in 0..7 {
        world.replace(0);
    }
    let reader = world.reader(1);
    let old = world.source.load(&reader);
    let new = old.draft_with(|| Value::new(8, &world.alive));
    assert!(world.source.replace(&old, new));
    for _ in 0..1000 {
        world.replace(0);
    }
    assert!(world.alive().starts_with(&[0, 1, 2, 3, 4, 5, 6, 7, 1008]));
    drop(old);
    assert!(world.alive()[0] > 1000);
}

#[test]
fn a_node_that_is_never_left_alone_keeps_one_batch_of_changes_however_they_come() {
    // 128 records make a batch of 8.
    for (changes, most) in [(1, 8), (3, 3), (8, 1), (1001, 1)] {
        let world = World::<Hazard>::new(Versioned::new, 128);
        let (stalled, reader) = (world.reader(1), world.reader(0));
        let _guard = world.source.load(&stalled);
        let kept = (1..=64).map(|serial| {
            let mut new =
                (world.source.load(&reader)).draft_with(|| Value::new(serial, &world.alive));
            new.count_as(changes);
            world.source.overwrite(new, &reader);
            world.alive().iter().filter(|&&it| it > 0).count()
        });
        assert_eq!(kept.max(), Some(most), "{changes} at a time");
    }
}

fn dropping_frees_everything<S: Scheme>() {
    for kind in KINDS {
        let world = World::<S>::new(kind, 128);
        let reader = world.reader(1);
        let guard = world.source.load(&reader);
        for _ in 0..13 {
            world.replace(0);
        }
        assert!(world.alive().contains(&guard.0));
        drop(guard);
        drop(reader);
        let alive = Rc::clone(&world.alive);
        drop(world);
        assert!(alive.borrow().is_empty());
    }
}

#[test]
fn dropping_frees_everything_at_once() {
    dropping_frees_everything::<Hazard>();
}

#[test]
fn so_it_does_with_epochs() {
    dropping_frees_everything::<Epoch>();
}

#[test]
fn an_epoch_leaves_nothing_old_with_an_idle_thread() {
    let world = World::<Epoch>::new(Versioned::recycling, 100);
    for serial in 1..100 {
        world.replace(serial);
        assert!(world.alive()[0] + 3 >= serial, "{:?}", world.alive());
    }
}
