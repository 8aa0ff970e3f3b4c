//! What got better or worse between two runs.

use std::collections::BTreeMap;

use crate::comparison::Metric;
use crate::profile::Phase;
use crate::row::{Row, Status};
use crate::stats::{Spread, rounded, times};
use crate::summary::distinct;
use crate::table::Table;

/// Smaller changes of a single run are taken for noise, as are changes of time below a millisecond.
const NOTABLE_RATIO: f64 = 1.25;
const NOTABLE_SECONDS: f64 = 1e-3;

/// A text that compares the runs which both results have, and counts those that only one has.
pub fn compare(old: &[Row], new: &[Row]) -> String {
    let before: BTreeMap<_, &Row> = old.iter().map(|row| (row.key(), row)).collect();
    let mut pairs: Vec<(&Row, &Row)> =
        new.iter().filter_map(|row| Some((*before.get(&row.key())?, row))).collect();
    let is_unlike = |(a, b): &mut (&Row, &Row)| {
        a.status == Status::Ok
            && b.status == Status::Ok
            && a.verdict.is_empty() != b.verdict.is_empty()
    };
    let unlike = match pairs.extract_if(.., is_unlike).count() {
        0 => String::new(),
        count => format!(
            "{count} runs are left out, because only one side includes the prover: give both --as-traces.\n"
        ),
    };
    if pairs.is_empty() {
        return unlike + "The two results have no run in common, so nothing can be compared.\n";
    }
    let mut overall = Table::new(
        &[
            "backend",
            "of",
            "new / old (geo. mean)",
            "least",
            "greatest",
            "runs",
            "95% interval",
            "finding",
        ],
        2,
    );
    for backend in distinct(new, |row| &row.backend) {
        let own = pairs.iter().filter(|(_, row)| row.backend == backend);
        let rows = own.clone().flat_map(|&(a, b)| [a, b]);
        let metrics = Metric::MAIN.map(|metric| metric.shared_by(rows.clone()));
        for metric in metrics.into_iter().chain(Phase::ALL.map(Metric::Phase)) {
            let own = own.clone();
            let ratios = own
                .filter_map(|(a, b)| values(metric, a, b).map(|(old, new)| (b.unit(), new / old)));
            let Some(spread) = Spread::of_units(ratios) else { continue };
            let ratios =
                [spread.geometric_mean, spread.quartiles[0], spread.quartiles[4]].map(times);
            overall.rows.push(
                [
                    &[backend.into(), metric.name().into()],
                    &ratios[..],
                    &[
                        spread.count.to_string(),
                        spread.interval_text(),
                        finding(&spread, metric).into(),
                    ],
                ]
                .concat(),
            );
        }
    }
    let mut single = Table::new(&["change", "run", "backend", "of", "old", "new"], 4);
    for (a, b) in &pairs {
        let row = |(change, of, old, new): Change| {
            vec![change.into(), b.title(), b.backend.clone(), of.into(), old, new]
        };
        single.rows.extend(changes(a, b).into_iter().map(row));
    }
    single.rows.sort_by(|a, b| b[0].cmp(&a[0]));
    let (both, gone, added) = (pairs.len(), old.len() - pairs.len(), new.len() - pairs.len());
    let single = if single.rows.is_empty() {
        "No single run changed notably.\n".into()
    } else {
        single.to_text()
    };
    format!(
        "{single}\n{}\n{both} runs are in both, {gone} only in the old results, {added} only in the new.\n{unlike}",
        overall.to_text()
    )
}

/// A whole run can be this much faster or slower by the state of its machine, which resampling its
/// problems does not show. Other columns repeat.
const DRIFT: f64 = 1.1;

fn finding(spread: &Spread, metric: Metric) -> &'static str {
    let margin = if metric.is_time() { DRIFT } else { 1.01 };
    match spread.interval {
        None => "too few runs to tell",
        Some([low, _]) if low > margin => "higher, beyond noise",
        Some([_, high]) if high < 1.0 / margin => "lower, beyond noise",
        Some(_) => "within noise",
    }
}

fn values(metric: Metric, old: &Row, new: &Row) -> Option<(f64, f64)> {
    metric.of(old).zip(metric.of(new)).filter(|&(a, b)| a > 0.0 && b > 0.0)
}

type Change = (&'static str, &'static str, String, String);

fn changes(old: &Row, new: &Row) -> Vec<Change> {
    let direction = |is_better| if is_better { "better" } else { "worse" };
    if old.status != new.status {
        let change = if old.status == Status::Ok || new.status == Status::Ok {
            direction(new.status == Status::Ok)
        } else {
            "other"
        };
        return vec![(change, "status", old.status.name().into(), new.status.name().into())];
    }
    let mut changes = Vec::new();
    if old.verdict != new.verdict {
        changes.push((
            direction(new.verdict == "proved"),
            "verdict",
            old.verdict.clone(),
            new.verdict.clone(),
        ));
    } else if let Some((_, before, after)) = old.other_work(new) {
        changes.push(("other", "work done", before, after));
    }
    for metric in Metric::MAIN.map(|metric| metric.shared_by([old, new].into_iter())) {
        let Some((a, b)) = values(metric, old, new) else { continue };
        if a.max(b) / a.min(b) >= NOTABLE_RATIO
            && (!metric.is_time() || (a - b).abs() >= NOTABLE_SECONDS)
        {
            changes.push((direction(b < a), metric.name(), rounded(a), rounded(b)));
        }
    }
    changes
}
