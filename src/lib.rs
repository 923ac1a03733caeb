//! A strict FIFO, wait-free, bounded-space queue.

mod sync;
mod threads;
mod tree;
