//! The figures of sweeps and profiles: how a cost grows, and where it goes.

use super::axis::{Axis, Coordinate};
use super::{Figure, Mark, Series, Style, caveated, coordinates, metric_axis};
use crate::backend::{Inks, slug};
use crate::comparison::Metric;
use crate::profile::{Phase, Profile, profiles, seconds_in};
use crate::row::Row;
use crate::stats::{geometric_mean, rounded};
use crate::sweep::{Cost, Sweep};

/// The points of a line of the heap over time.
const MOMENTS: u32 = 32;

pub(crate) fn growth_figures(rows: &[Row], inks: &Inks<'_>) -> Vec<Figure> {
    let mut figures = Vec::new();
    for sweep in Sweep::all(rows) {
        figures.extend(sweep.metrics().map(|metric| swept(&sweep, metric, inks)));
    }
    let profiles = profiles(rows);
    figures.extend([phases(&profiles, inks), heap_over_time(&profiles, inks)]);
    super::finished(figures)
}

fn swept(sweep: &Sweep<'_>, metric: Metric, inks: &Inks<'_>) -> Figure {
    let parameter = sweep.parameter;
    let line = |backend: &str| {
        let mark = |&value: &f64| {
            let (y, cost) = match sweep.cost(backend, value, metric) {
                Cost::Mean(mean) => (Coordinate::of(mean), rounded(mean)),
                Cost::Capped => (Coordinate::Capped, "cap".into()),
                Cost::Unknown => return None,
            };
            let label = format!("{backend} at {parameter}={value}: {cost}");
            Some(Mark { at: (Coordinate::Value(value), y), label })
        };
        let marks = sweep.values.iter().filter_map(mark).collect();
        Series { name: caveated(backend), ink: inks.of(backend), marks }
    };
    let series: Vec<Series> = sweep.backends().into_iter().map(line).collect();
    let mut caption = match sweep.problems {
        1 => "One problem.".into(),
        count => format!("Geometric means over {count} problems."),
    };
    if sweep.left_out > 0 {
        caption += &format!(" {} more are left out, because a run did not finish.", sweep.left_out);
    }
    if coordinates(&series).any(|point| point.1 == Coordinate::Capped) {
        caption += " At “cap” a run timed out or ran out of memory.";
    }
    Figure {
        file_stem: format!("{}-by-{}", metric.stem(), slug(parameter)),
        title: format!("{} by {parameter}", metric.name()),
        caption,
        x: Axis::at_values(parameter.into(), &sweep.values),
        y: metric_axis(metric, &series),
        style: Style::MarkedLines,
        series,
    }
}

type Profiles<'a> = [(&'a str, Vec<&'a Profile>)];

fn runs(profiles: &Profiles<'_>) -> String {
    match profiles.first().map_or(0, |first| first.1.len()) {
        1 => "one run of each backend".into(),
        count => format!("the {count} runs that every profiled backend finishes"),
    }
}

fn phases(profiles: &Profiles<'_>, inks: &Inks<'_>) -> Figure {
    let bars = |(place, (backend, own)): (usize, &(&str, Vec<&Profile>))| {
        let all: f64 = own.iter().map(|profile| profile.total_seconds()).sum();
        let bar = |phase: Phase| {
            let seconds = seconds_in(phase, own);
            let x = f64::from(phase as u8) + (place + 1) as f64 / (profiles.len() + 1) as f64;
            let share = 100.0 * seconds / all;
            let label = format!("{backend}, {}: {} s, {share:.0}%", phase.name(), rounded(seconds));
            (seconds > 0.0)
                .then(|| Mark { at: (Coordinate::of(x), Coordinate::of(seconds)), label })
        };
        let marks = Phase::ALL.into_iter().filter_map(bar).collect();
        Series { name: caveated(backend), ink: inks.of(backend), marks }
    };
    let series: Vec<Series> = profiles.iter().enumerate().map(bars).collect();
    Figure {
        file_stem: "phases".into(),
        title: "time by phase".into(),
        caption: format!("Sums over {}. A step includes the rebuild at its end.", runs(profiles)),
        x: Axis::groups("phase".into(), &Phase::ALL.map(Phase::name)),
        y: Axis::logarithmic("time (s)".into(), coordinates(&series).map(|point| point.1)),
        style: Style::Bars,
        series,
    }
}

fn heap_over_time(profiles: &Profiles<'_>, inks: &Inks<'_>) -> Figure {
    let line = |(backend, own): &(&str, Vec<&Profile>)| {
        let mark = |moment: u32| {
            let share = f64::from(moment) / f64::from(MOMENTS);
            let seconds = geometric_mean(own.iter().map(|it| share * it.total_seconds()))?;
            let heaps = own.iter().filter_map(|it| it.heap_at(share));
            let bytes = geometric_mean(heaps.map(|bytes| bytes.max(1) as f64))?;
            let label = format!("{backend} after {} s: {} bytes", rounded(seconds), rounded(bytes));
            Some(Mark { at: (Coordinate::of(seconds), Coordinate::of(bytes)), label })
        };
        let marks = (1..=MOMENTS).filter_map(mark).collect();
        Series { name: caveated(backend), ink: inks.of(backend), marks }
    };
    let series: Vec<Series> = profiles.iter().map(line).collect();
    Figure {
        file_stem: "heap-over-time".into(),
        title: "live heap over time".into(),
        caption: format!(
            "Geometric means of the time and the heap at equal shares of a run, over {}.",
            runs(profiles)
        ),
        x: Axis::logarithmic("time (s)".into(), coordinates(&series).map(|point| point.0)),
        y: Axis::logarithmic("live heap (bytes)".into(), coordinates(&series).map(|point| point.1)),
        style: Style::Lines,
        series,
    }
}
