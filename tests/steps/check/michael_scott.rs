//! The lock-free queue of Michael and Scott (1996), as the baseline.
//!
//! It is the form for a language with a garbage collector: no node is reused, so there are no tags
//! or hazard pointers to pay for. A pointer is an index into `nodes`.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::Ordering::SeqCst;

use waitless::simulation::AtomicUsize;

const NULL: usize = usize::MAX;

struct Node {
    value: u64,
    next: AtomicUsize,
}

pub struct MichaelScott {
    /// The dummy node, whose successor holds the oldest element.
    head: AtomicUsize,
    /// The last node, or the one before it.
    tail: AtomicUsize,
    nodes: RefCell<Vec<Rc<Node>>>,
}

fn cas(pointer: &AtomicUsize, old: usize, new: usize) -> bool {
    pointer.compare_exchange(old, new, SeqCst, SeqCst).is_ok()
}

impl MichaelScott {
    pub fn new() -> Self {
        let queue = Self {
            head: AtomicUsize::new(0),
            tail: AtomicUsize::new(0),
            nodes: RefCell::default(),
        };
        queue.allocate(0);
        queue
    }

    fn allocate(&self, value: u64) -> usize {
        let next = AtomicUsize::new(NULL);
        let mut nodes = self.nodes.borrow_mut();
        nodes.push(Rc::new(Node { value, next }));
        nodes.len() - 1
    }

    fn node(&self, pointer: usize) -> Rc<Node> {
        Rc::clone(&self.nodes.borrow()[pointer])
    }

    pub fn push(&self, value: u64) {
        let new = self.allocate(value);
        loop {
            let tail = self.tail.load(SeqCst);
            let next = self.node(tail).next.load(SeqCst);
            if tail != self.tail.load(SeqCst) {
                continue;
            }
            if next != NULL {
                cas(&self.tail, tail, next);
            } else if cas(&self.node(tail).next, NULL, new) {
                cas(&self.tail, tail, new);
                return;
            }
        }
    }

    pub fn pop(&self) -> Option<u64> {
        loop {
            let head = self.head.load(SeqCst);
            let tail = self.tail.load(SeqCst);
            let next = self.node(head).next.load(SeqCst);
            if head != self.head.load(SeqCst) {
                continue;
            }
            if next == NULL {
                return None;
            }
            if head == tail {
                cas(&self.tail, tail, next);
            } else if cas(&self.head, head, next) {
                return Some(self.node(next).value);
            }
        }
    }
}
