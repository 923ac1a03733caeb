//! What a message costs when many tasks wait on a small channel.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use tokio::runtime::{Builder, Runtime};
use waitless::channel::bounded;

use crate::many;

/// Adds the polls of `task` to `total`.
async fn counted(total: Arc<AtomicUsize>, task: impl Future<Output = ()>) {
    let (mut task, mut polls) = (pin!(task), 0);
    poll_fn(|context| (polls += 1, task.as_mut().poll(context)).1).await;
    total.fetch_add(polls, Relaxed);
}

fn polls_per_message(runtime: &Runtime, capacity: usize, senders: usize, receivers: usize) -> f64 {
    let ((sender, receiver), polls) = (bounded(capacity), Arc::<AtomicUsize>::default());
    let each = (many(10_000) / senders).max(40);
    let mut tasks = Vec::from_iter(std::iter::repeat_n(receiver, receivers).map(|receiver| {
        let task = async move { while receiver.recv_async().await.is_ok() {} };
        runtime.spawn(counted(Arc::clone(&polls), task))
    }));
    tasks.extend(std::iter::repeat_n(sender, senders).map(|sender| {
        runtime.spawn(counted(Arc::clone(&polls), async move {
            for _ in 0..each {
                sender.send_async(()).await.unwrap();
            }
        }))
    }));
    (tasks.into_iter()).for_each(|task| runtime.block_on(task).unwrap());
    polls.load(Relaxed) as f64 / (each * senders) as f64
}

#[cfg_attr(miri, ignore = "too slow")]
#[test]
fn a_message_costs_at_most_three_polls_however_many_tasks_wait() {
    let runtimes = [
        Builder::new_current_thread().build().unwrap(),
        Builder::new_multi_thread()
            .worker_threads(2)
            .build()
            .unwrap(),
    ];
    let crowds = [
        (1, 1),
        (100, 1),
        (1, 100),
        (10, 10),
        (100, 7),
        (100, 100),
        (1000, 1000),
    ];
    let mut worst = 0.0;
    for (runtime, (senders, receivers)) in runtimes.iter().flat_map(|it| crowds.map(|n| (it, n))) {
        let polls = [0, 1, 4].map(|room| polls_per_message(runtime, room, senders, receivers));
        println!("{senders} x {receivers}: {polls:.2?}");
        worst = polls.into_iter().fold(worst, f64::max);
    }
    assert!(worst <= 3.0);
}
