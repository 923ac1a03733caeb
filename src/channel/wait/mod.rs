//! How a call waits, whatever the flavour of its channel and whether a thread, a future or a
//! selection makes it.
//!
//! A call makes an *attempt*. If that fails it *joins* a wait list, and looks at the channel once
//! more. A call that changes the channel then *notifies* the other side. One that leaves
//! empty-handed *gives up*. [`protocol`] has those steps, and [`waiters`] shows that no wake-up is lost.
//!
//! # Who is notified
//!
//! Any future may be idle: kept, but never polled again. It then swallows its wake-up, so only other
//! futures may depend on that one. Hence each message or place goes to the oldest thread, whose call
//! is made for it, and also wakes the oldest future. It wakes every stream too, because a stream is
//! not told when its `next()` is cancelled.
//!
//! # Getting past idle futures
//!
//! **Nobody sleeps while a future sleeps on the other side.** A blocked caller knows that the other
//! side is not, so a future asleep there is behind a wake-up that has not been used. The caller
//! yields instead. If it is still blocked when it comes back, it wakes one more, and twice as many
//! each time that nothing has moved. A caller that gives up wakes more in the same way. A future that
//! comes second, and finds threads asleep there, has one of them served and yields.
//!
//! With a crowd on each side, one of them therefore stays awake. Each of its polls wakes one of the
//! other, which its executor queues just ahead of it. So the sides alternate, and a message costs
//! about two polls however large the crowds are.

mod call;
mod list;
mod lists;
mod lock;
mod parker;
mod protocol;
mod selection;
mod spin;
pub(super) mod task;
pub(super) mod thread;
mod turn;
mod waiters;

#[cfg(not(any(waitless_loom, waitless_shuttle, waitless_steps)))]
#[cfg(any(target_os = "linux", target_os = "android"))]
#[path = "futex/linux.rs"]
mod futex;
#[cfg(any(
    any(waitless_loom, waitless_shuttle, waitless_steps),
    not(any(target_os = "linux", target_os = "android"))
))]
#[path = "futex/portable.rs"]
mod futex;

pub(super) use call::{Caller, Deadline, Kind, Outcome, Side};
pub(super) use lists::{Lists, Serve};
pub(super) use protocol::{Channel, Event, View, run_dry};
pub(super) use selection::{Arm, Selection};
pub(super) use waiters::{Panic, Waiters};
