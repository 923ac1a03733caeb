//! The indexes, the iterator and the traits of `Vector`.

use std::panic::catch_unwind;

use waitless::Vector;

use crate::{on_threads, scaled};

#[test]
fn pushes_get_every_index_once_and_keep_it() {
    const EACH: usize = scaled(5000);
    let vector = Vector::new();
    let indexes = on_threads(8, |number| {
        let push = |serial| vector.push((number, serial));
        (0..EACH).map(push).collect::<Vec<_>>()
    });
    assert_eq!(vector.len(), 8 * EACH);
    for (number, indexes) in indexes.iter().enumerate() {
        assert!(indexes.is_sorted());
        for (serial, &index) in indexes.iter().enumerate() {
            assert_eq!(vector[index], (number, serial));
        }
    }
    let borrowed: Vec<_> = vector.iter().copied().collect();
    assert_eq!(Vec::from(vector), borrowed);
}

#[test]
fn there_is_no_hole_under_len_or_under_a_returned_index() {
    let vector = Vector::new();
    on_threads(6, |number| {
        for _ in 0..scaled(5000) {
            let pushed = vector.push(number) + 1;
            let len = vector.len();
            assert!(pushed <= len);
            for end in [pushed, len] {
                assert!((end.saturating_sub(8)..end).all(|index| vector.get(index).is_some()));
            }
        }
    });
}

#[test]
fn a_reference_outlives_later_pushes() {
    const LEN: usize = scaled(50_000);
    let vector = Vector::from([0]);
    let first = &vector[0];
    for value in 1..LEN {
        assert_eq!(vector.push(value), value);
    }
    assert!(std::ptr::eq(first, &vector[0]));
    assert!(vector.iter().copied().eq(0..LEN));
}

#[test]
fn out_of_range_get_is_none() {
    for len in [0, 1, 8, 9, 300] {
        let vector = Vector::from_iter(0..len);
        for index in [len, len + 1, 1 << 21, usize::MAX] {
            assert_eq!(vector.get(index), None);
        }
    }
}

#[test]
fn out_of_range_indexing_panics_as_a_slice_does() {
    let message = |panic: Box<dyn std::any::Any + Send>| *panic.downcast::<String>().unwrap();
    let (vector, slice) = (Vector::from([1, 2, 3]), &[1, 2, 3][..]);
    for index in [3, 10] {
        assert_eq!(
            message(catch_unwind(|| vector[index]).unwrap_err()),
            message(catch_unwind(|| slice[index]).unwrap_err()),
        );
    }
}

#[test]
fn the_iterator_moves_as_a_slices_does() {
    let mut rng = fastrand::Rng::with_seed(3);
    let model: Vec<_> = (0..40).collect();
    let vector = Vector::from(model.clone());
    for _ in 0..scaled(100) {
        let (mut ours, mut theirs) = (vector.iter(), model.iter());
        for _ in 0..30 {
            let skip = rng.usize(..4);
            match rng.u8(..4) {
                0 => assert_eq!(ours.next(), theirs.next()),
                1 => assert_eq!(ours.next_back(), theirs.next_back()),
                2 => assert_eq!(ours.nth(skip), theirs.nth(skip)),
                _ => assert_eq!(ours.nth_back(skip), theirs.nth_back(skip)),
            }
            assert_eq!(ours.size_hint(), theirs.size_hint());
            assert_eq!(ours.clone().count(), theirs.len());
            assert_eq!(ours.clone().last(), theirs.clone().last());
        }
        assert_eq!(format!("{ours:?}"), format!("{theirs:?}"));
    }
}

#[test]
fn an_iterator_ends_where_the_vector_did() {
    let vector = Vector::from([1]);
    let mut iter = vector.iter();
    vector.push(2);
    assert_eq!([iter.next(), iter.next()], [Some(&1), None]);
}

#[test]
fn it_has_the_usual_traits() {
    let mut vector: Vector<_> = ["a", "b"].map(String::from).into();
    let clone = vector.clone();
    assert_eq!(vector, clone);
    vector.extend(["c".to_owned()]);
    assert_ne!(vector, clone);
    assert_ne!(vector, Vector::from(["a", "b", "x"]));
    assert_eq!(vector, Vector::from(["a", "b", "c"]));
    assert_eq!(format!("{clone:?}"), r#"["a", "b"]"#);
    assert!(vector.into_iter().rev().eq(["c", "b", "a"]));
    assert!(Vector::<u8>::default().is_empty());
}
