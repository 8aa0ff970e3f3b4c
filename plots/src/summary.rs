//! The tables that sum up a run.

use std::collections::BTreeSet;

use crate::comparison::{Comparison, Metric};
use crate::row::{
    CLONED, COLORED, EARLY_OOM, MONOCHROME, NO_PRUNING, OTHER_WORK, Row, Status, UNSHARED, views,
};
use crate::stats::{rounded, times};
use crate::table::Table;

/// The headline is given again for problems with this many assumptions.
const MANY_ASSUMPTIONS: u64 = 10;

/// Each baseline and subject, with what their ratio shows.
const QUESTIONS: [(&str, &str, &str); 8] = [
    (CLONED, COLORED, "whole gain"),
    (CLONED, UNSHARED, "our engine, without sharing"),
    (UNSHARED, COLORED, "sharing"),
    (NO_PRUNING, COLORED, "pruning"),
    (CLONED, MONOCHROME, "basic design; other work"),
    (MONOCHROME, COLORED, "colored e-nodes; other work"),
    ("versioned", COLORED, "peer"),
    ("egglog", COLORED, "peer"),
];

/// The distinct values of a column, in order of first appearance.
pub(crate) fn distinct<'a, T>(rows: &'a [T], column: impl Fn(&'a T) -> &'a str) -> Vec<&'a str> {
    let mut seen = BTreeSet::new();
    rows.iter().map(column).filter(|&value| seen.insert(value)).collect()
}

pub(crate) fn ratios(rows: &[Row]) -> Table {
    let header = [
        "ratio",
        "shows",
        "of",
        "geo. mean",
        "least",
        "quartile 1",
        "median",
        "quartile 3",
        "greatest",
        "problems",
        "below 1×",
        "95% interval of the mean",
        "independent units",
    ];
    let [rows, depth_first] = &views(rows);
    let mut table = Table::new(&header, 3);
    let many = format!("the same, {MANY_ASSUMPTIONS}+ assumptions");
    let mut questions: Vec<_> =
        QUESTIONS.iter().map(|&(a, b, shows)| (Comparison::new(rows, a, b, 1), shows)).collect();
    let with_many = Comparison::new(rows, CLONED, COLORED, MANY_ASSUMPTIONS)
        .filter(|c| c.too_few_assumptions > 0);
    let with_none = Comparison::without_assumptions(rows, CLONED, COLORED);
    questions.splice(1..1, [(with_many, &*many), (with_none, "one context, no assumption")]);
    for (baseline, shows) in
        [(CLONED, "depth first: whole gain"), (UNSHARED, "depth first: sharing")]
    {
        questions.push((Comparison::new(depth_first, baseline, COLORED, 1), shows));
    }
    for (comparison, shows) in questions {
        let Some(comparison @ Comparison { baseline, subject, .. }) = comparison else { continue };
        for metric in Metric::ALL {
            let Some(spread) = comparison.spread(metric) else { continue };
            let mut cells =
                vec![format!("{baseline} / {subject}"), shows.into(), metric.name().into()];
            cells.extend([spread.geometric_mean].into_iter().chain(spread.quartiles).map(times));
            cells.extend([spread.count, comparison.losses(metric)].map(|count| count.to_string()));
            cells.extend([spread.interval_text(), spread.units.to_string()]);
            table.rows.push(cells);
        }
    }
    table
}

/// Clones over colors in each suite, and the part of that which is sharing.
pub(crate) fn families(rows: &[Row]) -> Table {
    let costs = Metric::ALL.map(Metric::name);
    let header =
        [&["family", "problems"], &costs[..], &["sharing: run time", "sharing: peak heap"]];
    let mut table = Table::new(&header.concat(), 1);
    let [whole, sharing] = [CLONED, UNSHARED].map(|it| Comparison::new(rows, it, COLORED, 1));
    for suite in distinct(rows, |row| &row.suite) {
        let spread =
            |of: &Option<Comparison<'_>>, metric| of.as_ref()?.within(suite).spread(metric);
        let Some(time) = spread(&whole, Metric::Time) else { continue };
        let shares = [Metric::Time, Metric::Bytes].map(|metric| spread(&sharing, metric));
        let means = Metric::ALL.map(|metric| spread(&whole, metric)).into_iter().chain(shares);
        let means = means.map(|spread| spread.map_or(String::new(), |it| times(it.geometric_mean)));
        table.rows.push([suite.into(), time.count.to_string()].into_iter().chain(means).collect());
    }
    table
}

pub(crate) fn left_out(rows: &[Row]) -> Table {
    let mut table = Table::new(&["ratio", "left out of", "problems"], 2);
    let [main, depth_first] = &views(rows);
    let second =
        [CLONED, UNSHARED].map(|baseline| (depth_first, baseline, COLORED, ", depth first"));
    let first = QUESTIONS.map(|(baseline, subject, _)| (main, baseline, subject, ""));
    for (rows, baseline, subject, view) in first.into_iter().chain(second) {
        let reasons =
            Comparison::new(rows, baseline, subject, 1).map(|comparison| comparison.left_out());
        for (reason, count) in reasons.unwrap_or_default() {
            table.rows.push(vec![
                format!("{baseline} / {subject}{view}"),
                reason,
                count.to_string(),
            ]);
        }
    }
    table
}

/// As in the paper, a timeout counts with the time of its cap, and other failures with none.
fn totals<'a>(rows: impl Iterator<Item = &'a Row> + Clone) -> Vec<String> {
    let count = |is: &dyn Fn(&Row) -> bool| rows.clone().filter(|row| is(row)).count().to_string();
    let timed = rows.clone().filter(|row| matches!(row.status, Status::Ok | Status::Timeout));
    vec![
        count(&|_| true),
        rounded(timed.filter_map(|row| row.wall_seconds).fold(0.0, |sum, seconds| sum + seconds)),
        count(&|row| row.status == Status::Oom),
        count(&|row| row.status == Status::Timeout),
        count(&|row| matches!(row.status, Status::Error | Status::Unsupported)),
        count(&|row| row.stop_reason == "enodes"),
        count(&|row| row.verdict == "proved"),
        count(&|row| row.status == Status::Oom && row.detail.ends_with(EARLY_OOM)),
        if rows.clone().any(|row| row.backend == MONOCHROME) { "other work" } else { "" }.into(),
    ]
}

const TOTALS: [&str; 9] = [
    "runs",
    "run time (s)",
    "OOM",
    "timeouts",
    "not run",
    "at e-node budget",
    "proved",
    "OOM at the root",
    "note",
];

/// The table of the paper: run time and failures for each suite and backend.
pub(crate) fn by_suite(rows: &[Row]) -> Table {
    let mut table = Table::new(&[&["suite", "backend"], &TOTALS[..]].concat(), 2);
    for suite in distinct(rows, |row| &row.suite) {
        for backend in distinct(rows, |row| &row.backend) {
            let own = rows.iter().filter(|row| row.suite == suite && row.backend == backend);
            if own.clone().next().is_some() {
                table.rows.push([vec![suite.into(), backend.into()], totals(own)].concat());
            }
        }
    }
    table
}

pub(crate) fn by_backend(rows: &[Row]) -> Table {
    let mut table = Table::new(&[&["backend"], &TOTALS[..]].concat(), 1);
    for backend in distinct(rows, |row| &row.backend) {
        table.rows.push(
            [vec![backend.into()], totals(rows.iter().filter(|row| row.backend == backend))]
                .concat(),
        );
    }
    table
}

pub(crate) fn runs(rows: &[Row]) -> Table {
    let header = [
        "suite",
        "problem",
        "backend",
        "status",
        "verdict",
        "stop reason",
        "depth",
        "assumptions",
        "e-nodes per assumption",
        "peak heap (bytes)",
        "run time (s)",
    ];
    let mut table = Table::new(&header, 6);
    for row in rows {
        let status = if row.detail.is_empty() {
            row.status.name().into()
        } else {
            format!("{}: {}", row.status.name(), row.detail)
        };
        let mut cells = vec![
            row.suite.clone(),
            row.problem.clone(),
            row.backend.clone(),
            status,
            row.verdict.clone(),
            row.stop_reason.clone(),
        ];
        cells.extend(
            [row.depth, row.assumptions]
                .map(|count| count.map_or(String::new(), |count| count.to_string())),
        );
        cells.extend(
            [Metric::Overhead, Metric::Bytes, Metric::Time]
                .map(|metric| metric.of(row).map_or(String::new(), rounded)),
        );
        table.rows.push(cells);
    }
    table
}

/// The totals, the ratios and what they leave out, for a terminal.
pub fn summary(rows: &[Row]) -> String {
    let mut ratios = ratios(rows);
    // The quartiles would not fit a terminal.
    for line in std::iter::once(&mut ratios.header).chain(&mut ratios.rows) {
        line.drain(5..8);
        line.pop();
    }
    let tables = [by_backend(rows), ratios, left_out(rows)];
    let caveat =
        rows.iter().any(|row| row.backend == MONOCHROME).then(|| format!("{OTHER_WORK}\n"));
    tables
        .iter()
        .filter(|table| !table.rows.is_empty())
        .map(Table::to_text)
        .chain(caveat)
        .collect::<Vec<_>>()
        .join("\n")
}
