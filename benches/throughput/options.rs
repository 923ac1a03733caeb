//! The command line of `--tables`.

use lexopt::prelude::*;

use crate::tables::Table;

const HELP: &str = "\
Usage: cargo bench --bench throughput -- --tables [OPTIONS] [TABLE]...

Tables: u64, 64-bytes, 256-bytes, box, 1-kib, cas, rpds, batches, slot, bounded-16,
        bounded-1024, bounded-256-bytes, bounded-131072 [default: all]

Options:
  --load LOAD    Only this load: pairs-1, pairs-2, pairs-8, pairs-32, 1x1, 4x4, 6x1, 1x6, burst,
                 fill or mix. May be repeated.
  --rival TEXT   Beside the first column, only those with TEXT in their name. May be repeated.
  --rounds N     How many times each case runs [default: 7]
  --quick        The same as --rounds 3
  -h, --help     Print this";

pub struct Options {
    tables: Vec<String>,
    loads: Vec<String>,
    rivals: Vec<String>,
    pub rounds: usize,
}

impl Options {
    pub fn parse() -> Result<Self, lexopt::Error> {
        let mut options = Self {
            tables: Vec::new(),
            loads: Vec::new(),
            rivals: Vec::new(),
            rounds: 7,
        };
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Value(table) => options.tables.push(table.string()?),
                Long("load") => options.loads.push(parser.value()?.string()?),
                Long("rival") => options
                    .rivals
                    .push(parser.value()?.string()?.to_lowercase()),
                Long("rounds") => {
                    options.rounds = parser.value()?.parse::<std::num::NonZeroUsize>()?.get();
                }
                Long("quick") => options.rounds = 3,
                Long("tables" | "bench") => {}
                Short('h') | Long("help") => {
                    println!("{HELP}");
                    std::process::exit(0);
                }
                _ => return Err(argument.unexpected()),
            }
        }
        Ok(options)
    }

    /// Cuts `tables` down to what was asked for.
    pub fn select(&self, mut tables: Vec<Table>) -> Result<Vec<Table>, lexopt::Error> {
        let is_table = |id: &str| tables.iter().any(|table| table.id == id);
        let is_load = |id: &str| {
            tables
                .iter()
                .flat_map(|table| &table.loads)
                .any(|load| load.id() == id)
        };
        if let Some(id) = self.tables.iter().find(|id| !is_table(id)) {
            return Err(format!("there is no table '{id}'; see --tables --help").into());
        }
        if let Some(id) = self.loads.iter().find(|id| !is_load(id)) {
            return Err(format!("there is no load '{id}'; see --tables --help").into());
        }
        tables.retain_mut(|table| {
            let first = table.contenders[0].name;
            table
                .loads
                .retain(|load| admits(&self.loads, |id| id == load.id()));
            table.contenders.retain(|contender| {
                let name = contender.name.to_lowercase();
                contender.name == first || admits(&self.rivals, |text| name.contains(text))
            });
            admits(&self.tables, |id| id == table.id)
                && !table.loads.is_empty()
                && table.contenders.len() > 1
        });
        if tables.is_empty() {
            return Err("no table has such a load and such a rival".into());
        }
        Ok(tables)
    }
}

/// An empty filter admits everything.
fn admits(filter: &[String], matches: impl Fn(&str) -> bool) -> bool {
    filter.is_empty() || filter.iter().any(|entry| matches(entry))
}
