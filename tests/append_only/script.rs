//! Runs scripted calls on the three types, and judges them as one history. The tests on real
//! threads, loom's cases and shuttle's all include this file.
#![allow(dead_code, reason = "each test crate uses a part")]

use std::fmt::Debug;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use waitless::{AppendOnlyQueue, Sequential, Universal, Vector};

use crate::harness::fifo::{self, Fifo};
use crate::harness::{History, Spec};

#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// `push`, or `apply`.
    Add,
    Len,
    Pop,
    Get(usize),
    /// `iter`, or `read`.
    ReadAll,
}

pub trait Scripted: Default + Sync {
    type Spec: Spec<Op: Debug + Send> + Default;

    fn random_step(rng: &mut Rng) -> Step;
    /// `fresh` is a value that no other step is given.
    fn perform(&self, step: Step, fresh: u32) -> OpOf<Self>;
    /// Calls that show the whole of the final state.
    fn finish(self) -> Vec<OpOf<Self>>;
}

type OpOf<S> = <<S as Scripted>::Spec as Spec>::Op;

/// The thread number of whoever sets a case up and judges it.
pub const MAIN: usize = 99;

#[derive(Default)]
pub struct Recorded<S: Scripted> {
    subject: S,
    pub history: History<OpOf<S>>,
    /// `std`'s atomic, which the model checkers do not see.
    next_value: AtomicU32,
}

impl<S: Scripted> Recorded<S> {
    pub fn run(&self, thread: usize, script: &[Step]) {
        for &step in script {
            let fresh = self.next_value.fetch_add(1, Relaxed);
            let call = || self.subject.perform(step, fresh);
            self.history.record(thread, call);
        }
    }

    pub fn judge(self) {
        self.history.barrier();
        self.history.record_each(MAIN, || self.subject.finish());
        self.history.assert_linearizable(S::Spec::default());
    }
}

pub fn random_script<S: Scripted>(rng: &mut Rng, len: usize) -> Vec<Step> {
    (0..len).map(|_| S::random_step(rng)).collect()
}

impl Scripted for AppendOnlyQueue<u32> {
    type Spec = Fifo;

    fn random_step(rng: &mut Rng) -> Step {
        match rng.u8(..8) {
            0..3 => Step::Add,
            3..7 => Step::Pop,
            _ => Step::Len,
        }
    }

    fn perform(&self, step: Step, fresh: u32) -> fifo::Op {
        match step {
            Step::Add => {
                self.push(fresh);
                fifo::Op::Push(fresh)
            }
            Step::Pop => fifo::Op::Pop(self.pop()),
            Step::Len => fifo::Op::Len(self.len()),
            Step::Get(_) | Step::ReadAll => panic!("a queue has no {step:?}"),
        }
    }

    fn finish(self) -> Vec<fifo::Op> {
        let rest = self.into_iter().map(Some).chain([None]);
        rest.map(fifo::Op::Pop).collect()
    }
}

/// A list that only grows: the specification of a vector, and a type to make universal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct List(Vec<u32>);

#[derive(Debug)]
pub enum ListOp {
    Push { value: u32, index: usize },
    Get { index: usize, value: Option<u32> },
    Len(usize),
    ReadAll(Vec<u32>),
}

impl Spec for List {
    type Op = ListOp;

    fn apply(&mut self, op: &ListOp) -> bool {
        match *op {
            ListOp::Push { value, index } => {
                self.0.push(value);
                self.0.len() == index + 1
            }
            ListOp::Get { index, value } => self.0.get(index).copied() == value,
            ListOp::Len(len) => self.0.len() == len,
            ListOp::ReadAll(ref values) => self.0 == *values,
        }
    }
}

impl Scripted for Vector<u32> {
    type Spec = List;

    fn random_step(rng: &mut Rng) -> Step {
        match rng.u8(..8) {
            0..4 => Step::Add,
            4..6 => Step::Get(rng.usize(..8)),
            6 => Step::Len,
            _ => Step::ReadAll,
        }
    }

    fn perform(&self, step: Step, value: u32) -> ListOp {
        match step {
            Step::Add => {
                let index = self.push(value);
                ListOp::Push { value, index }
            }
            Step::Get(index) => {
                let value = self.get(index).copied();
                ListOp::Get { index, value }
            }
            Step::Len => ListOp::Len(self.len()),
            Step::ReadAll => ListOp::ReadAll(self.iter().copied().collect()),
            Step::Pop => panic!("a vector has no {step:?}"),
        }
    }

    fn finish(self) -> Vec<ListOp> {
        // The first follows the shortcuts and the second walks the tree.
        vec![self.perform(Step::ReadAll, 0), ListOp::ReadAll(self.into())]
    }
}

impl Sequential for List {
    type Operation = u32;
    type Response = usize;

    fn apply(&mut self, &value: &u32) -> usize {
        self.0.push(value);
        self.0.len() - 1
    }
}

impl Scripted for Universal<List> {
    type Spec = List;

    fn random_step(rng: &mut Rng) -> Step {
        [Step::Add, Step::Add, Step::ReadAll][rng.usize(..3)]
    }

    fn perform(&self, step: Step, value: u32) -> ListOp {
        match step {
            Step::Add => {
                let index = self.apply(value);
                ListOp::Push { value, index }
            }
            Step::ReadAll => ListOp::ReadAll(self.read(|list| list.0.clone())),
            _ => panic!("a universal list has no {step:?}"),
        }
    }

    fn finish(self) -> Vec<ListOp> {
        vec![self.perform(Step::ReadAll, 0)]
    }
}
