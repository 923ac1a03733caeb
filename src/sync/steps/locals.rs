//! Thread-locals that have one value for each simulated thread.

use std::any::Any;
use std::cell::RefCell;
use std::ptr;
use std::rc::Rc;

use super::simulation::with_locals;

macro_rules! simulated_local {
    ($(#[$attribute:meta])* static $name:ident: $type:ty = $value:expr;) => {
        $(#[$attribute])*
        static $name: $crate::sync::LocalKey<$type> = $crate::sync::LocalKey(|| $value);
    };
}

pub(crate) use simulated_local;

/// Holds the function that makes the initial value. Its address tells it from the other keys.
pub(crate) struct LocalKey<T>(pub(crate) fn() -> T);

/// The value's destructor has begun.
#[derive(Debug)]
pub(crate) struct AccessError;

impl<T: 'static> LocalKey<T> {
    pub(crate) fn try_with<R>(&'static self, read: impl FnOnce(&T) -> R) -> Result<R, AccessError> {
        let value = with_locals(|locals| locals.get_or_insert(self)).ok_or(AccessError)?;
        Ok(read(value.downcast_ref().expect("a key has one type")))
    }

    #[allow(dead_code, reason = "the library may need only `try_with`")]
    pub(crate) fn with<R>(&'static self, read: impl FnOnce(&T) -> R) -> R {
        self.try_with(read).expect("the thread-local is destroyed")
    }
}

struct Entry {
    key: *const (),
    /// `None` once it is destroyed.
    value: Option<Rc<dyn Any>>,
}

/// One thread's values.
#[derive(Default)]
pub(super) struct Locals(RefCell<Vec<Entry>>);

impl Locals {
    fn get_or_insert<T: 'static>(&self, local: &'static LocalKey<T>) -> Option<Rc<dyn Any>> {
        let key = ptr::from_ref(local).cast();
        let mut entries = self.0.borrow_mut();
        if let Some(entry) = entries.iter().find(|entry| entry.key == key) {
            return entry.value.clone();
        }
        let value: Option<Rc<dyn Any>> = Some(Rc::new(local.0()));
        entries.push(Entry {
            key,
            value: value.clone(),
        });
        value
    }

    /// Runs the destructors one by one, as the end of a thread does. Each may use the others' keys.
    pub(super) fn destroy(&self) {
        let next = || {
            let mut entries = self.0.borrow_mut();
            entries.iter_mut().find_map(|entry| entry.value.take())
        };
        std::iter::from_fn(next).for_each(drop);
    }
}
