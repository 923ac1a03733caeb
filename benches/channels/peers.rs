//! The channels, each reduced to the few calls that the loads make.

use std::sync::mpsc;
use std::time::Duration;

use tokio::runtime::Runtime;
use tokio::sync::mpsc as tokio_mpsc;

use crate::loads::{Load, one_shot, ping_pong, stream};

/// Times `messages` messages of a load, unless the channel cannot run it.
type Run = fn(load: Load, messages: u64, runtime: &Runtime) -> Option<Duration>;

pub const PEERS: [(&str, Run); 5] = [
    ("waitless", waitless),
    ("crossbeam-channel", crossbeam),
    ("flume", flume),
    ("std", std_mpsc),
    ("tokio", tokio),
];

/// Runs [`stream`] on the pair of ends `$ends`, calling their methods `$send` and `$recv`.
macro_rules! threads {
    ($ends:expr, $send:ident, $recv:ident, $share:expr, $shape:expr, $messages:expr) => {{
        let (sender, receiver) = $ends;
        $share(receiver, $shape.receivers).map(|receivers: Vec<_>| {
            stream(
                vec![sender; $shape.senders],
                receivers,
                $messages,
                |sender, message| sender.$send(message).unwrap(),
                |receiver| receiver.$recv().into_iter().next(),
            )
        })
    }};
}

/// Runs [`ping_pong`] on two pairs of `$ends`.
macro_rules! tasks {
    ($ends:expr, $send:ident, $recv:ident, $runtime:expr, $messages:expr) => {{
        #[allow(unused_mut, reason = "only tokio receives through `&mut`")]
        let ((ping, mut pinged), (pong, mut ponged)) = ($ends, $ends);
        let serve = async move {
            for round in 0..$messages / 2 {
                ping.$send(round).await.unwrap();
                assert_eq!(ponged.$recv().await.unwrap(), round);
            }
        };
        let answer = async move {
            while let Some(round) = pinged.$recv().await.into_iter().next() {
                pong.$send(round).await.unwrap();
            }
        };
        Some(ping_pong($runtime, serve, answer))
    }};
}

/// Runs [`one_shot`], evaluating `$ends` for each message.
macro_rules! replies {
    ($ends:expr, $messages:expr) => {
        Some(one_shot($messages, |message| {
            #[allow(unused_mut, reason = "only tokio receives through `&mut`")]
            let (sender, mut receiver) = std::hint::black_box($ends);
            sender.try_send(message).unwrap();
            receiver.try_recv().unwrap()
        }))
    };
}

fn cloned<R: Clone>(receiver: R, count: usize) -> Option<Vec<R>> {
    Some(vec![receiver; count])
}

fn alone<R>(receiver: R, count: usize) -> Option<Vec<R>> {
    (count == 1).then(|| vec![receiver])
}

/// The loads on threads, for a module with `unbounded`, `bounded` and receivers that clone.
macro_rules! many_to_many {
    ($($module:ident)::+, $shape:expr, $messages:expr) => {{
        let ends = $shape.capacity.map_or_else($($module)::+::unbounded, $($module)::+::bounded);
        threads!(ends, send, recv, cloned, $shape, $messages)
    }};
}

fn waitless(load: Load, messages: u64, runtime: &Runtime) -> Option<Duration> {
    use waitless::channel;
    match load {
        Load::Threads(shape) => many_to_many!(channel, shape, messages),
        Load::OneShot => replies!(channel::bounded(1), messages),
        Load::PingPong => tasks!(
            channel::bounded(1),
            send_async,
            recv_async,
            runtime,
            messages
        ),
    }
}

fn crossbeam(load: Load, messages: u64, _: &Runtime) -> Option<Duration> {
    match load {
        Load::Threads(shape) => many_to_many!(crossbeam_channel, shape, messages),
        Load::OneShot => replies!(crossbeam_channel::bounded(1), messages),
        Load::PingPong => None,
    }
}

fn flume(load: Load, messages: u64, runtime: &Runtime) -> Option<Duration> {
    match load {
        Load::Threads(shape) => many_to_many!(flume, shape, messages),
        Load::OneShot => replies!(flume::bounded(1), messages),
        Load::PingPong => tasks!(flume::bounded(1), send_async, recv_async, runtime, messages),
    }
}

fn std_mpsc(load: Load, messages: u64, _: &Runtime) -> Option<Duration> {
    let shape = match load {
        Load::Threads(shape) => shape,
        Load::OneShot => return replies!(mpsc::sync_channel(1), messages),
        Load::PingPong => return None,
    };
    match shape.capacity {
        None => threads!(mpsc::channel(), send, recv, alone, shape, messages),
        Some(size) => threads!(mpsc::sync_channel(size), send, recv, alone, shape, messages),
    }
}

fn tokio(load: Load, messages: u64, runtime: &Runtime) -> Option<Duration> {
    let shape = match load {
        Load::Threads(shape) if shape.capacity == Some(0) => return None,
        Load::Threads(shape) => shape,
        Load::OneShot => return replies!(tokio_mpsc::channel(1), messages),
        Load::PingPong => return tasks!(tokio_mpsc::channel(1), send, recv, runtime, messages),
    };
    if let Some(size) = shape.capacity {
        let ends = tokio_mpsc::channel(size);
        threads!(ends, blocking_send, blocking_recv, alone, shape, messages)
    } else {
        let ends = tokio_mpsc::unbounded_channel();
        threads!(ends, send, blocking_recv, alone, shape, messages)
    }
}
