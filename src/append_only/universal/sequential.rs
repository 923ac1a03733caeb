//! What a type must offer to be shared.

/// A deterministic single-threaded type, which [`Universal`](crate::Universal) can share between threads.
///
/// Clones that are given the same operations in the same order must end in the same state and give
/// the same responses. So `apply` must not depend on a clock, on random numbers, on the order of a
/// `HashMap` or on anything that clones share. Nor should it act on anything but `self`, since it
/// runs once for each clone. If these rules are broken, threads disagree, but memory stays safe.
pub trait Sequential: Clone {
    /// What can be asked of the type, usually an enum.
    type Operation;
    /// What an operation returns.
    type Response;

    /// Carries out one operation.
    ///
    /// ```
    /// # use waitless::Sequential;
    /// #[derive(Clone)]
    /// struct Highest(u32);
    ///
    /// impl Sequential for Highest {
    ///     type Operation = u32;
    ///     type Response = bool;
    ///
    ///     fn apply(&mut self, &bid: &u32) -> bool {
    ///         let leads = bid > self.0;
    ///         self.0 = self.0.max(bid);
    ///         leads
    ///     }
    /// }
    /// assert!(!Highest(5).apply(&4));
    /// ```
    fn apply(&mut self, operation: &Self::Operation) -> Self::Response;
}
