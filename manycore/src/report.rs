//! The rows as a table and as CSV, and whether they keep the limits.

use crate::loads::{Outcome, Trial};
use crate::options::Options;

pub struct Row {
    pub trial: Trial,
    /// This crate's, then its peers'.
    pub outcomes: Vec<Outcome>,
}

impl Row {
    /// This crate's rate as a multiple of the best peer's.
    fn ratio(&self) -> f64 {
        let peers = self.outcomes[1..].iter().map(|outcome| outcome.rate);
        self.outcomes[0].rate / peers.fold(0.0, f64::max)
    }

    fn capacity(&self) -> String {
        let capacity = self.trial.capacity;
        capacity.map_or(String::new(), |capacity| capacity.to_string())
    }

    pub fn print(&self) {
        let Trial { work, cores, .. } = self.trial;
        let load = format!("{:?} {}", self.trial.load, self.capacity());
        print!("{load:12}{work:5}{cores:6}");
        for outcome in &self.outcomes {
            let tail = format!("({:.1})", outcome.tail / 1e3);
            print!(
                "{:8.1} {tail:>8} {:3.0}%",
                outcome.rate, outcome.least_served
            );
        }
        let in_tree = self.outcomes[0].in_tree;
        let in_tree = in_tree.map_or("-".into(), |percent| format!("{percent:.2}%"));
        println!("{:13.2}{in_tree:>13}", self.ratio());
    }
}

pub fn print_head(options: &Options) {
    println!(
        "Simulated, on {:?}.\nEach cell: millions of calls a second, (p99.9 per call in µs), and \
         the least-served core's calls against the mean.",
        options.machine
    );
    print!("load         work cores");
    (options.suite.contenders.iter()).for_each(|(name, _)| print!("{name:>22}"));
    println!("  × best peer  in the tree");
}

/// Prints the summary, and returns whether every limit is kept.
pub fn judge(rows: &[Row], options: &Options) -> bool {
    let ours = || rows.iter().map(|row| &row.outcomes[0]);
    let worst = rows.iter().map(Row::ratio).fold(f64::MAX, f64::min);
    // A row in which nobody made a call has no ratio. That makes this NaN, which keeps no limit.
    let mean = (rows.iter().map(|row| row.ratio().ln()).sum::<f64>() / rows.len() as f64).exp();
    let in_tree = ours().filter_map(|it| it.in_tree).reduce(f64::max);
    let least_served = ours().map(|it| it.least_served).fold(100.0, f64::min);

    println!(
        "× best peer: geometric mean {mean:.2} (limit {}), worst row {worst:.2} (limit {})",
        options.mean, options.least
    );
    println!("least-served core: {least_served:.0}% of the mean in the worst row");
    match in_tree {
        Some(most) => println!("in the tree: at most {most:.2}% (limit {}%)", options.tree),
        None => println!("in the tree: this suite cannot tell"),
    }
    mean >= options.mean && worst >= options.least && in_tree.unwrap_or(100.0) <= options.tree
}

pub fn csv(rows: &[Row], options: &Options) -> String {
    let mut csv = String::from("queue,load,work,capacity,cores,rate\n");
    for row in rows {
        let Trial { work, cores, .. } = row.trial;
        let (load, capacity) = (row.trial.load, row.capacity());
        for ((name, _), Outcome { rate, .. }) in options.suite.contenders.iter().zip(&row.outcomes)
        {
            csv += &format!("{name},{load:?},{work},{capacity},{cores},{rate}\n");
        }
    }
    csv
}
