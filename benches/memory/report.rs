//! The rows as Markdown and as CSV.

use std::error::Error;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use crate::Table;
use crate::rows::Row;

/// `row` in a line of the table that bears `label`.
fn cell(row: &Row, label: &str) -> String {
    let text = row.value.map_or("–".into(), |value| row.unit.format(value));
    if row.label == label {
        text
    } else {
        format!("{text} †")
    }
}

pub fn print(Table { title, columns }: &Table) {
    let mut text = format!("\n| {title} |");
    text.extend(columns.iter().map(|column| format!(" `{}` |", column.name)));
    text += &format!("\n| --- |{}", " ---: |".repeat(columns.len()));
    for (number, Row { label, .. }) in columns[0].rows.iter().enumerate() {
        text += &format!("\n| {label} |");
        let cells = columns
            .iter()
            .map(|column| cell(&column.rows[number], label));
        text.extend(cells.map(|cell| format!(" {cell} |")));
    }
    if text.contains('†') {
        text += "\n\n† With a tenth of the elements.";
    }
    println!("{text}");
}

/// One line per row and queue, then one per point of each curve.
pub fn write_csv(tables: &[Table]) -> Result<PathBuf, Box<dyn Error>> {
    let mut csv = String::from("queue,measure,x,value,unit\n");
    let number = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
    for column in tables.iter().flat_map(|table| &table.columns) {
        let name = column.name;
        for row in &column.rows {
            let value = number(row.value);
            let (label, unit) = (&row.label, row.unit.name());
            writeln!(csv, "\"{name}\",\"{label}\",,{value},{unit}")?;
        }
        for (label, points) in column.curves.labelled() {
            for (x, bytes) in points {
                writeln!(csv, "\"{name}\",\"{label}\",{x},{bytes},bytes")?;
            }
        }
    }
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("target");
    fs::create_dir_all(&folder)?;
    let path = folder.join("memory.csv");
    fs::write(&path, csv)?;
    Ok(path)
}
