//! The methods that the ends have in common, with each other and with their futures.

/// Implements them, and `Clone`, `Drop` and `Debug`, for `$End`. The examples call it `$end` and its
/// opposite `$other`.
macro_rules! end {
    ($End:ident, $end:ident on $side:ident, $other:ident) => {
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
                (self.shared.queue.len()).min(self.capacity().unwrap_or(usize::MAX))
            }

            /// Whether the channel was empty at some moment of the call. A rendezvous always is.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::unbounded::<char>();
            #[doc = concat!("assert!(", stringify!($end), ".is_empty());")]
            /// ```
            pub fn is_empty(&self) -> bool {
                self.shared.is_rendezvous || self.shared.queue.is_empty()
            }

            /// Whether the channel was at its capacity at some moment of the call. A rendezvous
            /// always is, and an unbounded channel never.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::bounded(1);
            /// sender.send('a').unwrap();
            #[doc = concat!("assert!(", stringify!($end), ".is_full());")]
            /// ```
            pub fn is_full(&self) -> bool {
                self.shared.is_rendezvous || self.shared.queue.is_full()
            }

            /// The most messages that the channel holds, or `None` if it is unbounded.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::bounded::<char>(8);
            #[doc = concat!("assert_eq!(", stringify!($end), ".capacity(), Some(8));")]
            /// ```
            pub fn capacity(&self) -> Option<usize> {
                (self.shared.queue.capacity()).or(self.shared.is_rendezvous.then_some(0))
            }

            #[doc = concat!("Whether every ", stringify!($other), " has been dropped, or the")]
            /// channel has been [closed](Self::close).
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::unbounded::<char>();
            #[doc = concat!("drop(", stringify!($other), ");")]
            #[doc = concat!("assert!(", stringify!($end), ".is_disconnected());")]
            /// ```
            pub fn is_disconnected(&self) -> bool {
                self.shared.is_disconnected()
            }

            /// Disconnects the channel for all of its ends. Blocked and later sends fail, and
            /// receivers get the backlog and then an error. Returns `false` if it was disconnected
            /// already.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::unbounded();
            /// sender.send('a').unwrap();
            #[doc = concat!("assert!(", stringify!($end), ".close());")]
            /// assert!(sender.send('b').is_err());
            /// assert_eq!(receiver.iter().collect::<String>(), "a");
            /// ```
            pub fn close(&self) -> bool {
                self.shared.close()
            }

            /// How many senders the channel has.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::unbounded::<char>();
            /// let _second = sender.clone();
            #[doc = concat!("assert_eq!(", stringify!($end), ".sender_count(), 2);")]
            /// ```
            pub fn sender_count(&self) -> usize {
                self.shared.count(Side::Send)
            }

            /// How many receivers the channel has.
            ///
            /// ```
            /// let (sender, receiver) = waitless::channel::unbounded::<char>();
            /// let _second = receiver.clone();
            #[doc = concat!("assert_eq!(", stringify!($end), ".receiver_count(), 2);")]
            /// ```
            pub fn receiver_count(&self) -> usize {
                self.shared.count(Side::Recv)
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
                shared.ends[Side::$side as usize]
                    .fetch_add(1, crate::sync::atomic::Ordering::Relaxed);
                Self { shared }
            }
        }

        impl<T> Drop for $End<T> {
            fn drop(&mut self) {
                self.shared.remove_end(Side::$side);
            }
        }

        $crate::channel::ends::observers::opaque_debug!($End<T>);
    };
}

/// Implements the observers for a `$Type` that holds an `$End` in `self.$field`.
macro_rules! views {
    ($Type:ident of $End:ident at $($field:tt).+) => {
        views!($Type, $End, it => it.$($field).+; len: usize, is_empty: bool, is_full: bool,
            capacity: Option<usize>, is_disconnected: bool);
    };
    ($Type:ident, $End:ident, $it:ident => $end:expr; $($name:ident: $Result:ty),+) => {
        impl<T> $Type<'_, T> {
            $(#[doc = concat!("See [`", stringify!($End), "::", stringify!($name), "`].")]
            pub fn $name(&self) -> $Result {
                let $it = self;
                $end.$name()
            })+

            #[doc = concat!("See [`", stringify!($End), "::same_channel`].")]
            pub fn same_channel(&self, other: &Self) -> bool {
                let [ours, theirs] = [self, other].map(|$it| &$end);
                ours.same_channel(theirs)
            }
        }
    };
}

/// Implements `Debug` whether or not the messages do.
macro_rules! opaque_debug {
    ($Type:ident<$($lifetime:lifetime $(,)?)? $($T:ident)?>) => {
        impl$(<$T>)? std::fmt::Debug for $Type<$($lifetime,)? $($T)?> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($Type)).finish_non_exhaustive()
            }
        }
    };
}

pub(super) use {end, opaque_debug, views};
