//! The lane: the fast path of every call. It knows nothing of the tree.
//!
//! A lane is two words, a tail and a head, and a segment of slots. Its pushes take *positions* in
//! that segment, and the segment's *order* says which slot holds each position.
//!
//! **A pusher** writes its value into a slot that it has reserved, with a *link* to the slot that
//! the tail names. Then it commits with one CAS on the tail, which now names its slot. If it loses,
//! it rewrites only the link, which nobody else can see yet. Once it has won it saves its slot in
//! the order. So no element is ever claimed but unwritten.
//!
//! Neither kind of call reads its word first: it tries its CAS on the value that it last saw.
//!
//! **A popper** claims the head's rank with one CAS, and then looks its slot up in the order.
//!
//! **If that pusher has stopped** before saving its slot, the popper goes forward to a saved cell, or
//! to the tail, and follows the links back. Nobody waits for a pusher.
//!
//! **Slots are used again**, so a queue that keeps up with its work goes round in one segment.
//! `ring.rs` has that protocol. A backlog or a stopped thread costs a change of segment.
//!
//! **A sealer** marks the tail, then the head, and from then on every CAS on them fails. The owner
//! of the lane then puts its successor in its place. So a lane whose head is open is the current
//! one, and a lane that a thread has cached proves itself stale.
//!
//! **A capacity** costs no further word. The head only grows, so a push that is within capacity by
//! an old head, and wins its CAS, was within capacity then.

mod announcement;
mod arrays;
mod backoff;
mod cursor;
mod open;
mod popper;
mod pusher;
mod ring;
mod segment;
mod sizing;
mod spares;
mod window;
mod words;

pub(crate) use announcement::{Announcement, Announcements};
pub(crate) use backoff::{Hurried, Patience};
pub(crate) use cursor::Cursor;
pub(crate) use open::{Lane, Refusal, Supply};
pub(crate) use popper::{Order, PopMiss, Popped};
pub(crate) use pusher::{Caller, PushMiss, Room};
pub(crate) use segment::Segment;
pub(crate) use sizing::Slots;
pub(crate) use window::Window;
