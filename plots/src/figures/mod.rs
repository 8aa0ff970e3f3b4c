//! Which figures a run gets, and what each one shows.

mod axis;
mod render;

use axis::{Axis, Coordinate};
pub(crate) use render::{to_png, to_svg};

use crate::comparison::{Comparison, Metric};
use crate::row::{CLONED, COLORED, MONOCHROME, NO_PRUNING, Row, Status, UNSHARED};
use crate::summary::distinct;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    /// With lines for equal costs and for powers of ten.
    Versus,
    Dots,
    Lines,
}

struct Series {
    name: String,
    /// The same suite or backend has the same ink in every figure.
    ink: usize,
    points: Vec<(Coordinate, Coordinate)>,
}

pub(crate) struct Figure {
    pub file_stem: String,
    pub caption: String,
    title: String,
    x: Axis,
    y: Axis,
    style: Style,
    series: Vec<Series>,
}

/// Every figure for which the rows have data.
pub(crate) fn figures(rows: &[Row]) -> Vec<Figure> {
    let mut figures = Vec::new();
    let pairs = [
        (CLONED, COLORED),
        (CLONED, MONOCHROME),
        (CLONED, NO_PRUNING),
        (UNSHARED, COLORED),
        ("versioned", COLORED),
        ("egglog", COLORED),
    ];
    for comparison in pairs.into_iter().filter_map(|(a, b)| Comparison::new(rows, a, b, 1)) {
        figures.extend(
            [Metric::Overhead, Metric::Time, Metric::Bytes]
                .map(|metric| versus(rows, &comparison, metric)),
        );
    }
    figures.extend([cactus(rows), scaling(rows, Metric::Time), scaling(rows, Metric::Bytes)]);
    figures.retain(|figure| figure.series.iter().any(|series| !series.points.is_empty()));
    figures
}

fn stem(metric: Metric) -> &'static str {
    match metric {
        Metric::Time => "time",
        Metric::Bytes => "bytes",
        Metric::Overhead => "overhead",
    }
}

fn versus(rows: &[Row], comparison: &Comparison<'_>, metric: Metric) -> Figure {
    let Comparison { baseline, subject, .. } = comparison;
    let place = |row: &Row| match (metric.of(row), row.status) {
        (Some(value), _) => Some(Coordinate::of(value)),
        (None, Status::Timeout | Status::Oom) if metric != Metric::Overhead => {
            Some(Coordinate::Capped)
        }
        (None, _) => None,
    };
    let of_suite = |(ink, suite): (usize, &str)| {
        let pairs = comparison.pairs.iter().filter(|(row, _)| row.suite == suite);
        Series {
            name: suite.into(),
            ink,
            points: pairs.filter_map(|(a, b)| place(a).zip(place(b))).collect(),
        }
    };
    let series: Vec<Series> =
        distinct(rows, |row| &row.suite).into_iter().enumerate().map(of_suite).collect();
    let both = || series.iter().flat_map(|series| &series.points).flat_map(|&(x, y)| [x, y]);
    let axis = |backend| {
        Axis::logarithmic(format!("{backend}: {}{}", metric.name(), metric.unit()), both())
    };
    Figure {
        file_stem: format!("{}-{subject}-vs-{baseline}", stem(metric)),
        title: format!("{subject} against {baseline}: {}", metric.name()),
        caption: format!(
            "A mark for each problem that splits. Below the solid line, {subject} costs less. \
             Marks at “cap” timed out or ran out of memory; marks at “≤0” have no overhead."
        ),
        x: axis(baseline),
        y: axis(subject),
        style: Style::Versus,
        series,
    }
}

fn by_backend(rows: &[Row], points: impl Fn(Vec<&Row>) -> Vec<(f64, f64)>) -> Vec<Series> {
    let of_backend = |(ink, backend): (usize, &str)| {
        let points = points(rows.iter().filter(|row| row.backend == backend).collect());
        Series {
            name: backend.into(),
            ink,
            points: points
                .into_iter()
                .map(|(x, y)| (Coordinate::of(x), Coordinate::of(y)))
                .collect(),
        }
    };
    distinct(rows, |row| &row.backend).into_iter().enumerate().map(of_backend).collect()
}

fn metric_axis(metric: Metric, series: &[Series]) -> Axis {
    let values = series.iter().flat_map(|series| &series.points).map(|point| point.1);
    Axis::logarithmic(format!("{}{}", metric.name(), metric.unit()), values)
}

fn cactus(rows: &[Row]) -> Figure {
    let series = by_backend(rows, |rows| {
        let mut seconds: Vec<f64> =
            rows.into_iter().filter_map(|row| Metric::Time.of(row)).collect();
        seconds.sort_by(f64::total_cmp);
        (1..).map(f64::from).zip(seconds).collect()
    });
    Figure {
        file_stem: "cactus".into(),
        title: "runs finished within a time".into(),
        caption: "Each backend's finished runs, quickest first. Lower and further right is better."
            .into(),
        x: Axis::linear(
            "runs finished".into(),
            series.iter().map(|series| series.points.len()).max().unwrap_or(0),
        ),
        y: metric_axis(Metric::Time, &series),
        style: Style::Lines,
        series,
    }
}

fn scaling(rows: &[Row], metric: Metric) -> Figure {
    let point =
        |row: &Row| Some((row.assumptions.filter(|&count| count > 0)? as f64, metric.of(row)?));
    let series = by_backend(rows, |rows| rows.into_iter().filter_map(point).collect());
    Figure {
        file_stem: format!("{}-by-assumptions", stem(metric)),
        title: format!("{} by number of assumptions", metric.name()),
        caption: "A mark for each finished run that splits.".into(),
        x: Axis::logarithmic(
            "assumptions".into(),
            series.iter().flat_map(|series| &series.points).map(|point| point.0),
        ),
        y: metric_axis(metric, &series),
        style: Style::Dots,
        series,
    }
}
