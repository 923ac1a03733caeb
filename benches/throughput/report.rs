//! The results as Markdown.

use testkit::average::geometric_mean;

use crate::rounds::Cell;
use crate::tables::{Table, Target};

pub fn print_table(table: &Table, rows: &[Vec<Cell>]) {
    let columns = table.contenders.len();
    let shows_tree = rows[0][0].tree_share().is_some();
    let mut heads: Vec<_> = table
        .contenders
        .iter()
        .map(|contender| escape(contender.name))
        .collect();
    heads.extend(shows_tree.then(|| "took the tree".into()));
    println!("\n### {}\n", table.title);
    print_row("Load", &heads);
    print_row("---", &vec!["---:".into(); heads.len()]);

    for (load, row) in table.loads.iter().zip(rows) {
        let mut cells = vec![digits(row[0].nanoseconds())];
        cells.extend(
            row[1..]
                .iter()
                .map(|cell| timed(cell.nanoseconds(), cell.ratio_to(&row[0]))),
        );
        cells.extend(row[0].tree_share().map(percent));
        print_row(&load.to_string(), &cells);
    }
    if rows.len() > 1 {
        let time = |column: usize| geometric_mean(rows.iter().map(|row| row[column].nanoseconds()));
        let mut cells = vec![digits(time(0))];
        cells.extend(
            (1..columns).map(|column| timed(time(column), geometric_mean(ratios(rows, column)))),
        );
        cells.resize(heads.len(), String::new());
        print_row("**geometric mean**", &cells);
    }
}

/// A row of the table of targets for each target whose column was run.
pub fn verdicts(table: &Table, rows: &[Vec<Cell>]) -> impl Iterator<Item = String> {
    table.targets.iter().filter_map(|&target| {
        let (claim, measured, is_met) = judge(table, rows, target)?;
        let result = if is_met { "met" } else { "**missed**" };
        let scope = if table.is_whole {
            ""
        } else {
            " on the loads that ran"
        };
        Some(format!(
            "| {}: {claim} | {measured} | {result}{scope} |",
            table.title
        ))
    })
}

/// What the target claims, what was measured, and whether that meets it.
fn judge(table: &Table, rows: &[Vec<Cell>], target: Target) -> Option<(String, String, bool)> {
    let first = table.contenders[0].name;
    let ratios_of = |name| {
        let column = table
            .contenders
            .iter()
            .position(|contender| contender.name == name)?;
        Some(ratios(rows, column).collect::<Vec<_>>())
    };
    // The load with the highest `sign * value`.
    let worst = |values: Vec<f64>, sign: f64| {
        let loads = values.into_iter().zip(&table.loads);
        loads.max_by(|a, b| (sign * a.0).total_cmp(&(sign * b.0)))
    };
    Some(match target {
        Target::MeanAtLeast(rival, bound) => {
            let mean = geometric_mean(ratios_of(rival)?);
            let claim = format!("{first} at least {bound}× as fast as {rival}, geometric mean");
            (claim, format!("{}×", digits(mean)), mean >= bound)
        }
        Target::EachAtLeast(rival, bound) => {
            let (ratio, load) = worst(ratios_of(rival)?, -1.0)?;
            let claim = format!("{first} at least {bound}× as fast as {rival} on every load");
            (
                claim,
                format!("{}× ({load})", digits(ratio)),
                ratio >= bound,
            )
        }
        Target::EachAtMost(queue, bound) => {
            let (ratio, load) = worst(ratios_of(queue)?, 1.0)?;
            let claim = format!("{queue} at most {bound}× the cost of {first}");
            (
                claim,
                format!("{}× ({load})", digits(ratio)),
                ratio <= bound,
            )
        }
        Target::TreeShareUnder(bound) => {
            let shares = rows.iter().map(|row| row[0].tree_share());
            let (share, load) = worst(shares.collect::<Option<_>>()?, 1.0)?;
            let claim = format!("under {bound}% of operations take the tree on every load");
            (claim, format!("{} ({load})", percent(share)), share < bound)
        }
    })
}

fn ratios(rows: &[Vec<Cell>], column: usize) -> impl Iterator<Item = f64> {
    rows.iter().map(move |row| row[column].ratio_to(&row[0]))
}

fn print_row(head: &str, cells: &[String]) {
    println!("| {head} | {} |", cells.join(" | "));
}

/// Keeps Markdown from reading `<VecDeque>` as a tag.
fn escape(name: &str) -> String {
    name.replace('<', "\\<")
}

fn timed(nanoseconds: f64, ratio: f64) -> String {
    format!("{} ({}×)", digits(nanoseconds), digits(ratio))
}

/// About three significant digits.
fn digits(value: f64) -> String {
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$}")
}

fn percent(share: f64) -> String {
    match share {
        0.0 => "0".into(),
        ..0.0001 => "< 0.0001%".into(),
        _ => format!("{share:.4}%"),
    }
}
