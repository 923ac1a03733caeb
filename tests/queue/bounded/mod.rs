//! `BoundedQueue`. It has one patience, so its way through the tree is left to the model checkers.

mod concurrency;
mod drop_in;
mod elements;
mod model;
