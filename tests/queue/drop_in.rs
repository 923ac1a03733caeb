//! One body of code, compiled against `SegQueue` and against `Queue` under that name.

macro_rules! written_for_seg_queue {
    () => {
        use std::cell::Cell;
        use std::fmt::Debug;
        use std::panic::{RefUnwindSafe, UnwindSafe};
        use std::sync::Arc;
        use std::thread;

        /// It has none of the traits that a queue might ask for, but `Send`.
        struct Job(Cell<u32>);

        #[test]
        fn a_static_needs_no_lazy_initialisation() {
            static JOBS: SegQueue<Job> = SegQueue::new();
            thread::spawn(|| JOBS.push(Job(7.into()))).join().unwrap();
            assert_eq!(JOBS.pop().map(|job| job.0.get()), Some(7));
        }

        #[test]
        fn shared_and_exclusive_calls_mix() {
            let mut queue = SegQueue::new();
            assert_eq!(
                (queue.pop(), queue.len(), queue.is_empty()),
                (None, 0, true)
            );
            queue.push(1_usize);
            queue.push_mut(2);
            queue.push(3);
            assert_eq!((queue.len(), queue.is_empty()), (3, false));
            assert_eq!([queue.pop_mut(), queue.pop()], [Some(1), Some(2)]);
            assert_eq!([queue.pop_mut(), queue.pop_mut()], [Some(3), None]);
        }

        #[test]
        fn default_infers_its_type_and_a_for_loop_takes_the_rest() {
            let queue = SegQueue::default();
            (0..100_usize).for_each(|value| queue.push(value));
            assert_eq!(queue.pop(), Some(0));
            let mut rest = Vec::new();
            for value in queue {
                rest.push(value);
            }
            assert!(rest.into_iter().eq(1..100));
        }

        #[test]
        fn a_struct_that_holds_one_can_derive_and_be_shared() {
            #[derive(Debug, Default)]
            struct Pool {
                jobs: SegQueue<Job>,
            }

            let pool = Arc::new(Pool::default());
            let shared = Arc::clone(&pool);
            thread::spawn(move || shared.jobs.push(Job(1.into())))
                .join()
                .unwrap();
            assert_eq!(pool.jobs.len(), 1);
            assert!(format!("{pool:?}").ends_with("Queue { .. } }"));
        }

        const _: () = {
            const fn has_traits<Q>()
            where
                Q: Send
                    + Sync
                    + Unpin
                    + UnwindSafe
                    + RefUnwindSafe
                    + Default
                    + Debug
                    + IntoIterator,
            {
            }
            has_traits::<SegQueue<Job>>();
            has_traits::<SegQueue<&mut u8>>();
        };
    };
}

mod crossbeam {
    use crossbeam_queue::SegQueue;
    written_for_seg_queue!();
}

mod waitless {
    use ::waitless::Queue as SegQueue;
    written_for_seg_queue!();

    #[test]
    fn it_can_also_be_collected_and_extended() {
        let mut queue: SegQueue<_> = (0..3_usize).collect();
        queue.extend([3, 4]);
        assert!(queue.into_iter().eq(0..5));
    }
}
