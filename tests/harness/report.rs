//! Output that the test runner does not capture.
//!
//! A failed model often panics again as it unwinds, which aborts the process and loses whatever
//! was captured. So the first panic is written straight to standard error.

use std::cell::Cell;
use std::io::{Write, stderr};
use std::sync::Once;

thread_local! {
    /// What to add to this test's first panic.
    static ADVICE: Cell<Option<String>> = const { Cell::new(None) };
}

/// The name of the running test.
pub fn test_name() -> String {
    std::thread::current().name().unwrap_or("").to_owned()
}

pub fn say(line: &str) {
    let _ = stderr().write_all(format!("{line}\n").as_bytes());
}

/// Follows this test's next panic with `advice`.
pub fn on_failure(advice: String) {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| match ADVICE.take() {
            Some(advice) => say(&format!("\n{} {panic}\n{advice}", test_name())),
            None => usual(panic),
        }));
    });
    ADVICE.set(Some(advice));
}

/// Whether `WAITLESS_DEEP=1` asks for the runs that are too long for every commit.
pub fn is_deep() -> bool {
    setting("WAITLESS_DEEP").is_some_and(|it| it > 0)
}

/// A setting from the environment.
pub fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    let number = text.parse();
    Some(number.unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}")))
}
