//! The feature `tokio`.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use waitless::channel::unbounded;

/// Checks that another task on the one worker gets to run while `step` is repeated.
fn assert_yields(mut step: impl AsyncFnMut()) {
    let runtime = tokio::runtime::Builder::new_current_thread().build();
    runtime.unwrap().block_on(async {
        let has_run = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&has_run);
        tokio::spawn(async move { flag.store(true, SeqCst) });
        for _ in 0..1000 {
            step().await;
        }
        assert!(has_run.load(SeqCst));
    });
}

#[test]
fn a_channel_that_is_always_ready_lets_other_tasks_run() {
    let ((sender, receiver), mut out) = (unbounded(), Vec::new());
    assert_yields(async || sender.send_async(1).await.unwrap());
    assert_yields(async || sender.send_batch_async([1]).await.unwrap());
    assert_yields(async || assert_eq!(receiver.recv_async().await, Ok(1)));
    assert_yields(async || assert_eq!(receiver.recv_many_async(&mut out, 1).await, Ok(1)));
    assert!(receiver.is_empty());
    sender.close();
    assert_yields(async || assert!(receiver.recv_async().await.is_err()));
}
