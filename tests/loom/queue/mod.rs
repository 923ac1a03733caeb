//! The whole queue. Unless it is new, it has its root. Segments hold 2 and then 4 elements, and a batch of more than 2 goes through
//! the tree.

mod bounded;
mod few;
mod lane;
mod stopped;
mod tree;
mod two_queues;
