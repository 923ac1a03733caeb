//! Histograms of nanoseconds, as cells of a table and as a curve.

use hdrhistogram::Histogram;
use testkit::plot::{Axis, Panel, nanoseconds};

pub type Times = Histogram<u64>;

pub const HEADS: &str = "p50 | p99 | p99.9 | p99.99 | max";
const PERCENTILES: [f64; 5] = [50.0, 99.0, 99.9, 99.99, 100.0];

pub fn none() -> Times {
    Histogram::new_with_max(600_000_000_000, 2).expect("the bounds are valid")
}

/// The cells under [`HEADS`].
pub fn cells(times: &Times) -> String {
    PERCENTILES
        .map(|at| nanoseconds(times.value_at_percentile(at) as f64))
        .join(" | ")
}

pub fn panel<'a>(title: &str, queues: impl Iterator<Item = (&'a str, &'a Times)>) -> Panel {
    // At x, one sample in x is slower.
    let x = Axis::log("percentile", 10)
        .ticks([2.0, 1e1, 1e2, 1e3, 1e4, 1e5])
        .format(|x| ((1e6 - 1e6 / x).round() / 1e4).to_string());
    let y = Axis::log("time per call", 10).format(nanoseconds);
    queues.fold(Panel::new(title, x, y), |panel, (name, times)| {
        let places = (3..=50).map(|tenths| 10_f64.powf(f64::from(tenths) / 10.0));
        let point = |x: f64| (x, times.value_at_quantile(1.0 - 1.0 / x) as f64);
        panel.line(name, places.map(point))
    })
}
