//! Each export is one case, and `.ci/wasm` says what must come of it.

use std::pin::pin;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use waitless::channel::{Select, bounded};

static CLEAR_PANICS: AtomicU32 = AtomicU32::new(0);

/// The hook counts the panics that name the cause.
#[unsafe(no_mangle)]
extern "C" fn a_install_hook() {
    std::panic::set_hook(Box::new(|panic| {
        let is_clear = panic.to_string().contains("a target without threads");
        CLEAR_PANICS.fetch_add(is_clear.into(), Relaxed);
    }));
}

/// Returns the sum of what it has received.
#[unsafe(no_mangle)]
extern "C" fn b_calls_that_need_not_block() -> u32 {
    let (sender, receiver) = bounded(100);
    let (mut first, context) = (
        pin!(receiver.recv_async()),
        &mut Context::from_waker(Waker::noop()),
    );
    assert!(first.as_mut().poll(context).is_pending());
    (1..=100).for_each(|it| sender.send(it).unwrap());
    assert_eq!(first.poll(context), Poll::Ready(Ok(1)));
    1 + receiver.recv().unwrap() + receiver.try_iter().sum::<u32>()
}

#[unsafe(no_mangle)]
extern "C" fn c_recv() {
    let (_sender, receiver) = bounded::<u32>(1);
    _ = receiver.recv();
}

#[unsafe(no_mangle)]
extern "C" fn d_send_timeout() {
    let (sender, _receiver) = bounded(0);
    _ = sender.send_timeout(1, Duration::from_secs(1));
}

#[unsafe(no_mangle)]
extern "C" fn e_select() {
    let (_sender, receiver) = bounded::<u32>(1);
    let mut select = Select::new();
    select.recv(&receiver);
    _ = select.select().recv(&receiver);
}

#[unsafe(no_mangle)]
extern "C" fn f_clear_panics() -> u32 {
    CLEAR_PANICS.load(Relaxed)
}
