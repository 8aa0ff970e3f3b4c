//! Which figures a run gets, and what each one shows.

mod axis;
mod growth;
mod pgfplots;
mod render;

use axis::{Axis, Coordinate};
pub(crate) use growth::growth_figures;
pub(crate) use pgfplots::to_pgfplots;
pub(crate) use render::{to_png, to_svg};

use crate::backend::{Inks, MONOCHROME, OTHER_WORK, pairs, slug};
use crate::capacity::Capacity;
use crate::comparison::{Comparison, Metric};
use crate::row::{Row, Status};
use crate::stats::rounded;
use crate::summary::distinct;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    /// With lines for equal costs and for powers of ten.
    Versus,
    Dots,
    Lines,
    MarkedLines,
    Bars,
    NumberedBars,
}

struct Mark {
    at: (Coordinate, Coordinate),
    /// Its problem and its values, for whoever points at it.
    label: String,
}

struct Series {
    name: String,
    /// The same suite or backend has the same ink in every figure.
    ink: usize,
    marks: Vec<Mark>,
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

/// The figures that compare backends, as far as the rows have data for them.
pub(crate) fn figures(rows: &[Row], capacity: &[Capacity], inks: &Inks<'_>) -> Vec<Figure> {
    let mut figures = Vec::new();
    for pair in pairs(rows).into_iter().filter(|pair| pair.is_drawn) {
        if let Some(comparison) = Comparison::preferably_split(rows, pair.baseline, pair.subject) {
            let [time, bytes, overhead] = comparison.metrics();
            figures.extend([overhead, time, bytes].map(|it| versus(rows, &comparison, it)));
        }
    }
    let [time, bytes] = [Metric::Time, Metric::Bytes].map(|metric| metric.shared_by(rows.iter()));
    figures.extend([
        cactus(rows, time, inks),
        scaling(rows, time, inks),
        scaling(rows, bytes, inks),
    ]);
    figures.extend(capacity_bars(capacity, inks));
    finished(figures)
}

/// Drops the empty figures, and completes the captions of the others.
fn finished(mut figures: Vec<Figure>) -> Vec<Figure> {
    figures.retain(|figure| figure.series.iter().any(|series| !series.marks.is_empty()));
    for figure in &mut figures {
        let mut names = figure.series.iter().map(|series| &series.name).chain([&figure.title]);
        if names.any(|name| name.contains(&caveated(MONOCHROME))) {
            figure.caption += &format!(" {OTHER_WORK}");
        }
    }
    figures
}

/// A figure is also seen without its caption.
fn caveated(backend: &str) -> String {
    if backend == MONOCHROME { format!("{backend} (other work)") } else { backend.into() }
}

fn cost(row: &Row, metric: Metric) -> String {
    let unit = metric.unit().replace(['(', ')'], "");
    metric.of(row).map_or(row.status.name().into(), |value| rounded(value) + &unit)
}

fn coordinates(series: &[Series]) -> impl Iterator<Item = (Coordinate, Coordinate)> {
    series.iter().flat_map(|series| &series.marks).map(|mark| mark.at)
}

pub(crate) fn versus(rows: &[Row], comparison: &Comparison<'_>, metric: Metric) -> Figure {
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
        let mark = |(a, b): &(&Row, &Row)| {
            let costs = format!("{baseline} {}, {subject} {}", cost(a, metric), cost(b, metric));
            Some(Mark { at: place(a).zip(place(b))?, label: format!("{}: {costs}", a.title()) })
        };
        Series { name: suite.into(), ink, marks: pairs.filter_map(mark).collect() }
    };
    let series: Vec<Series> =
        distinct(rows, |row| &row.suite).into_iter().enumerate().map(of_suite).collect();
    let both = || coordinates(&series).flat_map(|(x, y)| [x, y]);
    let marked = if comparison.too_few_assumptions > 0 { "run that splits" } else { "run" };
    let mut caption =
        format!("A mark for each {marked}. Below the solid line, {subject} costs less.");
    for (band, meaning) in [
        (Coordinate::Capped, " Marks at “cap” timed out or ran out of memory."),
        (Coordinate::ZeroOrLess, " Marks at “≤0” have no overhead."),
    ] {
        caption.extend(both().any(|it| it == band).then_some(meaning));
    }
    let axis = |backend| Axis::logarithmic(format!("{backend}: {}", metric.title()), both());
    Figure {
        file_stem: format!("{}-{}-vs-{}", metric.stem(), slug(subject), slug(baseline)),
        title: format!("{} against {baseline}: {}", caveated(subject), metric.name()),
        caption,
        x: axis(baseline),
        y: axis(subject),
        style: Style::Versus,
        series,
    }
}

/// `place` gives each row that gets a mark its position along the bottom.
fn by_backend<'a>(
    rows: &'a [Row],
    metric: Metric,
    inks: &Inks<'_>,
    place: impl Fn(Vec<&'a Row>) -> Vec<(f64, &'a Row)>,
) -> Vec<Series> {
    let mark = |(x, row): (f64, &Row)| {
        let count = row.assumptions.unwrap_or(0);
        let label = format!(
            "{} on {}: {}, {count} assumptions",
            row.title(),
            row.backend,
            cost(row, metric)
        );
        Some(Mark { at: (Coordinate::of(x), Coordinate::of(metric.of(row)?)), label })
    };
    let of_backend = |backend: &str| {
        let own = rows.iter().filter(|row| row.backend == backend && metric.of(row).is_some());
        let marks = place(own.collect()).into_iter().filter_map(mark).collect();
        Series { name: caveated(backend), ink: inks.of(backend), marks }
    };
    distinct(rows, |row| &row.backend).into_iter().map(of_backend).collect()
}

fn metric_axis(metric: Metric, series: &[Series]) -> Axis {
    let values = coordinates(series).map(|point| point.1);
    Axis::logarithmic(metric.title(), values)
}

fn cactus(rows: &[Row], time: Metric, inks: &Inks<'_>) -> Figure {
    let series = by_backend(rows, time, inks, |mut rows| {
        let seconds = |row: &Row| time.of(row).unwrap_or(0.0);
        rows.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
        (1..).map(f64::from).zip(rows).collect()
    });
    Figure {
        file_stem: "cactus".into(),
        title: "runs finished within a time".into(),
        caption: "Each backend's finished runs, quickest first. Lower and further right is better."
            .into(),
        x: Axis::linear(
            "runs finished".into(),
            series.iter().map(|series| series.marks.len()).max().unwrap_or(0),
        ),
        y: metric_axis(time, &series),
        style: Style::Lines,
        series,
    }
}

fn scaling(rows: &[Row], metric: Metric, inks: &Inks<'_>) -> Figure {
    let series = by_backend(rows, metric, inks, |rows| {
        let placed = rows.into_iter().map(|row| (row.assumptions.unwrap_or(0) as f64, row));
        placed.filter(|&(count, _)| count > 0.0).collect()
    });
    Figure {
        file_stem: format!("{}-by-assumptions", metric.stem()),
        title: format!("{} by number of assumptions", metric.name()),
        caption: "A mark for each finished run that splits.".into(),
        x: Axis::logarithmic("assumptions".into(), coordinates(&series).map(|point| point.0)),
        y: metric_axis(metric, &series),
        style: Style::Dots,
        series,
    }
}

/// A group of bars for each workload.
fn capacity_bars(capacity: &[Capacity], inks: &Inks<'_>) -> Option<Figure> {
    let workloads = distinct(capacity, |it| &it.workload);
    let backends = distinct(capacity, |it| &it.backend);
    let of_backend = |(place, &backend): (usize, &&str)| {
        let bar = |it: &Capacity| {
            let group = workloads.iter().position(|&name| name == it.workload)? as f64;
            let x = group + (place + 1) as f64 / (backends.len() + 1) as f64;
            let label = format!("{} on {backend}: {} assumptions", it.workload, it.assumptions);
            Some(Mark { at: (Coordinate::of(x), Coordinate::of(it.assumptions as f64)), label })
        };
        let marks = capacity.iter().filter(|it| it.backend == backend).filter_map(bar).collect();
        Series { name: caveated(backend), ink: inks.of(backend), marks }
    };
    let series: Vec<Series> = backends.iter().enumerate().map(of_backend).collect();
    // Bars stand on 1, and need room for their numbers.
    let heights = capacity.iter().map(|it| 2.0 * it.assumptions as f64).chain([1.0]);
    Some(Figure {
        file_stem: "capacity".into(),
        title: format!("most assumptions within {} of heap", capacity.first()?.cap()),
        caption: "Found by search, to within 5%, on generated workloads whose contexts all stay open. \
                  In wide, each changes a handful of the root's e-nodes; in worst-case, most of them."
            .into(),
        x: Axis::groups("workload".into(), &workloads),
        y: Axis::logarithmic("assumptions".into(), heights.map(Coordinate::of)),
        style: Style::NumberedBars,
        series,
    })
}
