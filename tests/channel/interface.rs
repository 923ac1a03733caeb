//! Types, traits and single-threaded behaviour, beside `flume` and `std`.

use std::cell::Cell;
use std::error::Error;
use std::fmt::Debug;
use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::{Duration, Instant};

use waitless::channel::{self, *};

/// Runs one random script against the module `$channel`, and returns all that it observed.
macro_rules! transcript {
    ($channel:ident, $seed:expr) => {{
        let mut rng = fastrand::Rng::with_seed($seed);
        let (sender, receiver) = match rng.usize(0..6) {
            5 => $channel::unbounded(),
            capacity => $channel::bounded(capacity),
        };
        let (mut senders, mut receivers) = (vec![sender], vec![receiver]);
        let mut seen = Vec::new();
        for step in 0..100 {
            let (sender, receiver) = (senders.last(), receivers.last());
            let mut see = |what: &dyn Debug| seen.push(format!("{step}: {what:?}"));
            match (rng.u8(0..24), sender, receiver) {
                (0, Some(sender), _) => senders.push(sender.clone()),
                (1, _, Some(receiver)) => receivers.push(receiver.clone()),
                (2, ..) => drop(senders.pop()),
                (3, ..) => drop(receivers.pop()),
                (4..=9, Some(sender), _) => see(&sender.try_send(step).map_err(|error| {
                    let is_full = matches!(error, $channel::TrySendError::Full(_));
                    (is_full, error.into_inner())
                })),
                (10..=12, Some(sender), _) => see(&sender
                    .send_deadline(step, Instant::now())
                    .map_err(|error| {
                        let is_late = matches!(error, $channel::SendTimeoutError::Timeout(_));
                        (is_late, error.into_inner())
                    })),
                (13..=16, _, Some(receiver)) => see(&receiver.try_recv()),
                (17..=18, _, Some(receiver)) => see(&receiver.recv_timeout(Duration::ZERO)),
                (19, _, Some(receiver)) if rng.bool() => see(&Vec::from_iter(receiver.drain())),
                (19, _, Some(receiver)) => see(&receiver.try_iter().collect::<Vec<_>>()),
                (20..=21, _, Some(end)) => {
                    see(&(end.len(), end.is_empty(), end.is_full(), end.capacity()));
                    see(&(end.is_disconnected(), end.sender_count()));
                }
                // With no receiver, flume keeps the backlog and reports its length.
                (_, Some(end), Some(_)) => see(&(end.len(), end.is_empty(), end.is_full())),
                (_, Some(end), None) => see(&(end.is_disconnected(), end.receiver_count())),
                _ => {}
            }
        }
        seen
    }};
}

#[test]
fn random_scripts_go_as_they_do_with_flume() {
    for seed in 0..crate::many(1000) as u64 {
        let (ours, flumes) = (transcript!(channel, seed), transcript!(flume, seed));
        assert_eq!(ours, flumes, "seed {seed}");
    }
}

#[test]
fn code_written_for_std_runs_unchanged() {
    macro_rules! program {
        ($mpsc:path) => {{
            use $mpsc as mpsc;
            let (sender, receiver): (mpsc::SyncSender<i32>, _) = mpsc::sync_channel(1);
            sender.send(1).unwrap();
            assert_eq!(sender.try_send(2), Err(mpsc::TrySendError::Full(2)));
            let (sender, forwarded): (mpsc::Sender<i32>, _) = mpsc::channel();
            sender.send(receiver.recv().unwrap()).unwrap();
            drop(sender);
            assert_eq!(forwarded.recv(), Ok(1));
            assert_eq!(forwarded.recv(), Err(mpsc::RecvError));
        }};
    }
    program!(std::sync::mpsc);
    program!(waitless::channel);
}

#[test]
fn recv_error_matches_as_in_flume_and_as_in_std() {
    let (_, receiver) = unbounded::<i32>();
    assert!(matches!(receiver.recv(), Err(RecvError::Disconnected)));
    match receiver.recv() {
        Ok(message) => panic!("received {message}"),
        Err(error @ RecvError) => assert_eq!(error, RecvError),
    }
}

#[test]
fn ends_and_futures_ask_only_that_messages_be_send() {
    /// Not `Clone`, `Debug`, `Sync`, `Unpin` or `RefUnwindSafe`.
    type Awkward = (Cell<Box<dyn Send>>, PhantomPinned);
    fn end<E: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    fn future<F: Future + Debug + Send + Unpin>() {}
    fn iterator<I: Iterator + Debug + Send>() {}
    fn error<E: Error + Send>() {}

    end::<Sender<Awkward>>();
    end::<Receiver<Awkward>>();
    future::<SendFut<'_, Awkward>>();
    future::<RecvFut<'_, Awkward>>();
    future::<SendBatchFut<'_, Awkward>>();
    future::<r#async::RecvManyFut<'_, Awkward>>();
    future::<ClosedFut<'_, Awkward>>();
    end::<WeakSender<Awkward>>();
    iterator::<Drain<'_, Awkward>>();
    iterator::<Iter<'_, Awkward>>();
    iterator::<TryIter<'_, Awkward>>();
    iterator::<IntoIter<Awkward>>();
    error::<SendError<Awkward>>();
    error::<TrySendError<Awkward>>();
    error::<SendTimeoutError<Awkward>>();
    let ends = unbounded::<Awkward>();
    assert_eq!(format!("{ends:?}"), "(Sender { .. }, Receiver { .. })");
}

#[test]
fn errors_say_what_happened() {
    #[track_caller]
    fn check(error: impl Error + Copy + Eq + Send + Sync, debug: &str, mentions: &str) {
        assert_eq!(format!("{error:?}"), debug);
        assert!(error.to_string().contains(mentions), "{error}");
    }
    check(SendError(1), "SendError(..)", "closed");
    check(TrySendError::Full(1), "Full(..)", "full");
    check(SendTimeoutError::Timeout(1), "Timeout(..)", "timed out");
    check(RecvError::Disconnected, "Disconnected", "closed");
    check(TryRecvError::Empty, "Empty", "empty");
    check(RecvTimeoutError::Timeout, "Timeout", "timed out");

    check(TrySelectError, "TrySelectError", "ready");
    check(SelectTimeoutError, "SelectTimeoutError", "timed out");

    let (unsent, closed) = (SendError(1), RecvError::Disconnected);
    check(TrySendError::from(unsent), "Disconnected(..)", "closed");
    check(SendTimeoutError::from(unsent), "Disconnected(..)", "closed");
    check(TryRecvError::from(closed), "Disconnected", "closed");
    check(RecvTimeoutError::from(closed), "Disconnected", "closed");
}

#[test]
fn messages_may_borrow() {
    let text = String::from("borrowed");
    let (sender, receiver) = bounded(1);
    sender.send(text.as_str()).unwrap();
    drop(sender);
    assert_eq!(Vec::from_iter(&receiver), ["borrowed"]);
}

#[test]
fn ends_of_different_channels_are_told_apart() {
    let (first, second) = (unbounded::<i32>(), unbounded::<i32>());
    assert!(first.0.same_channel(&first.0.clone()) && !first.0.same_channel(&second.0));
    assert!(first.1.same_channel(&first.1.clone()) && !first.1.same_channel(&second.1));
}
