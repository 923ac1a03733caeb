//! The ordering tree of the paper's §7, below the root.

pub(crate) mod block;
pub(crate) mod rank;
pub(crate) mod route;
