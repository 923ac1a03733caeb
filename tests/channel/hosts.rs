//! Threads that Rust's runtime has already said goodbye to.

use std::ffi::c_void;
use std::thread;
use std::time::Duration;

use waitless::channel::{Receiver, Selector, Sender, bounded};

use crate::pause;

/// POSIX promises this many rounds of destructors.
const ROUNDS: usize = 4;

struct Farewell {
    key: libc::pthread_key_t,
    round: usize,
    /// The first round in which it uses the channels.
    first: usize,
    requests: Receiver<usize>,
    answers: Sender<usize>,
}

unsafe extern "C" fn say_farewell(value: *mut c_void) {
    // SAFETY: the key only ever holds such a box.
    let mut this = unsafe { Box::from_raw(value.cast::<Farewell>()) };
    if this.round >= this.first {
        let request = match this.round % 3 {
            0 => this.requests.recv().unwrap(),
            1 => this
                .requests
                .recv_timeout(Duration::from_secs(3600))
                .unwrap(),
            _ => Selector::new().recv(&this.requests, Result::unwrap).wait(),
        };
        this.answers.send(request).unwrap();
    }
    this.round += 1;
    if this.round < ROUNDS {
        // SAFETY: the key is alive. Setting it asks for another round.
        unsafe { libc::pthread_setspecific(this.key, Box::into_raw(this).cast()) };
    }
}

#[test]
fn every_round_of_a_pthread_key_destructor_can_block() {
    let mut key = 0;
    // SAFETY: the pointer is valid.
    let status = unsafe { libc::pthread_key_create(&mut key, Some(say_farewell)) };
    assert_eq!(status, 0);
    for first in [0, 1, ROUNDS - 1] {
        let ((ask, requests), (answers, answered)) = (bounded(1), bounded(0));
        let farewell = Box::new(Farewell {
            key,
            round: 0,
            first,
            requests,
            answers,
        });
        // SAFETY: the key is alive.
        let thread = thread::spawn(move || unsafe {
            libc::pthread_setspecific(key, Box::into_raw(farewell).cast())
        });
        for round in first..ROUNDS {
            pause();
            ask.send(round).unwrap();
            pause();
            assert_eq!(answered.recv(), Ok(round));
        }
        assert_eq!(thread.join().unwrap(), 0);
    }
}
