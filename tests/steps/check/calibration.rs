//! Checks of the simulation itself. A counter that missed steps would make every target easy.

use std::rc::Rc;
use std::sync::atomic::Ordering::SeqCst;

use waitless::Queue;
use waitless::simulation::{AtomicUsize, Thread, pause};

use super::calls::{FREEING, VISITS};
use super::subject::Subject;
use super::team::Team;

pub fn check_the_instrument() {
    a_turn_is_one_access();
    each_thread_has_an_id_until_it_ends();
    visits_and_freeing_are_counted_and_a_run_repeats();
}

fn a_turn_is_one_access() {
    let word = Rc::new(AtomicUsize::new(0));
    let (mut thread, shared) = (Thread::spawn(), Rc::clone(&word));
    thread.begin(move || {
        shared.store(1, SeqCst);
        pause(3);
        pause(4);
        shared.fetch_add(1, SeqCst);
        assert_eq!(shared.compare_exchange(0, 9, SeqCst, SeqCst), Err(2));
    });
    for (accesses, paused) in [(0, 7), (1, 0)] {
        assert_eq!(word.load(SeqCst), accesses);
        assert_eq!((thread.step(), thread.paused()), (None, paused));
    }
    let counts = thread.step().expect("the third access is the last");
    assert_eq!((counts.steps, counts.cases), (3, 2));
}

fn each_thread_has_an_id_until_it_ends() {
    let queue = Queue::new();
    let join = |expected| {
        let mut thread = Thread::spawn();
        thread.run(|| {
            queue.push(());
            assert_eq!(queue.stats().threads, expected);
        });
        thread
    };
    let _stays = join(1);
    drop(join(2));
    drop(join(2));
}

fn visits_and_freeing_are_counted_and_a_run_repeats() {
    let [first, second] = [(); 2].map(|()| Team::new(Subject::PatienceZero, 4).starve(2).1);
    assert!(first.mean(VISITS) > Some(1.0) && first.mean(FREEING) > Some(1.0));
    assert!(first.finished == second.finished, "two runs differ");
}
