//! The results as Markdown.

use testkit::average::geometric_mean;

use crate::rounds::Cell;
use crate::tables::Table;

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
