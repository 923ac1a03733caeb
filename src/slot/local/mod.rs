//! Slot-queue between threads.

mod shared;

use std::collections::VecDeque;
use std::mem::MaybeUninit;
use std::sync::Arc;
use std::{fmt, ptr};

use super::SizeError;
use super::memory::Memory;
use super::reader::Reader;
use super::writer::Writer;
use shared::Shared;

/// Makes a queue between threads, and returns its `producers` producers and its one consumer.
///
/// Each producer has a ring of its own with room for `capacity` elements. Elements that are never
/// popped are dropped with the last handle.
///
/// # Errors
/// If either number is zero, or the rings are too large to allocate.
///
/// ```
/// use waitless::slot::{self, SizeError};
///
/// let (producers, consumer) = slot::local::<String>(4, 1024)?;
/// assert_eq!(producers.len(), 4);
/// assert_eq!(slot::local::<String>(4, 0).unwrap_err(), SizeError::ZeroCapacity);
/// # Ok::<(), SizeError>(())
/// ```
pub fn local<T>(
    producers: usize,
    capacity: usize,
) -> Result<(Vec<Producer<T>>, Consumer<T>), SizeError> {
    Shared::new(producers, capacity).map(handles)
}

/// As [`local`], with the consumer that ranks have, for the checkers that cannot run MPI. Elements
/// are `Copy`, as between ranks: the last handle would drop a deferred pop's element again.
#[cfg(any(miri, waitless_loom, waitless_shuttle))]
pub fn as_between_ranks<T: Copy>(
    producers: usize,
    capacity: usize,
    read_ahead: usize,
    defers: bool,
) -> (Vec<Producer<T>>, Consumer<T>) {
    let mut shared = Shared::new(producers, capacity).unwrap();
    shared.slack = super::memory::Slack { read_ahead, defers };
    handles(shared)
}

fn handles<T>(shared: Shared<T>) -> (Vec<Producer<T>>, Consumer<T>) {
    let (rings, shared) = (shared.rings(), Arc::new(shared));
    // SAFETY: the memory is new, and each ring gets one writer.
    let writer = |ring| Producer(unsafe { Writer::new(Arc::clone(&shared), ring) });
    let writers = (0..rings).map(writer).collect();
    // SAFETY: this is its one reader.
    (writers, Consumer(unsafe { Reader::new(shared, rings) }))
}

/// The pushing end of one ring of a [`local`] queue.
///
/// It can move to another thread, but cannot be cloned, and a push needs `&mut`:
///
/// ```compile_fail,E0596
/// fn share(producer: &waitless::slot::Producer<u8>) {
///     let _ = producer.push(1);
/// }
/// ```
///
/// It stays on its thread if its elements must:
///
/// ```compile_fail,E0277
/// fn send(producer: waitless::slot::Producer<std::rc::Rc<u8>>) {
///     std::thread::spawn(move || drop(producer));
/// }
/// ```
pub struct Producer<T>(Writer<Arc<Shared<T>>>);

impl<T> Producer<T> {
    /// Pushes `value`, or hands it back if this producer's ring is full.
    ///
    /// Before trying again, check [`is_disconnected`](Self::is_disconnected).
    ///
    /// ```
    /// let (mut producers, _consumer) = waitless::slot::local(2, 1).unwrap();
    /// assert_eq!(producers[0].push('a'), Ok(()));
    /// assert_eq!(producers[0].push('b'), Err('b'));
    /// assert_eq!(producers[1].push('b'), Ok(()));
    /// ```
    #[inline]
    pub fn push(&mut self, value: T) -> Result<(), T> {
        let value = MaybeUninit::new(value);
        // SAFETY: the value is used again only if it was not taken.
        let Ok(count) = unsafe { self.0.enqueue(ptr::slice_from_raw_parts(value.as_ptr(), 1)) };
        match count {
            // SAFETY: it was not taken.
            0 => Err(unsafe { value.assume_init() }),
            _ => Ok(()),
        }
    }

    /// Pushes as many elements from the front of `values` as the ring has room for, and returns
    /// how many. They are adjacent in the queue. The rest stay in `values` and are not moved, so
    /// the cost is linear in the number pushed. A `Vec` becomes a `VecDeque` without copying.
    ///
    /// ```
    /// let (mut producers, mut consumer) = waitless::slot::local(1, 2).unwrap();
    /// let mut values = std::collections::VecDeque::from(vec![1, 2, 3]);
    /// assert_eq!(producers[0].push_batch(&mut values), 2);
    /// assert_eq!(values, [3]);
    /// assert_eq!(consumer.pop(), Some(1));
    /// ```
    pub fn push_batch(&mut self, values: &mut VecDeque<T>) -> usize {
        let Ok(count) = self.0.enqueue_from(values);
        count
    }

    /// How many elements this producer's ring holds when it is full.
    ///
    /// ```
    /// let (producers, _consumer) = waitless::slot::local::<u8>(2, 100).unwrap();
    /// assert_eq!(producers[0].capacity(), 100);
    /// ```
    pub fn capacity(&self) -> usize {
        self.0.memory.capacity()
    }

    /// Whether the consumer has been dropped. This is one load.
    ///
    /// A push does not check: it succeeds while there is room, and nobody will pop its element.
    /// So a loop that waits for room must ask.
    ///
    /// ```
    /// fn send<T>(producer: &mut waitless::slot::Producer<T>, mut value: T) -> Result<(), T> {
    ///     while let Err(refused) = producer.push(value) {
    ///         if producer.is_disconnected() {
    ///             return Err(refused);
    ///         }
    ///         value = refused;
    ///         std::thread::yield_now();
    ///     }
    ///     Ok(())
    /// }
    ///
    /// let (mut producers, consumer) = waitless::slot::local(1, 1).unwrap();
    /// assert_eq!(send(&mut producers[0], 'a'), Ok(()));
    /// drop(consumer);
    /// assert_eq!(send(&mut producers[0], 'b'), Err('b'));
    /// ```
    pub fn is_disconnected(&self) -> bool {
        self.0.memory.consumer_is_gone()
    }
}

/// The popping end of a [`local`] queue.
///
/// It can move to another thread, but cannot be cloned, and a pop needs `&mut`:
///
/// ```compile_fail,E0596
/// fn share(consumer: &waitless::slot::Consumer<u8>) {
///     consumer.pop();
/// }
/// ```
pub struct Consumer<T>(Reader<Arc<Shared<T>>>);

impl<T> Consumer<T> {
    /// Pops the oldest element, or returns `None` if the queue was empty when the call began.
    ///
    /// ```
    /// let (mut producers, mut consumer) = waitless::slot::local(2, 8).unwrap();
    /// producers[1].push("first").unwrap();
    /// producers[0].push("second").unwrap();
    /// assert_eq!(consumer.pop(), Some("first"));
    /// ```
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        let mut value = MaybeUninit::uninit();
        let Ok(is_filled) = self.0.dequeue(&mut value);
        match is_filled {
            // SAFETY: `dequeue` filled it, and it is not used again.
            true => Some(unsafe { value.as_ptr().read() }),
            false => None,
        }
    }

    /// Pops up to `max` elements onto the end of `out`, oldest first, and returns how many.
    ///
    /// It stops short of `max` only when it has taken all that were there when it began. Unlike
    /// [`pop`](Self::pop), it allocates when a batch is larger than those before it.
    ///
    /// ```
    /// let (mut producers, mut consumer) = waitless::slot::local(2, 8).unwrap();
    /// for value in 0..5 {
    ///     producers[value % 2].push(value).unwrap();
    /// }
    /// let mut values = Vec::new();
    /// assert_eq!(consumer.pop_batch(4, &mut values), 4);
    /// assert_eq!(values, [0, 1, 2, 3]);
    /// ```
    pub fn pop_batch(&mut self, max: usize, out: &mut Vec<T>) -> usize {
        let Ok(count) = self.0.dequeue_batch(max, out);
        count
    }

    /// Whether every producer has been dropped. This is one load.
    ///
    /// Elements may still be in the queue. If this returns `true` and a pop *after* it finds
    /// nothing, every element has been popped. In the other order, a last push can come between.
    ///
    /// ```
    /// let (producers, mut consumer) = waitless::slot::local(3, 1).unwrap();
    /// for mut producer in producers {
    ///     std::thread::spawn(move || producer.push(1).unwrap());
    /// }
    /// let mut sum = 0;
    /// loop {
    ///     let disconnected = consumer.is_disconnected();
    ///     match consumer.pop() {
    ///         Some(value) => sum += value,
    ///         None if disconnected => break,
    ///         None => std::thread::yield_now(),
    ///     }
    /// }
    /// assert_eq!(sum, 3);
    /// ```
    pub fn is_disconnected(&self) -> bool {
        self.0.memory.producers_are_gone()
    }
}

impl<T> Drop for Producer<T> {
    fn drop(&mut self) {
        self.0.memory.producer_leaves();
    }
}

impl<T> Drop for Consumer<T> {
    fn drop(&mut self) {
        self.0.memory.consumer_leaves(self.0.heads());
    }
}

impl<T> fmt::Debug for Producer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Producer").finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for Consumer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Consumer").finish_non_exhaustive()
    }
}
