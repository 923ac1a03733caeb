//! A thread's copy of the state, and how it follows the log.
//!
//! **A read from inside an operation** cannot borrow the state that the operation is changing. It
//! gets the *trailer*: a second state, made on first need, which it brings up to just before that
//! operation. The trailer must never run such an operation itself, so after each it is replaced by
//! a clone.
//!
//! **A read from a panic hook** is one of those if the hook interrupts an operation. Otherwise it
//! catches up as usual, but must not meet a panic on the way. So when an operation has both panicked
//! and been read from, the state that it left is kept, and the other replicas take that instead.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, thread};

use super::nesting;
use super::sequential::Sequential;
use crate::append_only::array::Array;
use crate::append_only::vector::Vector;
use crate::panics::Caught;
use crate::sync::{OnceBox, const_fn};

/// What every replica is made from.
pub(super) struct Source<S: Sequential> {
    pub(super) log: Vector<S::Operation>,
    initial: S,
    /// The states that are kept for hooks, by the index of the operation that panicked.
    aftermaths: Array<OnceBox<S>>,
}

impl<S: Sequential> Source<S> {
    const_fn! {
        pub(super) fn new(initial: S) -> Self {
            Self { log: Vector::new(), initial, aftermaths: Array::new() }
        }
    }

    /// Not the address of `self`, which `initial` may share with another instance that it holds.
    fn identity(&self) -> *const () {
        ptr::from_ref(&self.log).cast()
    }

    /// Runs code of the user's: an operation if `running` says which, or else a clone or a drop.
    fn enter<X>(&self, running: Option<(usize, &Trailer<S>)>, work: impl FnOnce() -> X) -> X {
        let source = self;
        let context = Interrupted { source, running };
        nesting::inside(self.identity(), ptr::from_ref(&context).cast(), work)
    }

    /// What this instance is doing further up this thread's stack, if anything.
    ///
    /// # Safety
    /// The caller keeps the result no longer than its own call lasts.
    pub(super) unsafe fn interrupted(&self) -> Option<&Interrupted<'_, S>> {
        let context = nesting::context_of(self.identity())?;
        // SAFETY: only `enter` names this instance, and it returns after the call that is asking.
        Some(unsafe { &*context.cast() })
    }

    pub(super) fn is_interrupted(&self) -> bool {
        nesting::context_of(self.identity()).is_some()
    }

    fn start(&self) -> Progress<S> {
        let state = self.initial.clone();
        Progress { state, applied: 0 }
    }
}

#[derive(Clone)]
struct Progress<S> {
    state: S,
    /// How many entries of the log it has been given, counting those that panicked.
    applied: usize,
}

impl<S: Sequential> Progress<S> {
    fn apply_next(&mut self, source: &Source<S>) -> thread::Result<S::Response> {
        let operation = &source.log[self.applied];
        self.applied += 1;
        catch_unwind(AssertUnwindSafe(|| self.state.apply(operation)))
    }
}

/// Drops a response or a panic that belongs to another call.
fn discard<X>(outcome: thread::Result<X>) {
    Caught::during(|| drop(outcome));
}

struct Trailer<S> {
    /// Boxed, as few replicas ever have one.
    progress: RefCell<Option<Box<Progress<S>>>>,
    /// Whether the replica's latest operation is one that the trailer must not run.
    must_skip: Cell<bool>,
}

/// What a call finds that comes from inside its own instance.
pub(super) struct Interrupted<'a, S: Sequential> {
    source: &'a Source<S>,
    running: Option<(usize, &'a Trailer<S>)>,
}

impl<S: Sequential> Interrupted<'_, S> {
    /// Shows `look` the state before the running operation.
    pub(super) fn read<R>(&self, look: impl FnOnce(&S) -> R) -> R {
        let Some((index, trailer)) = self.running else {
            panic!(
                "`Universal::read` was called from inside the same instance, while it was cloning, \
                 dropping or rebuilding a state, so there is none to show"
            )
        };
        trailer.must_skip.set(true);
        // It is borrowed already if an earlier read's `look` is calling, and then it is up to date.
        if let Ok(mut progress) = trailer.progress.try_borrow_mut() {
            self.source.enter(None, || {
                let progress = progress.get_or_insert_with(|| Box::new(self.source.start()));
                (progress.applied..index).for_each(|_| discard(progress.apply_next(self.source)));
            });
        }
        let progress = trailer.progress.borrow();
        look(&progress.as_ref().expect("it was made above").state)
    }
}

pub(super) struct Replica<S> {
    progress: Progress<S>,
    trailer: Trailer<S>,
}

impl<S: Sequential> Replica<S> {
    pub(super) fn new(source: &Source<S>) -> Self {
        Self {
            progress: source.enter(None, || source.start()),
            trailer: Trailer {
                progress: RefCell::new(None),
                must_skip: Cell::new(false),
            },
        }
    }

    pub(super) fn state(&self) -> &S {
        &self.progress.state
    }

    pub(super) fn applied(&self) -> usize {
        self.progress.applied
    }

    /// Line 4 of the draft's `Do`: applies the entries below `end`.
    pub(super) fn catch_up(&mut self, source: &Source<S>, end: usize) {
        source.enter(None, || {
            for index in self.applied()..end {
                match source.aftermaths.get(index as u64).and_then(OnceBox::get) {
                    Some(state) => self.skip_next(state),
                    None => discard(self.apply_next(source)),
                }
            }
        });
    }

    /// Applies the entries up to the caller's own at `index`, and returns what came of that.
    pub(super) fn run(&mut self, source: &Source<S>, index: usize) -> thread::Result<S::Response> {
        self.catch_up(source, index);
        debug_assert_eq!(self.applied(), index);
        source.enter(None, || self.apply_next(source))
    }

    fn apply_next(&mut self, source: &Source<S>) -> thread::Result<S::Response> {
        let Self { progress, trailer } = self;
        if trailer.must_skip.get() {
            *trailer.progress.get_mut() = Some(Box::new(progress.clone()));
            trailer.must_skip.set(false);
        }
        let index = progress.applied;
        let outcome = source.enter(Some((index, trailer)), || progress.apply_next(source));
        if outcome.is_err() && trailer.must_skip.get() {
            let aftermath = source.aftermaths.get_or_grow(index as u64, OnceBox::new);
            aftermath.get_or_init(|| progress.state.clone());
        }
        outcome
    }

    fn skip_next(&mut self, aftermath: &S) {
        let (state, applied) = (aftermath.clone(), self.applied() + 1);
        self.trailer.must_skip.set(true);
        self.progress = Progress { state, applied };
    }
}
