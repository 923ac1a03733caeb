//! The channels, each reduced to the few calls that the loads make.

use crossfire::{MAsyncRx, MAsyncTx, MRx, MTx, mpmc};
use tokio::sync::mpsc;

use crate::loads::{Channel, Ends, Kind, Load, Message, Receive, Transmit, run};

/// Nanoseconds for each of so many messages of a load.
pub type Run = fn(Load, u64) -> f64;

pub const NAMES: [&str; 6] = [
    "waitless",
    "kanal",
    "crossfire",
    "flume",
    "crossbeam-channel",
    "tokio",
];

/// In the order of `NAMES`. `None` for a channel that cannot run `load`.
pub fn runs(load: Load) -> [Option<Run>; NAMES.len()] {
    fn either<Bounded: Channel, Unbounded: Channel>(load: Load) -> Run {
        match load.capacity {
            Some(_) => run::<Bounded>,
            None => run::<Unbounded>,
        }
    }
    let (selects, has_room) = (load.kind == Kind::Select, load.capacity != Some(0));
    let shares_a_receiver = load.kind == Kind::Stream && load.receivers > 1;
    [
        Some(run::<Waitless>),
        (!selects).then_some(run::<Kanal>),
        has_room.then(|| either::<CrossfireArray, CrossfireList>(load)),
        Some(run::<Flume>),
        (!load.is_async).then_some(run::<Crossbeam>),
        (has_room && !selects && !shares_a_receiver).then(|| either::<Tokio, TokioList>(load)),
    ]
}

/// Implements `Transmit` by a blocking call and an async one, which say whether they have sent.
macro_rules! transmit {
    ($End:ty: |$end:ident, $message:ident| $blocking:expr, $in_task:expr) => {
        impl<T: Message> Transmit<T> for $End {
            fn put(&self, $message: T) {
                let $end = self;
                assert!($blocking.is_ok());
            }

            async fn put_async(&self, $message: T) {
                let $end = self;
                assert!($in_task.is_ok());
            }
        }
    };
}

/// Implements `Receive` by a blocking call, an async one, and a way to make a second end.
macro_rules! receive {
    ($End:ty: |$end:ident| $blocking:expr, $in_task:expr, $share:expr) => {
        impl<T: Message> Receive<T> for $End {
            fn take(&mut self) -> Option<T> {
                let $end = self;
                $blocking
            }

            async fn take_async(&mut self) -> Option<T> {
                let $end = self;
                $in_task
            }

            fn share(&self) -> Option<Self> {
                #[allow(unused_variables, reason = "tokio's cannot be shared")]
                let $end = self;
                $share
            }
        }
    };
}

/// Declares a channel by its ends, the way to open one, and the way to select if it has one.
macro_rules! channel {
    ($Name:ident: $Tx:ty, $Rx:ty, $open:expr $(, $select:expr)?) => {
        struct $Name;

        impl Channel for $Name {
            type Tx<T: Message> = $Tx;
            type Rx<T: Message> = $Rx;

            fn open<T: Message>(capacity: Option<usize>) -> Ends<Self, T> {
                $open(capacity)
            }

            $(fn select_sum(arms: &[Self::Rx<u64>], count: u64) -> u64 {
                $select(arms, count)
            })?
        }
    };
    ($Name:ident in $module:ident $(, $select:expr)?) => {
        channel!($Name: $module::Sender<T>, $module::Receiver<T>,
            |capacity: Option<_>| capacity.map_or_else($module::unbounded, $module::bounded) $(, $select)?);
    };
}

/// For a module whose `Select` has the names of `crossbeam-channel`'s.
macro_rules! lasting_selection {
    ($module:ident) => {
        |arms: &[$module::Receiver<u64>], count| {
            let mut select = $module::Select::new();
            for arm in arms {
                select.recv(arm);
            }
            let next = |_| {
                let operation = select.select();
                let index = operation.index();
                operation.recv(&arms[index]).unwrap()
            };
            (0..count).map(next).sum()
        }
    };
}

use waitless::channel as ours;
channel!(Waitless in ours, lasting_selection!(ours));
transmit!(ours::Sender<T>: |end, it| end.send(it), end.send_async(it).await);
receive!(ours::Receiver<T>: |end| end.recv().ok(), end.recv_async().await.ok(), Some(end.clone()));

channel!(Flume in flume, |arms: &[flume::Receiver<u64>], count| {
    let add = |selector, arm| flume::Selector::recv(selector, arm, Result::unwrap);
    (0..count).map(|_| arms.iter().fold(flume::Selector::new(), add).wait()).sum()
});
transmit!(flume::Sender<T>: |end, it| end.send(it), end.send_async(it).await);
receive!(flume::Receiver<T>: |end| end.recv().ok(), end.recv_async().await.ok(), Some(end.clone()));

channel!(Kanal in kanal);
transmit!(kanal::Sender<T>: |end, it| end.send(it), end.as_async().send(it).await);
receive!(kanal::Receiver<T>: |end| end.recv().ok(), end.as_async().recv().await.ok(), Some(end.clone()));

// It runs no async load, so it can block there too.
channel!(Crossbeam in crossbeam_channel, lasting_selection!(crossbeam_channel));
transmit!(crossbeam_channel::Sender<T>: |end, it| end.send(it), end.send(it));
receive!(crossbeam_channel::Receiver<T>: |end| end.recv().ok(), end.recv().ok(), Some(end.clone()));

channel!(Tokio: mpsc::Sender<T>, mpsc::Receiver<T>, |capacity: Option<_>| mpsc::channel(capacity.unwrap()));
transmit!(mpsc::Sender<T>: |end, it| end.blocking_send(it), end.send(it).await);
receive!(mpsc::Receiver<T>: |end| end.blocking_recv(), end.recv().await, None);

channel!(TokioList: mpsc::UnboundedSender<T>, mpsc::UnboundedReceiver<T>, |_| mpsc::unbounded_channel());
transmit!(mpsc::UnboundedSender<T>: |end, it| end.send(it), end.send(it));
receive!(mpsc::UnboundedReceiver<T>: |end| end.blocking_recv(), end.recv().await, None);

/// Its ends block or are async, so each here is a pair of them.
macro_rules! crossfire {
    ($Name:ident: $Flavor:ident, $open:expr) => {
        channel!(
            $Name: (MTx<mpmc::$Flavor<T>>, MAsyncTx<mpmc::$Flavor<T>>),
            (MRx<mpmc::$Flavor<T>>, MAsyncRx<mpmc::$Flavor<T>>),
            |capacity| {
                let (sender, receiver): (MTx<_>, MRx<_>) = $open(capacity);
                ((sender.clone(), sender.into()), (receiver.clone(), receiver.into()))
            },
            |arms: &[Self::Rx<u64>], count| {
                let mut select = crossfire::select::Select::new();
                for (arm, _) in arms {
                    select.add(arm);
                }
                let next = |_| {
                    let result = select.select().unwrap();
                    let (arm, _) = arms.iter().find(|(arm, _)| result == *arm).unwrap();
                    arm.read_select(result).unwrap()
                };
                (0..count).map(next).sum()
            }
        );
        transmit!((MTx<mpmc::$Flavor<T>>, MAsyncTx<mpmc::$Flavor<T>>):
            |end, it| end.0.send(it), end.1.send(it).await);
        receive!((MRx<mpmc::$Flavor<T>>, MAsyncRx<mpmc::$Flavor<T>>):
            |end| end.0.recv().ok(), end.1.recv().await.ok(), Some(end.clone()));
    };
}

crossfire!(CrossfireArray: Array, |capacity: Option<_>| mpmc::bounded_blocking(capacity.unwrap()));
crossfire!(CrossfireList: List, |_| mpmc::unbounded_blocking());
