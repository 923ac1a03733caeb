//! A task that is polled by hand, so that a test can say exactly who was woken.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll, Wake, Waker};

#[derive(Default)]
struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

pub struct Task<F> {
    pub future: F,
    woken: Arc<Flag>,
}

impl<F: Future + Unpin> Task<F> {
    /// Polls `future` once, and checks that it has to wait.
    #[track_caller]
    pub fn asleep(future: F) -> Self {
        let woken = Arc::default();
        let mut task = Self { future, woken };
        assert!(task.poll().is_pending());
        task
    }

    /// Each poll has a new waker, so a wake-up of an older one goes unnoticed.
    pub fn poll(&mut self) -> Poll<F::Output> {
        self.woken = Arc::default();
        let waker = Waker::from(Arc::clone(&self.woken));
        Pin::new(&mut self.future).poll(&mut Context::from_waker(&waker))
    }

    /// Whether it has been woken since its last poll.
    pub fn is_woken(&self) -> bool {
        self.woken.0.load(SeqCst)
    }
}
