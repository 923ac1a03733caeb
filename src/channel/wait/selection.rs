//! How a thread waits for the first of several calls.
//!
//! An arm is *awake*, and tried in rotation with the other such, or else *asleep* in its channel's list
//! of threads. Whoever takes it off that list leaves the selection a notice, whether or not the thread
//! is waiting just then. So an arm on which nothing happens costs nothing, from wait to wait.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::sync::Arc;

use super::call::{Caller, Deadline, Kind, Outcome, Side};
use super::lists::{Waiter, list_of};
use super::parker::{Parker, Sleeper};
use super::protocol::{self, Channel, Next};
use super::spin::Spinner;
use super::thread::park;
use crate::sync::atomic::{Ordering::SeqCst, fence};
use crate::sync::{TINY, reach};

/// How often in a row an arm loses before it goes to sleep. A look costs much less than a notice.
const LOSSES_AWAKE: u8 = if TINY { 1 } else { 8 };

/// A call, with the type of its message erased.
pub(crate) trait Arm {
    /// Returns whether it was final. The arm has stepped out.
    fn attempt(&self, kind: Kind) -> bool;

    /// # Safety
    /// The arm has stepped out since it last joined.
    unsafe fn join(&self, parker: &Arc<Parker>, index: usize) -> Next;

    /// Does nothing unless it has joined.
    ///
    /// # Safety
    /// Its parker is closed.
    unsafe fn step_out(&self, was_served: bool);

    fn is_ready(&self) -> bool;

    /// A wait ends without it.
    fn lose(&self);

    /// The address of its channel, and that of its slot.
    fn addresses(&self) -> (*const (), *const ());
}

pub(crate) struct Call<'a, T, C> {
    channel: &'a C,
    pub(crate) slot: RefCell<Option<T>>,
    caller: RefCell<Caller>,
    /// Of its latest attempt. `None` while it has joined, and its slot is with its sleeper.
    outcome: Cell<Option<Outcome>>,
    sleeper: OnceCell<Arc<Sleeper<T>>>,
}

impl<T, C: Channel<T>> Arm for Call<'_, T, C> {
    fn attempt(&self, kind: Kind) -> bool {
        let (slot, caller) = (&mut *self.slot.borrow_mut(), &mut *self.caller.borrow_mut());
        // Otherwise it has been served, or was chosen before and its message is still there.
        if slot.is_some() == (caller.side == Side::Send) {
            reach("an arm was tried");
            caller.kind = kind;
            protocol::stop_deferring(self.channel, caller);
            let outcome = self.channel.attempt(caller.side, slot, caller);
            if !outcome.is_final() {
                self.outcome.set(Some(outcome));
                return false;
            }
        }
        protocol::finish(self.channel, caller);
        true
    }

    unsafe fn join(&self, parker: &Arc<Parker>, index: usize) -> Next {
        let sleeper = (self.sleeper).get_or_init(|| Sleeper::new(Arc::clone(parker), index));
        // SAFETY: the caller's promise.
        unsafe { sleeper.swap_slot(&mut self.slot.borrow_mut()) };
        let caller = &mut *self.caller.borrow_mut();
        caller.losses = 0; // It may stay listed after the wait, and must not hold a turn then.
        let outcome = self.outcome.take().expect("it has stepped out");
        let waiter = &mut Some(Waiter::Thread(Arc::clone(sleeper)));
        protocol::join(self.channel, caller, outcome, waiter, Some(parker))
    }

    unsafe fn step_out(&self, was_served: bool) {
        if let (None, Some(sleeper)) = (self.outcome.get(), self.sleeper.get()) {
            self.outcome.set(Some(Outcome::Blocked));
            // SAFETY: the caller's promise.
            unsafe { sleeper.swap_slot(&mut self.slot.borrow_mut()) };
            let caller = &mut *self.caller.borrow_mut();
            protocol::step_out(self.channel, list_of(caller), caller);
            if was_served {
                self.channel.after_being_served(caller.side);
            }
        }
    }

    fn is_ready(&self) -> bool {
        self.channel.is_ready(self.caller.borrow().side, None)
    }

    fn lose(&self) {
        let caller = &mut *self.caller.borrow_mut();
        match caller.has_waited() && self.outcome.get().is_some() {
            true => protocol::give_up(self.channel, caller),
            false => protocol::run_dry(self.channel, caller.side, Outcome::Blocked),
        }
    }

    fn addresses(&self) -> (*const (), *const ()) {
        let channel = std::ptr::from_ref(self.channel);
        (channel.cast(), std::ptr::from_ref(&self.slot).cast())
    }
}

/// An arm, and its index.
pub(crate) type Indexed<'a> = (usize, Rc<dyn Arm + 'a>);

/// Its parker is closed, except inside `sleep`, from which no user's code can unwind.
#[derive(Default)]
pub(crate) struct Selection<'a> {
    /// In the order in which they will be tried, each with its losses in a row.
    pub(crate) awake: VecDeque<(Indexed<'a>, u8)>,
    asleep: BTreeMap<usize, Rc<dyn Arm + 'a>>,
    next_index: usize,
    /// Then it might meet itself at a rendezvous, so no arm may be listed while another is tried.
    has_sends: bool,
    /// Made when an arm first joins a list.
    parker: OnceCell<Arc<Parker>>,
}

impl<'a> Selection<'a> {
    pub(crate) fn add<T: 'a, C: Channel<T>>(
        &mut self,
        channel: &'a C,
        side: Side,
        slot: Option<T>,
    ) -> (usize, Rc<Call<'a, T, C>>) {
        let call = Rc::new(Call {
            channel,
            slot: RefCell::new(slot),
            caller: RefCell::new(Caller::new(side, Kind::Thread)),
            outcome: Cell::new(Some(Outcome::Blocked)),
            sleeper: OnceCell::new(),
        });
        self.awake.push_back(((self.next_index, call.clone()), 0));
        self.next_index += 1;
        self.has_sends |= side == Side::Send;
        (self.next_index - 1, call)
    }

    /// Takes an arm out, and off its list. It is `was_served` only if the parker has just said so.
    pub(crate) fn take(&mut self, index: usize, was_served: bool) -> Option<Rc<dyn Arm + 'a>> {
        let arm = self.asleep.remove(&index).or_else(|| {
            let position = self.awake.iter().position(|(arm, _)| arm.0 == index)?;
            Some(self.awake.remove(position)?.0.1)
        })?;
        // SAFETY: the parker is closed.
        unsafe { arm.step_out(was_served) };
        Some(arm)
    }

    /// Makes the call of one arm and returns it. `None` only once the deadline has passed.
    pub(crate) fn wait(&mut self, deadline: impl FnOnce() -> Deadline) -> Option<Indexed<'a>> {
        // A `Selector` lives for one wait, so what the waits have found is the thread's.
        std::thread_local!(static SPINNER: Spinner = Spinner::new(Side::Recv, 0));
        let (mut kind, mut chosen) = (Kind::Thread, self.poll(Kind::Thread));
        if chosen.is_some() {
            return chosen;
        }
        let mut deadline = deadline();
        let may_end = self.arms().next().is_some() || !matches!(deadline, Deadline::Never);
        assert!(may_end, "a selection with no arm never ends");
        if !TINY {
            chosen = SPINNER.with(|spinner| spinner.linger(deadline, || self.poll(kind)));
        }
        while chosen.is_none() {
            let was_late = kind == Kind::Late;
            if self.sleep(deadline) == Kind::Late {
                if was_late && self.has_stayed_idle() {
                    self.arms().for_each(|arm| arm.lose());
                    break;
                }
                (kind, deadline) = (Kind::Late, Deadline::Passed);
            }
            chosen = self.poll(kind);
        }
        chosen
    }

    fn arms(&self) -> impl Iterator<Item = &Rc<dyn Arm + 'a>> {
        (self.awake.iter().map(|((_, arm), _)| arm)).chain(self.asleep.values())
    }

    /// Takes every arm off its list.
    fn wake_all(&mut self) {
        let asleep = std::mem::take(&mut self.asleep).into_iter();
        self.awake.extend(asleep.map(|arm| (arm, 0)));
        // SAFETY: the parker is closed.
        self.arms().for_each(|arm| unsafe { arm.step_out(false) });
    }

    /// Tries each arm that is awake or has had a notice, until one is final.
    fn poll(&mut self, kind: Kind) -> Option<Indexed<'a>> {
        while let Some(index) = (self.parker.get()).and_then(|it| it.notices.as_ref()?.pop()) {
            (self.awake).extend(self.asleep.remove_entry(&index).map(|arm| (arm, 0)));
        }
        if self.has_sends {
            self.wake_all();
        }
        let losers = self.awake.iter().position(|((_, arm), _)| {
            // SAFETY: the parker is closed.
            unsafe { arm.step_out(false) };
            arm.attempt(kind)
        })?;
        for _ in 0..losers {
            let (arm, losses) = self.awake.pop_front()?;
            arm.1.lose();
            match losses + 1 < LOSSES_AWAKE {
                true => self.awake.push_back((arm, losses + 1)),
                false => _ = self.join(arm),
            }
        }
        let (chosen, _) = self.awake.pop_front()?;
        self.awake.push_back((chosen.clone(), 0));
        Some(chosen)
    }

    /// For an arm that has just failed an attempt, and been taken out of `awake`.
    fn join(&mut self, (index, arm): Indexed<'a>) -> Next {
        // SAFETY: it stepped out for that attempt.
        let next = unsafe { arm.join(self.parker.get_or_init(|| Parker::new(true)), index) };
        match next {
            Next::Sleep => _ = self.asleep.insert(index, arm),
            Next::Yield | Next::Retry => self.awake.push_back(((index, arm), 0)),
        }
        next
    }

    /// Lists every arm, and parks. Returns `Late` if the time is up and nothing has happened.
    fn sleep(&mut self, deadline: Deadline) -> Kind {
        let parker = Arc::clone(self.parker.get_or_init(|| Parker::new(true)));
        parker.open();
        let arms = (0..self.awake.len()).filter_map(|_| {
            let (arm, _) = self.awake.pop_front()?;
            Some(self.join(arm))
        });
        let mut next = arms.fold(Next::Sleep, Next::max);
        if self.has_notices() {
            next = Next::Retry;
        }
        let kind = park(&parker, next, deadline);
        let Some((index, was_served)) = parker.close() else {
            return kind;
        };
        if let Some(arm) = self.take(index, was_served) {
            self.awake.push_front(((index, arm), 0)); // First, as its call may have been made.
        }
        Kind::Thread
    }

    fn has_notices(&self) -> bool {
        fence(SeqCst); // Between opening the parker and this look.
        let notices = self.parker.get().and_then(|it| it.notices.as_ref());
        notices.is_some_and(|notices| !notices.is_empty())
    }

    /// That each arm was not ready at some time is no proof that none was at one time. This shows that
    /// none has been ready since. It looks at them all, as a notice may be on its way.
    fn has_stayed_idle(&mut self) -> bool {
        if self.arms().any(|arm| arm.is_ready()) {
            self.wake_all();
            return false;
        }
        !self.has_notices()
    }
}

impl Drop for Selection<'_> {
    /// An arm that was woken is tried first, so none that leaves here has a wake-up to pass on.
    fn drop(&mut self) {
        self.wake_all();
    }
}
