//! Wakers that come back to the channel.

use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Wake, Waker};
use std::thread;

use waitless::channel::{RecvFut, Sender, unbounded};

use crate::many;

/// A task whose executor has gone, so that waking it drops its future.
#[derive(Default)]
struct Orphan(Mutex<Option<RecvFut<'static, ()>>>);

impl Wake for Orphan {
    fn wake(self: Arc<Self>) {
        let future = self.0.lock().unwrap().take();
        drop(future);
    }
}

#[test]
fn a_crowd_of_wakers_that_drop_their_futures_needs_little_stack() {
    let ways: [fn(&Sender<()>); 2] = [|it| assert!(it.close()), |it| it.try_send(()).unwrap()];
    for wake_them in ways {
        let (sender, receiver) = unbounded();
        for _ in 0..many(20_000) {
            let (task, mut future) = (Arc::<Orphan>::default(), receiver.clone().into_recv_async());
            let waker = Waker::from(Arc::clone(&task));
            let poll = Pin::new(&mut future).poll(&mut Context::from_waker(&waker));
            assert!(poll.is_pending());
            *task.0.lock().unwrap() = Some(future);
        }
        thread::scope(|scope| {
            let small = thread::Builder::new().stack_size(512 << 10);
            small.spawn_scoped(scope, || wake_them(&sender)).unwrap();
        });
        assert_eq!(sender.receiver_count(), 1, "a task was not woken");
    }
}
