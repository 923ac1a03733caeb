//! The rows of the table: what each measures.

use testkit::plot::{bytes, short};
use testkit::rig::crew::Crew;
use testkit::rig::scenarios;
use testkit::rig::stops::freeze_repeatedly;

use crate::groups::{Contender, STANDSTILL, Sizes};

const MANY_THREADS: usize = 256;

#[derive(Clone, Copy)]
pub enum Unit {
    Bytes,
    Stops,
    Ratio,
}

impl Unit {
    pub fn name(self) -> &'static str {
        match self {
            Self::Bytes => "bytes",
            Self::Stops => "stops",
            Self::Ratio => "ratio",
        }
    }

    pub fn format(self, value: f64) -> String {
        match self {
            Self::Bytes => bytes(value),
            Self::Stops => value.to_string(),
            Self::Ratio => format!("{value:.2}"),
        }
    }
}

/// One figure for one queue.
pub struct Row {
    pub label: String,
    pub unit: Unit,
    /// `None` if it was not measured.
    pub value: Option<f64>,
}

impl Row {
    fn new(label: impl Into<String>, unit: Unit, value: Option<f64>) -> Self {
        Self {
            label: label.into(),
            unit,
            value,
        }
    }

    fn bytes(label: impl Into<String>, value: usize) -> Self {
        Self::new(label, Unit::Bytes, Some(value as f64))
    }
}

/// Every queue gets the same rows, in the same order.
pub fn measure(queue: &Contender, progress: &dyn Fn(&str)) -> Vec<Row> {
    type Rows = fn(&Contender, &Sizes) -> Vec<Row>;
    let parts: [(&str, Rows); 5] = [
        ("a frozen thread", frozen),
        ("a burst", burst),
        ("idle threads", idle),
        ("a steady load", steady),
        ("new and dropped", new_and_dropped),
    ];
    let rows = parts.into_iter().flat_map(|(name, rows)| {
        progress(name);
        rows(queue, &queue.sizes)
    });
    rows.collect()
}

fn frozen(queue: &Contender, sizes: &Sizes) -> Vec<Row> {
    let lengths = (0..sizes.stops).map(|stop| match stop % sizes.long_every {
        0 => sizes.per_stop,
        _ => sizes.per_stop / 50,
    });
    let (blocked, peak) = queue
        .can_be_frozen()
        .then(|| {
            let stops = freeze_repeatedly(&Crew::new(queue.subject, 2), lengths, STANDSTILL);
            let blocked = stops.iter().filter(|stop| stop.blocked).count();
            let peak = stops.iter().map(|stop| stop.peak).max().unwrap_or(0);
            (blocked as f64, peak as f64)
        })
        .unzip();
    let blocked_label = format!("Stops, of {}, that blocked the other thread", sizes.stops);
    let operations = short(sizes.per_stop as f64);
    let peak_label = format!("Peak while it did {operations} operations in a stop");
    vec![
        Row::new(blocked_label, Unit::Stops, blocked),
        Row::new(peak_label, Unit::Bytes, peak),
    ]
}

fn burst(queue: &Contender, sizes: &Sizes) -> Vec<Row> {
    let burst = scenarios::burst(queue.subject, sizes.burst);
    let count = short(sizes.burst as f64);
    let label = format!("Per element, with {count} waiting");
    let each = burst.waiting as f64 / sizes.burst as f64;
    vec![
        Row::new(label, Unit::Bytes, Some(each)),
        Row::bytes(
            format!("Kept once another thread has drained the {count}"),
            burst.drained,
        ),
        Row::bytes(format!("Kept after {count} empty pops more"), burst.polled),
    ]
}

fn idle(queue: &Contender, sizes: &Sizes) -> Vec<Row> {
    let row = |&burst: &u64| {
        let kept = scenarios::idle_threads(queue.subject, MANY_THREADS, burst, sizes.polls);
        let burst = short(burst as f64);
        let label = format!("Per thread, {MANY_THREADS} idle after a burst of {burst}");
        Row::bytes(label, kept.div_ceil(MANY_THREADS))
    };
    sizes.spread_bursts.iter().map(row).collect()
}

fn steady(queue: &Contender, sizes: &Sizes) -> Vec<Row> {
    let operations = short(sizes.steady as f64);
    let rows = |how: &str, [early, late]: [usize; 2]| {
        let growth = Some(late as f64 / early as f64);
        [
            Row::bytes(
                format!("Peak of a short queue, {operations} operations {how}"),
                early,
            ),
            Row::new(
                format!("Growth by ten times as many {how}"),
                Unit::Ratio,
                growth,
            ),
        ]
    };
    let in_turns = scenarios::steady_in_turns(queue.subject, sizes.steady);
    let at_once = scenarios::steady_at_once(queue.subject, sizes.steady);
    let rows = [rows("in turns", in_turns), rows("at once", at_once)];
    rows.into_iter().flatten().collect()
}

fn new_and_dropped(queue: &Contender, sizes: &Sizes) -> Vec<Row> {
    let fresh = scenarios::fresh(queue.subject);
    let dropped = scenarios::dropped(queue.subject, sizes.steady / 10);
    vec![
        Row::bytes("Allocated by a new queue", fresh.new),
        Row::bytes("With one element, its own size included", fresh.one_element),
        Row::bytes("Left when it is dropped", dropped),
    ]
}
