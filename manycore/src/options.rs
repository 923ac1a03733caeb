//! The command line: arguments of the form `name=value`.

use std::collections::HashMap;
use std::fmt::Debug;
use std::ops::RangeBounds;
use std::str::FromStr;

use crate::loads::{Load, Trial};
use crate::machine::{MAX_CORES, Machine};
use crate::suites::{SUITES, Suite};

const DEFAULTS: [(&str, &str); 14] = [
    ("suite", "queue"),
    ("loads", "Pairs,Pipe,FanIn,FanOut"),
    ("cores", "2,4,8,16,32,64,128"),
    ("work", "100,2000"),
    ("capacity", "16,4096"),
    ("rush", "inf"),
    ("transfer", "120"),
    ("pause", "25"),
    ("hold", "4"),
    ("ms", "2"),
    ("least", "0"),
    ("mean", "0"),
    ("tree", "100"),
    ("csv", ""),
];

/// Beyond a second, no time is of use. NaN and infinity are outside it too.
const LONGEST: f64 = 1e9;

pub struct Options {
    pub suite: &'static Suite,
    pub machine: Machine,
    pub trials: Vec<Trial>,
    /// The lowest ratio to the best peer that a row may have, and their geometric mean.
    pub least: f64,
    pub mean: f64,
    /// The highest percentage of a row's calls that may take the tree.
    pub tree: f64,
    pub csv: Option<String>,
}

struct Settings<'a>(HashMap<&'a str, &'a str>);

impl Settings<'_> {
    fn one<X>(&self, name: &str, range: impl RangeBounds<X> + Debug) -> Result<X, String>
    where
        X: FromStr + PartialOrd,
    {
        number(name, self.0[name], &range)
    }

    fn list<X>(&self, name: &str, range: impl RangeBounds<X> + Debug) -> Result<Vec<X>, String>
    where
        X: FromStr + PartialOrd,
    {
        let texts = self.0[name].split(',');
        texts.map(|text| number(name, text, &range)).collect()
    }

    fn loads(&self) -> Result<Vec<Load>, String> {
        let named = |name| {
            let load = Load::ALL.into_iter().find(|it| format!("{it:?}") == name);
            load.ok_or(format!("loads: {name:?} is none of {:?}", Load::ALL))
        };
        self.0["loads"].split(',').map(named).collect()
    }

    fn suite(&self) -> Result<&'static Suite, String> {
        let (name, names) = (self.0["suite"], SUITES.each_ref().map(|it| it.name));
        let suite = SUITES.iter().find(|suite| suite.name == name);
        suite.ok_or(format!("suite: {name:?} is none of {names:?}"))
    }

    /// Every combination of the lists.
    fn trials(&self, machine: Machine, is_bounded: bool) -> Result<Vec<Trial>, String> {
        let capacities = match self.list("capacity", 1..=1 << 20)? {
            capacities if is_bounded => capacities.into_iter().map(Some).collect(),
            _ => vec![None],
        };
        let rush: f64 = self.one("rush", 0.0..)?;
        let duration = self.one("ms", 0.01..=LONGEST / 1e6)? * 1e6;
        let mut trials = Vec::new();
        for capacity in capacities {
            for load in self.loads()? {
                for work in self.list("work", 0.0..=LONGEST)? {
                    let counts = self.list("cores", 2..=MAX_CORES)?;
                    trials.extend(counts.into_iter().map(|cores| Trial {
                        machine,
                        load,
                        capacity,
                        cores,
                        work,
                        rush: rush.min(work),
                        duration,
                    }));
                }
            }
        }
        Ok(trials)
    }
}

fn number<X>(name: &str, text: &str, range: &(impl RangeBounds<X> + Debug)) -> Result<X, String>
where
    X: FromStr + PartialOrd,
{
    let value = text.parse().ok().filter(|value| range.contains(value));
    value.ok_or(format!("{name}: {text:?} is not a number in {range:?}"))
}

impl Options {
    pub fn parse(arguments: &[String]) -> Result<Self, String> {
        let mut settings = Settings(DEFAULTS.into());
        for argument in arguments {
            match argument.split_once('=') {
                Some((name, value)) if settings.0.contains_key(name) => {
                    settings.0.insert(name, value);
                }
                _ => {
                    let all = DEFAULTS.map(|(name, value)| format!("{name}={value}"));
                    let all = all.join(" ");
                    return Err(format!(
                        "unknown argument {argument:?}; the defaults: {all}"
                    ));
                }
            }
        }
        let suite = settings.suite()?;
        let machine = Machine {
            transfer: settings.one("transfer", 0.0..=LONGEST)?,
            pause: settings.one("pause", 0.0..=LONGEST)?,
            hold: settings.one("hold", 0.0..=LONGEST)?,
        };
        Ok(Self {
            suite,
            machine,
            trials: settings.trials(machine, suite.is_bounded)?,
            least: settings.one("least", 0.0..)?,
            mean: settings.one("mean", 0.0..)?,
            tree: settings.one("tree", 0.0..=100.0)?,
            csv: Some(settings.0["csv"].to_owned()).filter(|path| !path.is_empty()),
        })
    }
}
