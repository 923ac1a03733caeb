//! A large element needs at most twice the stack that it needs in `SegQueue`.

use std::hint::black_box;

use mpi::traits::CommunicatorCollectives;
use testkit::stack::{self, LARGE, Large};
use waitless::slot::mpi::{Endpoint, create};

use crate::World;

fn assert_fits(call: &str, seg_queue: usize, work: impl FnOnce()) {
    struct Lent<F>(F);
    // SAFETY: this thread waits meanwhile, and MPI lets threads take turns.
    unsafe impl<F> Send for Lent<F> {}

    let work = Lent(work);
    let needed = stack::needed_by(move || { work }.0());
    println!("{call}: {needed} bytes, SegQueue {seg_queue}");
    assert!(needed <= 2 * seg_queue);
}

pub fn large_elements(world: &World) {
    let [push, pop] = stack::needed_by_seg_queue();
    let mut values = vec![LARGE; 3];
    match create::<Large>(world, 0, 4).unwrap() {
        Endpoint::Producer(mut producer) => {
            assert_fits("push", push, || {
                assert!(black_box(&producer.push(LARGE)).is_ok())
            });
            assert_fits("push_batch", push, || {
                assert_eq!(producer.push_batch(&values), Ok(3))
            });
            world.barrier();
        }
        Endpoint::Consumer(mut queue) => {
            world.barrier();
            assert_fits("pop", pop, || {
                assert!(matches!(black_box(&queue.pop()), Ok(Some(_))))
            });
            assert_fits("pop_batch", pop, || {
                assert_eq!(queue.pop_batch(9, &mut values), Ok(3))
            });
            assert!(values == [LARGE; 6]);
        }
    }
}
