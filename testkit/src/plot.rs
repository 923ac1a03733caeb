//! Line charts as SVG, in one style for all of the docs.
//!
//! A [`Figure`] is a grid of [`Panel`]s under one title and one legend. Series of the same name
//! have the same colour, and each queue keeps its colour from figure to figure.

use std::error::Error;
use std::ops::Range;
use std::path::{Path, PathBuf};

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn Error>>;

const FONT: &str = "sans-serif";
const PANEL: (u32, u32) = (480, 340);
const LEGEND_ROW: i32 = 22;

/// The colours, and the series that each is kept for. Most are Okabe and Ito's, which stay apart
/// for colour-blind readers.
const PALETTE: [(&str, RGBColor); 8] = [
    ("waitless", RGBColor(0, 114, 178)),
    ("SegQueue", RGBColor(213, 94, 0)),
    ("waitless, patience 0", RGBColor(0, 158, 115)),
    ("waitless, Epoch", RGBColor(204, 121, 167)),
    ("Mutex<VecDeque>", RGBColor(90, 90, 90)),
    ("concurrent-queue", RGBColor(230, 159, 0)),
    ("lfqueue", RGBColor(86, 180, 233)),
    ("crtq", RGBColor(120, 70, 30)),
];

/// One axis of a panel. Its range is fitted to the data.
#[derive(Clone)]
pub struct Axis {
    label: String,
    /// The base, if it is logarithmic.
    base: Option<f64>,
    format: fn(f64) -> String,
    ticks: Option<Vec<f64>>,
}

impl Axis {
    /// A linear axis that includes zero.
    pub fn linear(label: &str) -> Self {
        Self {
            label: label.into(),
            base: None,
            format: short,
            ticks: None,
        }
    }

    /// A logarithmic axis with ticks at powers of `base`. Points at or below zero are left out.
    pub fn log(label: &str, base: u32) -> Self {
        Self {
            base: Some(base.into()),
            ..Self::linear(label)
        }
    }

    /// Writes the ticks' values with `format`.
    pub fn format(self, format: fn(f64) -> String) -> Self {
        Self { format, ..self }
    }

    /// Puts the ticks at these values, and widens the range to hold them.
    pub fn ticks(self, ticks: impl IntoIterator<Item = f64>) -> Self {
        Self {
            ticks: Some(ticks.into_iter().collect()),
            ..self
        }
    }

    fn shows(&self, value: f64) -> bool {
        value.is_finite() && (self.base.is_none() || value > 0.0)
    }

    fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let (low, high) = values
            .chain(self.ticks.iter().flatten().copied())
            .fold((f64::MAX, f64::MIN), |(low, high), v| {
                (low.min(v), high.max(v))
            });
        let (low, high) = if low <= high { (low, high) } else { (1.0, 1.0) };
        let (range, ticks) = match self.base {
            Some(base) => {
                // The margin keeps a rounding error from adding a whole power.
                let first = (low.log(base) + 1e-9).floor() as i32;
                let last = ((high.log(base) - 1e-9).ceil() as i32).max(first + 1);
                let powers = (first..=last).step_by((last - first) as usize / 10 + 1);
                let ticks = powers.map(|power| base.powi(power)).collect();
                (base.powi(first)..base.powi(last), ticks)
            }
            None => {
                let low = low.min(0.0);
                let range = low..if high > low { high * 1.04 } else { low + 1.0 };
                (range.clone(), RangedCoordf64::from(range).key_points(8))
            }
        };
        Scale {
            range,
            ticks: self.ticks.clone().unwrap_or(ticks),
            log: self.base.is_some(),
        }
    }
}

/// A number with a metric suffix: 1500 is `1.5k`.
pub fn short(value: f64) -> String {
    scaled(value, 1000.0, &["", "k", "M", "G", "T"])
}

/// A size in bytes: 2048 is `2 KiB`.
pub fn bytes(value: f64) -> String {
    scaled(value, 1024.0, &[" B", " KiB", " MiB", " GiB"])
}

/// A time in nanoseconds: 1500 is `1.5 µs`.
pub fn nanoseconds(value: f64) -> String {
    scaled(value, 1000.0, &[" ns", " µs", " ms", " s"])
}

fn scaled(mut value: f64, step: f64, units: &[&str]) -> String {
    let mut unit = 0;
    while value.abs() >= step && unit + 1 < units.len() {
        value /= step;
        unit += 1;
    }
    // Three significant digits.
    let precision = 10_f64.powi(2 - value.abs().max(1e-9).log10().floor().min(2.0) as i32);
    format!("{}{}", (value * precision).round() / precision, units[unit])
}

/// An axis fitted to its data. It gives linear and logarithmic axes one type.
struct Scale {
    range: Range<f64>,
    ticks: Vec<f64>,
    log: bool,
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let place = |value: f64| if self.log { value.ln() } else { value };
        let (low, high) = (place(self.range.start), place(self.range.end));
        from + ((place(*value) - low) / (high - low) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.clone()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Scale {}

/// One chart.
pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<(String, Vec<(f64, f64)>)>,
}

impl Panel {
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            series: Vec::new(),
        }
    }

    /// Adds a line. Its points are marked if they are few.
    pub fn line(mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let shown = |&(x, y): &(f64, f64)| self.x.shows(x) && self.y.shows(y);
        let points = points.into_iter().filter(shown).collect();
        self.series.push((name.into(), points));
        self
    }

    fn draw(&self, area: &Area, legend: &[(&str, RGBColor)]) -> Drawn {
        let points = || self.series.iter().flat_map(|(_, points)| points);
        let x = self.x.fit(points().map(|point| point.0));
        let y = self.y.fit(points().map(|point| point.1));
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, (FONT, 18))
            .margin(10)
            .margin_right(24)
            .x_label_area_size(42)
            .y_label_area_size(72)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .light_line_style(TRANSPARENT)
            .bold_line_style(RGBColor(228, 228, 228))
            .label_style((FONT, 15))
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .x_label_formatter(&|&value| (self.x.format)(value))
            .y_label_formatter(&|&value| (self.y.format)(value))
            .draw()?;
        // The first series is drawn last, on top.
        for &(name, colour) in legend.iter().rev() {
            for (_, points) in self.series.iter().filter(|series| series.0 == name) {
                let line = LineSeries::new(points.iter().copied(), colour.filled().stroke_width(2));
                chart.draw_series(line.point_size(if points.len() <= 16 { 3 } else { 0 }))?;
            }
        }
        Ok(())
    }
}

/// Panels in rows of `columns`.
pub struct Figure<'a> {
    pub title: &'a str,
    pub columns: usize,
    pub panels: Vec<Panel>,
}

impl Figure<'_> {
    /// Writes `name`.svg to docs/plots if `save`, or else to target/plots, and returns its path.
    pub fn write(&self, name: &str, save: bool) -> Result<PathBuf, Box<dyn Error>> {
        let folder = if save { "docs/plots" } else { "target/plots" };
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(folder);
        std::fs::create_dir_all(&folder)?;
        let path = folder.join(name).with_extension("svg");
        self.draw(&path)?;
        Ok(path)
    }

    /// Every series' name and colour. One with no colour of its own takes the first that is free.
    fn legend(&self) -> Vec<(&str, RGBColor)> {
        let mut names = Vec::new();
        for (name, _) in self.panels.iter().flat_map(|panel| &panel.series) {
            if !names.contains(&name.as_str()) {
                names.push(name.as_str());
            }
        }
        let mut free = PALETTE.iter().filter(|(owner, _)| !names.contains(owner));
        let coloured = names.iter().map(|&name| {
            let own = PALETTE.iter().find(|(owner, _)| *owner == name);
            (
                name,
                own.or_else(|| free.next()).map_or(BLACK, |entry| entry.1),
            )
        });
        coloured.collect()
    }

    fn draw(&self, path: &Path) -> Drawn {
        let rows = self.panels.len().div_ceil(self.columns);
        let width = (PANEL.0 * self.columns as u32).max(720);
        let legend = self.legend();

        let (mut x, mut y) = (20, 46);
        let mut places = Vec::new();
        for (name, _) in &legend {
            let room = 48 + 8 * name.chars().count() as i32;
            if x + room > width as i32 {
                (x, y) = (20, y + LEGEND_ROW);
            }
            places.push((x, y));
            x += room;
        }
        let top = (y + LEGEND_ROW / 2) as u32;

        let canvas =
            SVGBackend::new(path, (width, top + PANEL.1 * rows as u32)).into_drawing_area();
        canvas.fill(&WHITE)?;
        canvas.draw(&Text::new(self.title, (20, 12), (FONT, 21)))?;
        for (&(name, colour), (x, y)) in legend.iter().zip(places) {
            canvas.draw(&PathElement::new(
                [(x, y), (x + 22, y)],
                colour.stroke_width(3),
            ))?;
            canvas.draw(&Text::new(name, (x + 28, y - 6), (FONT, 16)))?;
        }
        let grid = canvas
            .split_vertically(top)
            .1
            .split_evenly((rows, self.columns));
        for (panel, area) in self.panels.iter().zip(&grid) {
            panel.draw(area, &legend)?;
        }
        Ok(canvas.present()?)
    }
}
