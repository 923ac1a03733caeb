//! The methods that a sender and a receiver have in common.

/// Implements them, and `Clone` and `Debug`, for `$End`. It is counted in `Shared::$ours`, and the
/// examples call it `$end` and its opposite `$other`.
macro_rules! observers {
    ($End:ident, $end:ident in $ours:ident, $other:ident in $theirs:ident) => {
        impl<T> $End<T> {
            /// How many messages the channel held at some moment of the call. It is never more
            /// than the capacity.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::unbounded();
            /// sender.send('a').unwrap();
            #[doc = concat!("assert_eq!(", stringify!($end), ".len(), 1);")]
            /// ```
            pub fn len(&self) -> usize {
                self.shared.queue.len()
            }

            /// Whether the channel was empty at some moment of the call.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::unbounded::<char>();
            #[doc = concat!("assert!(", stringify!($end), ".is_empty());")]
            /// ```
            pub fn is_empty(&self) -> bool {
                self.shared.queue.is_empty()
            }

            /// Whether a send would have had to wait. A message that is being sent or received
            /// counts as in the channel. An unbounded channel is never full.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::bounded(1);
            /// sender.send('a').unwrap();
            #[doc = concat!("assert!(", stringify!($end), ".is_full());")]
            /// ```
            pub fn is_full(&self) -> bool {
                self.shared.room.as_ref().is_some_and(|room| room.is_full())
            }

            /// The most messages that the channel holds, or `None` if it is unbounded.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::bounded::<char>(8);
            #[doc = concat!("assert_eq!(", stringify!($end), ".capacity(), Some(8));")]
            /// ```
            pub fn capacity(&self) -> Option<usize> {
                self.shared.room.as_ref().map(|room| room.capacity)
            }

            #[doc = concat!("Whether every ", stringify!($other), " has been dropped.")]
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::unbounded::<char>();
            #[doc = concat!("drop(", stringify!($other), ");")]
            #[doc = concat!("assert!(", stringify!($end), ".is_disconnected());")]
            /// ```
            pub fn is_disconnected(&self) -> bool {
                self.shared.$theirs.count() == 0
            }

            /// How many senders the channel has.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::unbounded::<char>();
            /// let _second = sender.clone();
            #[doc = concat!("assert_eq!(", stringify!($end), ".sender_count(), 2);")]
            /// ```
            pub fn sender_count(&self) -> usize {
                self.shared.senders.count()
            }

            /// How many receivers the channel has.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::unbounded::<char>();
            /// let _second = receiver.clone();
            #[doc = concat!("assert_eq!(", stringify!($end), ".receiver_count(), 2);")]
            /// ```
            pub fn receiver_count(&self) -> usize {
                self.shared.receivers.count()
            }

            /// Whether `other` belongs to the same channel.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::unbounded::<char>();
            #[doc = concat!("let second = ", stringify!($end), ".clone();")]
            #[doc = concat!("assert!(", stringify!($end), ".same_channel(&second));")]
            /// ```
            pub fn same_channel(&self, other: &Self) -> bool {
                std::sync::Arc::ptr_eq(&self.shared, &other.shared)
            }
        }

        impl<T> Clone for $End<T> {
            fn clone(&self) -> Self {
                let shared = std::sync::Arc::clone(&self.shared);
                shared.$ours.add();
                Self { shared }
            }
        }

        $crate::channel::observers::opaque_debug!($End<T>);
    };
}

/// Implements `Debug` whether or not the messages do.
macro_rules! opaque_debug {
    ($Type:ident<$($lifetime:lifetime,)? T>) => {
        impl<T> std::fmt::Debug for $Type<$($lifetime,)? T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($Type)).finish_non_exhaustive()
            }
        }
    };
}

pub(super) use {observers, opaque_debug};
