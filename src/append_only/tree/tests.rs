//! The papers' worked examples. They need several operations in one block, so one thread appends
//! them all and then refreshes the nodes by hand.

use std::collections::{HashMap, VecDeque};

use super::*;

/// A tree with a label for each enqueue, and the operations that have not been answered.
struct Stage {
    tree: Tree,
    labels: HashMap<(usize, u64), char>,
    enqueues: Vec<(usize, Position<Enq>)>,
    dequeues: Vec<(usize, Position<Deq>)>,
}

/// Stands for a dequeue in a list of labels, and for the empty answer in a list of responses.
const DEQ: char = '-';

fn refresh_subtree(node: &Node, parent: Option<&Blocks>) {
    if node.number.is_none() {
        for child in node.children.iter().filter_map(OnceBox::get) {
            refresh_subtree(child, Some(&node.blocks));
        }
        assert!(node.refresh(parent));
    }
}

impl Stage {
    fn new() -> Self {
        Self {
            tree: Tree::new(),
            labels: HashMap::new(),
            enqueues: Vec::new(),
            dequeues: Vec::new(),
        }
    }

    fn append(&mut self, leaf: usize, label: char) {
        if label == DEQ {
            let (block, before) = self.tree.append(leaf, Kind::Dequeue);
            let rank = before.deqs();
            self.dequeues.push((leaf, Position { block, rank }));
        } else {
            let (block, before) = self.tree.append(leaf, Kind::Enqueue);
            let rank = before.enqs();
            self.enqueues.push((leaf, Position { block, rank }));
            self.labels.insert((leaf, rank.0), label);
        }
    }

    /// Carries all that is in the leaves to the root, as one block.
    fn refresh_all(&self) {
        refresh_subtree(&self.tree.root, None);
    }

    fn root_block(&mut self, operations: &[(usize, char)]) {
        for &(leaf, label) in operations {
            self.append(leaf, label);
        }
        self.refresh_all();
    }

    fn label(&self, source: Source) -> char {
        self.labels[&(source.leaf, source.rank.0)]
    }

    fn sizes(&self) -> Vec<u64> {
        let blocks = &self.tree.root.blocks;
        let ends = 2..=blocks.head().0;
        ends.map(|end| blocks.before(Index(end)).size).collect()
    }

    fn enqueue_order(&self) -> String {
        let sources = (0..).map_while(|rank| self.tree.get(Enq(rank)));
        sources.map(|source| self.label(source)).collect()
    }

    fn waiting(&self) -> String {
        let sources = self.tree.waiting_sources();
        sources.map(|source| self.label(source)).collect()
    }

    /// The responses of the dequeues, in the order of their `append`.
    fn take_responses(&mut self) -> String {
        std::mem::take(&mut self.dequeues)
            .into_iter()
            .map(|(leaf, at)| self.tree.find_response(leaf, at))
            .map(|response| response.map_or(DEQ, |source| self.label(source)))
            .collect()
    }
}

/// E(a) E(e) D2 | E(b) D4 D5 | E(d) E(f) E(h) D1 | E(c) D3 | E(g), with D6 still on its way.
#[test]
fn figure_2_of_the_paper() {
    // These four leaves form a complete subtree, as in the figure.
    let [p1, p2, p3, p4] = [3, 4, 5, 6];
    let mut stage = Stage::new();
    stage.root_block(&[(p3, 'e'), (p2, DEQ), (p1, 'a')]);
    stage.root_block(&[(p3, DEQ), (p4, DEQ), (p1, 'b')]);
    stage.root_block(&[(p1, DEQ), (p4, 'h'), (p3, 'f'), (p2, 'd')]);
    stage.root_block(&[(p2, DEQ), (p1, 'c')]);
    stage.root_block(&[(p3, 'g')]);
    assert_eq!(stage.take_responses(), "aebdf", "D2, D4, D5, D1 and D3");

    stage.append(p4, DEQ);
    assert_eq!(stage.enqueue_order(), "aebdfhcg");
    assert_eq!(stage.sizes(), [1, 0, 2, 2, 3]);
    assert_eq!(stage.waiting(), "hcg");

    stage.refresh_all();
    assert_eq!(stage.take_responses(), "h", "D6");
    assert_eq!(stage.waiting(), "cg");
}

/// DEQ | ENQ5 ENQ2 ENQ1 DEQ | ENQ3 DEQ | ENQ4 DEQ DEQ DEQ DEQ
#[test]
fn table_3_of_the_draft() {
    let mut stage = Stage::new();
    for block in ["-", "521-", "3-", "4----"] {
        stage.root_block(&block.chars().enumerate().collect::<Vec<_>>());
    }
    assert_eq!(stage.sizes(), [0, 2, 2, 0]);
    assert_eq!(stage.take_responses(), "-52134-");
}

/// Blocks of many operations from many subblocks, which real threads make only now and then.
#[test]
fn wide_blocks_agree_with_a_sequential_queue() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut labels = '\u{100}'..;
    let (mut stage, mut model) = (Stage::new(), VecDeque::new());
    let (mut order, mut responses) = (String::new(), String::new());
    for round in 0..if cfg!(miri) { 8 } else { 300 } {
        let enqueue_odds = if round % 100 < 40 { 0.7 } else { 0.3 };
        let mut dequeues = 0;
        for leaf in 0..20 {
            if rng.bool() {
                continue;
            }
            if rng.f64() < enqueue_odds {
                let label = labels.next().unwrap();
                stage.append(leaf, label);
                model.push_back(label);
                order.push(label);
            } else {
                stage.append(leaf, DEQ);
                dequeues += 1;
            }
            // Part of the way up, so that the root's block has several subblocks.
            if let Some(spine) = stage.tree.root.children[1].get().filter(|_| rng.bool()) {
                refresh_subtree(spine, Some(&stage.tree.root.blocks));
            }
        }
        stage.refresh_all();
        responses.extend((0..dequeues).map(|_| model.pop_front().unwrap_or(DEQ)));
        assert_eq!(stage.waiting(), model.iter().collect::<String>());
    }
    assert_eq!(stage.take_responses(), responses);
    assert_eq!(stage.enqueue_order(), order);
    for &(leaf, at) in &stage.enqueues {
        let source = stage.tree.get(stage.tree.index(leaf, at)).unwrap();
        assert_eq!((source.leaf, source.rank), (leaf, at.rank));
    }
}
