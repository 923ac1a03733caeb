//! The model checkers' door to the queue under `BoundedQueue` and the channels, at any patience.

#![allow(missing_docs, reason = "each method is its namesake in `Closable`")]
#![allow(missing_debug_implementations, reason = "only tests see it")]

use std::collections::VecDeque;

use crate::lane;

#[derive(Clone, Copy)]
pub enum Refusal {
    Full,
    Closed,
}

fn translate(refusal: lane::Refusal) -> Refusal {
    match refusal {
        lane::Refusal::Full => Refusal::Full,
        lane::Refusal::Closed => Refusal::Closed,
    }
}

/// Has the queue leave its few slots, as a backlog would.
pub fn take_root(queue: &crate::Queue<u32>) {
    queue.0.take_root();
}

pub struct Closable(super::closable::Closable<u32>);

impl Closable {
    pub fn with_patience(capacity: usize, patience: u32) -> Self {
        Self(super::closable::Closable::of(
            super::raw::Kind::Closable,
            Some(capacity),
            patience,
        ))
    }

    pub fn take_root(&self) {
        self.0.raw.take_root();
    }

    pub fn push_batch(&self, values: &mut VecDeque<u32>) -> Result<usize, Refusal> {
        let mut batch = values.drain(..).collect();
        let pushed = self.0.push_batch(&mut batch);
        values.extend(std::iter::from_fn(|| batch.pop_front()));
        pushed.map_err(translate)
    }
}

macro_rules! forward {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty $(, or $translate:ident)?;)*) => {
        impl Closable {
            $(pub fn $name(&self, $($argument: $type),*) -> $result {
                self.0.$name($($argument),*)$(.map_err($translate))?
            })*
        }
    };
}

forward! {
    fn push(value: &mut Option<u32>) -> Result<(), Refusal>, or translate;
    fn force_push(value: &mut Option<u32>) -> Result<(), Refusal>, or translate;
    fn pop() -> Option<u32>;
    fn pop_batch(max: usize, out: &mut Vec<u32>) -> usize;
    fn len() -> usize;
    fn is_empty() -> bool;
    fn is_full() -> bool;
    fn close() -> bool;
    fn is_closed() -> bool;
}

impl IntoIterator for Closable {
    type Item = u32;
    type IntoIter = super::IntoIter<u32>;

    fn into_iter(self) -> Self::IntoIter {
        super::IntoIter::of(self.0.raw)
    }
}
