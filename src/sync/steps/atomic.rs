//! `std`'s atomics, except that each access waits for its thread's turn and is counted.
//!
//! One thread runs at a time, so every execution is sequentially consistent. A fence touches no
//! memory and is not a step.

#![allow(dead_code, reason = "the library uses only some of them")]
#![allow(missing_docs, reason = "each item is its namesake in `std`")]

use std::fmt;
use std::sync::atomic as real;
pub use std::sync::atomic::{Ordering, fence};

use super::simulation::{Access, take_turn};

/// Methods that replace the value and return the old one.
macro_rules! updates {
    ($value:ty: $($method:ident)*) => {$(
        pub fn $method(&self, operand: $value, order: Ordering) -> $value {
            take_turn(Access::Update);
            self.0.$method(operand, order)
        }
    )*};
}

macro_rules! atomic {
    ($name:ident $(<$pointee:ident>)? of $value:ty: $($update:ident)*) => {
        #[repr(transparent)]
        pub struct $name $(<$pointee>)? (real::$name $(<$pointee>)?);

        impl $(<$pointee>)? $name $(<$pointee>)? {
            pub const fn new(value: $value) -> Self {
                Self(real::$name::new(value))
            }

            pub fn into_inner(self) -> $value {
                self.0.into_inner()
            }

            pub fn load(&self, order: Ordering) -> $value {
                take_turn(Access::Plain);
                self.0.load(order)
            }

            pub fn store(&self, value: $value, order: Ordering) {
                take_turn(Access::Plain);
                self.0.store(value, order);
            }

            pub fn compare_exchange(
                &self,
                old: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                take_turn(Access::Update);
                self.0.compare_exchange(old, new, success, failure)
            }

            /// Never fails spuriously, so that a run can be repeated.
            pub fn compare_exchange_weak(
                &self,
                old: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                self.compare_exchange(old, new, success, failure)
            }

            /// A load, and then a CAS for each try.
            pub fn fetch_update(
                &self,
                success: Ordering,
                failure: Ordering,
                mut next: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let mut old = self.load(failure);
                loop {
                    match self.compare_exchange(old, next(old).ok_or(old)?, success, failure) {
                        Err(found) => old = found,
                        done => return done,
                    }
                }
            }

            updates!($value: swap $($update)*);
        }

        // Not derived: a derive would ask the same of the pointee.
        impl $(<$pointee>)? Default for $name $(<$pointee>)? {
            fn default() -> Self {
                Self(real::$name::default())
            }
        }

        impl $(<$pointee>)? fmt::Debug for $name $(<$pointee>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

macro_rules! integers {
    ($($name:ident of $value:ty),*) => {$(
        atomic!($name of $value: fetch_add fetch_sub fetch_and fetch_or fetch_xor fetch_max fetch_min);
    )*};
}

atomic!(AtomicPtr<T> of *mut T:);
atomic!(AtomicBool of bool: fetch_and fetch_or fetch_xor);
integers!(AtomicU8 of u8, AtomicU16 of u16, AtomicU32 of u32, AtomicU64 of u64);
integers!(AtomicUsize of usize, AtomicI32 of i32, AtomicI64 of i64, AtomicIsize of isize);
