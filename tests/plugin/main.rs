//! The crate inside other people's processes: twice over, in a library that is unloaded, and on
//! threads that a C host is tearing down.

#![cfg(all(target_os = "linux", target_env = "gnu", not(miri)))]

mod host;
mod late_destructors;
mod two_copies;
mod unloading;

/// Makes a test of each generic function for each structure in [`plugin::Table`].
macro_rules! for_every_structure {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            $crate::for_every_structure!(
                $test: hazard_lane hazard_tree epoch_lane epoch_tree bounded_queue
                unbounded_channel bounded_channel append_only_queue vector universal
            );
        }
    )*};
    ($test:ident: $($structure:ident)*) => {$(
        #[test]
        fn $structure() {
            super::$test(|table| &table.$structure);
        }
    )*};
}
use for_every_structure;
