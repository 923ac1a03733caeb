//! One body of code, compiled against `ArrayQueue` and against `BoundedQueue` under that name.

macro_rules! written_for_array_queue {
    () => {
        use std::cell::Cell;
        use std::fmt::Debug;
        use std::panic::{RefUnwindSafe, UnwindSafe};

        #[test]
        fn the_observers_follow_it_from_empty_to_full() {
            let queue = ArrayQueue::new(3);
            for len in 0..=3_usize {
                assert_eq!((queue.len(), queue.capacity()), (len, 3));
                assert_eq!((queue.is_empty(), queue.is_full()), (len == 0, len == 3));
                assert_eq!(queue.push(len), if len < 3 { Ok(()) } else { Err(len) });
            }
            assert!(format!("{queue:?}").ends_with("Queue { .. }"));
        }

        #[test]
        fn shared_and_exclusive_calls_mix() {
            let mut queue = ArrayQueue::new(2);
            assert_eq!([queue.push_mut(1_usize), queue.push(2)], [Ok(()); 2]);
            assert_eq!(queue.push_mut(3), Err(3));
            assert_eq!([queue.pop(), queue.pop_mut()], [Some(1), Some(2)]);
            assert_eq!([queue.pop(), queue.pop_mut()], [None; 2]);
        }

        #[test]
        fn forced_pushes_keep_the_newest() {
            let queue = ArrayQueue::new(5);
            for value in 0..1000_usize {
                assert_eq!(queue.force_push(value), value.checked_sub(5));
            }
            assert!(queue.into_iter().eq(995..1000));
        }

        #[test]
        #[should_panic(expected = "capacity must be non-zero")]
        fn a_capacity_of_zero_panics() {
            drop(ArrayQueue::<usize>::new(0));
        }

        const _: () = {
            const fn has_traits<Q>()
            where
                Q: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug + IntoIterator,
                Q::IntoIter: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug,
            {
            }
            has_traits::<ArrayQueue<Cell<u32>>>();
            has_traits::<ArrayQueue<&mut u8>>();
        };
    };
}

mod crossbeam {
    use crossbeam_queue::ArrayQueue;
    written_for_array_queue!();
}

mod waitless {
    use ::waitless::BoundedQueue as ArrayQueue;
    written_for_array_queue!();

    #[test]
    fn its_capacity_may_be_more_than_memory_holds() {
        for capacity in [usize::MAX / 2, usize::MAX] {
            let queue = ArrayQueue::new(capacity);
            (0..100_usize).for_each(|value| assert_eq!(queue.push(value), Ok(())));
            assert_eq!((queue.capacity(), queue.is_full()), (capacity, false));
            assert!(queue.into_iter().eq(0..100));
        }
    }
}
