//! The tables that sum up a run.

use std::collections::BTreeSet;

use crate::backend::{
    CLONED, COLORED, MONOCHROME, OTHER_WORK, Pair, TUNED, UNSHARED, is_peer, pairs,
};
use crate::comparison::{Comparison, Metric};
use crate::row::{EARLY_OOM, Row, Status, unchecked, views};
use crate::stats::{rounded, times};
use crate::table::Table;

/// The headline is given again for problems with this many assumptions.
const MANY_ASSUMPTIONS: u64 = 10;

/// The distinct values of a column, in order of first appearance.
pub(crate) fn distinct<'a, T>(
    rows: impl IntoIterator<Item = T>,
    column: impl Fn(T) -> &'a str,
) -> Vec<&'a str> {
    let mut seen = BTreeSet::new();
    rows.into_iter().map(column).filter(|&value| seen.insert(value)).collect()
}

/// The pairs that are also compared depth first.
fn depth_first_pairs(rows: &[Row]) -> impl Iterator<Item = Pair<'_>> {
    pairs(rows).into_iter().filter(|pair| {
        is_peer(pair.baseline)
            || is_peer(pair.subject)
            || (pair.subject == COLORED && [CLONED, TUNED, UNSHARED].contains(&pair.baseline))
    })
}

/// Each comparison of a run, with what its ratio shows.
fn questions<'a>(main: &'a [Row], depth_first: &'a [Row]) -> Vec<(Comparison<'a>, String)> {
    let mut questions = Vec::new();
    let mut ask = |comparison: Option<Comparison<'a>>, shows: String| {
        questions.extend(comparison.map(|comparison| (comparison, shows)));
    };
    for Pair { baseline, subject, shows, .. } in pairs(main) {
        ask(Comparison::new(main, baseline, subject, 1), shows.into());
        let is_headline = subject == COLORED && [CLONED, TUNED].contains(&baseline);
        let with_many = Comparison::new(main, baseline, subject, MANY_ASSUMPTIONS)
            .filter(|it| is_headline && it.too_few_assumptions > 0);
        ask(with_many, format!("the same, {MANY_ASSUMPTIONS}+ assumptions"));
        let with_none = Comparison::without_assumptions(main, baseline, subject);
        ask(with_none, "one context, no assumption".into());
    }
    for Pair { baseline, subject, shows, .. } in depth_first_pairs(depth_first) {
        ask(Comparison::new(depth_first, baseline, subject, 1), format!("depth first: {shows}"));
    }
    questions
}

pub(crate) fn ratios(rows: &[Row]) -> Table {
    ratios_of(rows, |_| true)
}

/// The ratios that concern somebody else's engine, in brief.
pub(crate) fn peers(rows: &[Row]) -> Table {
    brief(ratios_of(rows, |it| is_peer(it.baseline) || is_peer(it.subject)))
}

/// Without the quartiles, which would not fit a terminal.
fn brief(mut ratios: Table) -> Table {
    for line in std::iter::once(&mut ratios.header).chain(&mut ratios.rows) {
        line.drain(5..8);
        line.pop();
    }
    ratios
}

fn ratios_of(rows: &[Row], is_wanted: fn(&Comparison<'_>) -> bool) -> Table {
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
    for (comparison, shows) in questions(rows, depth_first).iter().filter(|it| is_wanted(&it.0)) {
        let Comparison { baseline, subject, .. } = comparison;
        for metric in comparison.metrics() {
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
    let [whole, sharing, tuned] =
        [CLONED, UNSHARED, TUNED].map(|it| Comparison::new(rows, it, COLORED, 1));
    let columns = [
        ("run time", &whole, Metric::Time),
        ("peak heap", &whole, Metric::Bytes),
        ("e-nodes per assumption", &whole, Metric::Overhead),
        ("sharing: run time", &sharing, Metric::Time),
        ("sharing: peak heap", &sharing, Metric::Bytes),
        ("cloned-tuned: run time", &tuned, Metric::Time),
        ("cloned-tuned: peak heap", &tuned, Metric::Bytes),
    ];
    let header = [&["family", "problems"][..], &columns.map(|column| column.0)].concat();
    let mut table = Table::new(&header, 1);
    for suite in distinct(rows, |row| &row.suite) {
        let spreads = columns.map(|(_, of, metric)| of.as_ref()?.within(suite).spread(metric));
        let Some(first) = spreads.iter().flatten().next() else { continue };
        let means = spreads.map(|it| it.map_or(String::new(), |it| times(it.geometric_mean)));
        table.rows.push([suite.into(), first.count.to_string()].into_iter().chain(means).collect());
    }
    table
}

pub(crate) fn left_out(rows: &[Row]) -> Table {
    let mut table = Table::new(&["ratio", "left out of", "problems"], 2);
    let [main, depth_first] = &views(rows);
    let first = pairs(main).into_iter().map(|pair| (main, pair, ""));
    let second = depth_first_pairs(depth_first).map(|pair| (depth_first, pair, ", depth first"));
    for (rows, Pair { baseline, subject, .. }, view) in first.chain(second) {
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
pub(crate) fn total_seconds<'a>(rows: impl Iterator<Item = &'a Row>) -> Option<f64> {
    let timed = rows.filter(|row| matches!(row.status, Status::Ok | Status::Timeout));
    timed.map(|row| row.wall_seconds).try_fold(0.0, |sum, it| Some(sum + it?))
}

fn totals<'a>(rows: impl Iterator<Item = &'a Row> + Clone) -> Vec<String> {
    let count = |is: &dyn Fn(&Row) -> bool| rows.clone().filter(|row| is(row)).count().to_string();
    let seconds = total_seconds(rows.clone());
    let note = match seconds {
        None => "timed only as a process",
        Some(_) if rows.clone().any(|row| row.backend == MONOCHROME) => "other work",
        Some(_) => "",
    };
    vec![
        count(&|_| true),
        seconds.map_or(String::new(), rounded),
        count(&|row| row.status == Status::Oom),
        count(&|row| row.status == Status::Timeout),
        count(&|row| matches!(row.status, Status::Error | Status::Unsupported)),
        count(&|row| row.stop_reason == "enodes"),
        count(&|row| row.verdict == "proved"),
        count(&|row| row.status == Status::Oom && row.detail.ends_with(EARLY_OOM)),
        note.into(),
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
    let header =
        ["suite", "problem", "backend", "status", "verdict", "stop reason", "depth", "assumptions"];
    let mut table = Table::new(&header, 6);
    let mut metrics = vec![Metric::Overhead, Metric::Bytes, Metric::Time];
    if rows.iter().any(|row| row.process_seconds.is_some()) {
        metrics.extend([Metric::Resident, Metric::ProcessTime]);
    }
    table.header.extend(metrics.iter().map(|metric| metric.title()));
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
        cells.extend(metrics.iter().map(|metric| metric.of(row).map_or(String::new(), rounded)));
        table.rows.push(cells);
    }
    table
}

/// The totals, the ratios and what they leave out, for a terminal.
pub fn summary(rows: &[Row]) -> String {
    let main = &crate::row::drawable(rows);
    let growth = [crate::sweep::table(main), crate::profile::table(main)];
    let tables = [by_backend(rows), brief(ratios(rows)), left_out(rows)];
    let caveat =
        rows.iter().any(|row| row.backend == MONOCHROME).then(|| format!("{OTHER_WORK}\n"));
    tables
        .iter()
        .chain(&growth)
        .filter(|table| !table.rows.is_empty())
        .map(Table::to_text)
        .chain(caveat)
        .chain(unchecked(rows).into_iter().map(|warning| warning + "\n"))
        .collect::<Vec<_>>()
        .join("\n")
}
