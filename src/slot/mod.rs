//! The `slot` module.
