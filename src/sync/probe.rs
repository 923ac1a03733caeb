//! Marks on rare paths, so that a model-checked case can prove that it took them.

/// Counts a pass through the place that `what` describes. Only the model checkers count.
#[inline(always)]
pub fn reach(what: &'static str) {
    #[cfg(any(waitless_loom, waitless_shuttle))]
    PASSES.with_borrow_mut(|passes| *passes.entry(what).or_default() += 1);
    let _ = what;
}

/// How often this test has passed `what`.
#[cfg(any(waitless_loom, waitless_shuttle))]
pub fn passes(what: &str) -> u64 {
    PASSES.with_borrow(|passes| passes.get(what).copied().unwrap_or(0))
}

#[cfg(any(waitless_loom, waitless_shuttle))]
std::thread_local! {
    /// A test's model threads all run on its one real thread.
    static PASSES: std::cell::RefCell<std::collections::BTreeMap<&'static str, u64>> =
        std::cell::RefCell::default();
}
