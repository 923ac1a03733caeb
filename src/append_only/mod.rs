//! The `append_only` module.
