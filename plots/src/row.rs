//! One run of one backend on one problem.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::backend::{MONOCHROME, is_peer};
use crate::profile::Profile;
use crate::summary::distinct;

/// The suite whose workload is theory exploration.
pub const EXPLORATION: &str = "exploration";

/// Ends the name of a suite that is run depth first and without a pool, beside the main view. No
/// folder can give a suite such a name.
pub const DEPTH_FIRST_SUFFIX: &str = "/depth-first";

/// Ends the detail of a run that was out of memory before its first assumption.
pub const EARLY_OOM: &str = " before the first assumption";

/// The rows of the main view, and those that were run depth first beside it.
pub(crate) fn views(rows: &[Row]) -> [Vec<Row>; 2] {
    let (beside, main): (Vec<Row>, Vec<Row>) =
        rows.iter().cloned().partition(|row| row.suite.ends_with(DEPTH_FIRST_SUFFIX));
    if main.is_empty() { [beside, main] } else { [main, beside] }
}

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// It finished.
    #[default]
    Ok,
    /// It reached the time cap.
    Timeout,
    /// It reached the memory cap.
    Oom,
    /// The backend cannot express the workload.
    Unsupported,
    /// The input was bad, or the run crashed.
    Error,
}

impl Status {
    pub(crate) const ALL: [Self; 5] =
        [Self::Ok, Self::Timeout, Self::Oom, Self::Unsupported, Self::Error];

    /// Its name in `results.csv`.
    pub fn name(self) -> &'static str {
        ["ok", "timeout", "oom", "unsupported", "error"][self as usize]
    }
}

/// A line of `results.csv`. `docs/formats.md` describes the columns.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)]
#[non_exhaustive]
pub struct Row {
    pub suite: String,
    pub problem: String,
    pub depth: Option<u64>,
    pub backend: String,
    pub status: Status,
    pub detail: String,
    pub verdict: String,
    pub stop_reason: String,
    pub assumptions: Option<u64>,
    pub base_enodes: Option<u64>,
    pub total_enodes: Option<u64>,
    pub peak_bytes: Option<u64>,
    pub peak_rss_bytes: Option<u64>,
    pub wall_seconds: Option<f64>,
    pub cpu_seconds: Option<f64>,
    pub digest: String,
    pub base_seconds: Option<f64>,
    pub repeats: Option<u64>,
    pub final_bytes: Option<u64>,
    pub jemalloc_final_bytes: Option<u64>,
    #[serde(default)]
    pub answers_digest: String,
    #[serde(default)]
    pub process_seconds: Option<f64>,
    #[serde(default)]
    pub sweep: String,
    #[doc(hidden)]
    #[serde(default)]
    pub profile: Option<Profile>,
}

/// A problem at a depth.
pub(crate) type Case<'a> = (&'a str, &'a str, Option<u64>);

/// A suite and a problem, whatever the depth and the value of a swept parameter.
pub(crate) type Problem<'a> = (&'a str, Cow<'a, str>);

impl Row {
    /// The suite, problem, depth and backend, which no other row of a run has.
    pub fn key(&self) -> (&str, &str, Option<u64>, &str) {
        (&self.suite, &self.problem, self.depth, &self.backend)
    }

    pub(crate) fn case(&self) -> Case<'_> {
        (&self.suite, &self.problem, self.depth)
    }

    /// The parameter that a sweep has set for this run, and its value.
    pub(crate) fn swept(&self) -> Option<(&str, f64)> {
        let (parameter, value) = self.sweep.split_once('=')?;
        Some((parameter, value.parse().ok().filter(|value| (0.0..1e19).contains(value))?))
    }

    pub(crate) fn unswept(&self) -> Problem<'_> {
        let mut parts: Vec<&str> = self.problem.split(':').collect();
        match parts.iter().rposition(|&part| part == self.sweep).filter(|_| !self.sweep.is_empty())
        {
            Some(at) => {
                parts.remove(at);
                (&self.suite, parts.join(":").into())
            }
            None => (&self.suite, self.problem.as_str().into()),
        }
    }

    /// What is independent of other runs. The goals of a suite share their axioms and their pool,
    /// so they count as one. Each trace counts by itself.
    pub(crate) fn unit(&self) -> Problem<'_> {
        if self.depth.is_some() { (&self.suite, "".into()) } else { self.unswept() }
    }

    /// The problem and its depth, for messages.
    pub fn title(&self) -> String {
        let depth = self.depth.map_or(String::new(), |depth| format!(" at depth {depth}"));
        format!("{}/{}{depth}", self.suite, self.problem)
    }

    /// The e-nodes stored beyond the base, for each assumption. Merges can make it negative.
    pub fn overhead_per_assumption(&self) -> Option<f64> {
        let assumptions = self.assumptions.filter(|&count| count > 0)?;
        Some((self.total_enodes? as f64 - self.base_enodes? as f64) / assumptions as f64)
    }

    fn is_exact(&self) -> bool {
        self.status == Status::Ok && self.backend != MONOCHROME
    }

    /// The first column in which two runs did other work, with both values. A column counts only
    /// where both runs have it: an outside engine tells less than our own backends do.
    pub(crate) fn other_work(&self, other: &Self) -> Option<(&'static str, String, String)> {
        let count = |count: Option<u64>| count.map_or(String::new(), |count| count.to_string());
        let columns = |row: &Self| {
            [
                ("answers_digest", row.answers_digest.clone()),
                ("digest", row.digest.clone()),
                ("assumptions", count(row.assumptions)),
                ("verdict", row.verdict.clone()),
                ("base_enodes", count(row.base_enodes)),
            ]
        };
        let both = columns(self).into_iter().zip(columns(other));
        both.map(|((column, a), (_, b))| (column, a, b))
            .find(|(_, a, b)| a != b && !a.is_empty() && !b.is_empty())
    }

    /// Whether both runs should have done the same work, and have not.
    pub(crate) fn disagrees_with(&self, other: &Self) -> bool {
        self.is_exact() && other.is_exact() && self.other_work(other).is_some()
    }
}

/// The rows of each backend, without those whose `key` some other backend lacks.
pub(crate) fn common<'a, K: Ord>(
    rows: &[&'a Row],
    key: impl Fn(&'a Row) -> K,
) -> Vec<(&'a str, Vec<&'a Row>)> {
    let backends = distinct(rows.iter().copied(), |row| &row.backend);
    let mut counts: BTreeMap<K, usize> = BTreeMap::new();
    rows.iter().for_each(|row| *counts.entry(key(row)).or_default() += 1);
    let own = |backend: &'a str| {
        let is_kept = |row: &&'a Row| row.backend == backend && counts[&key(row)] == backends.len();
        (backend, rows.iter().copied().filter(is_kept).collect())
    };
    backends.iter().copied().map(own).collect()
}

/// The finished runs of exact backends on each problem. The first tells the most about its work.
fn exact_runs(rows: &[Row]) -> impl Iterator<Item = Vec<&Row>> {
    let mut cases: BTreeMap<Case<'_>, Vec<&Row>> = BTreeMap::new();
    for row in rows.iter().filter(|row| row.is_exact()) {
        cases.entry(row.case()).or_default().push(row);
    }
    cases.into_values().map(|mut runs| {
        runs.sort_by_key(|row| (is_peer(&row.backend), row.answers_digest.is_empty()));
        runs
    })
}

/// A message for each finished run that did other work than the first exact backend on its problem.
pub fn disagreements(rows: &[Row]) -> Vec<String> {
    let message = |first: &Row, row: &Row| {
        let (column, a, b) = first.other_work(row)?;
        let backends = format!("{} and {}", first.backend, row.backend);
        let cause =
            if row.detail.is_empty() { String::new() } else { format!(" ({})", row.detail) };
        Some(format!("{backends} disagree on {}: `{column}` is {a} and {b}{cause}", row.title()))
    };
    let of_case = |runs: Vec<&Row>| -> Vec<String> {
        runs[1..].iter().filter_map(|row| message(runs[0], row)).collect()
    };
    exact_runs(rows).flat_map(of_case).collect()
}

/// The rows of the main view for figures, in which a peer's run with wrong answers counts as failed.
pub(crate) fn drawable(rows: &[Row]) -> Vec<Row> {
    let wrong_ones = |runs: Vec<&Row>| -> Vec<Row> {
        let is_wrong = |row: &&&Row| is_peer(&row.backend) && runs[0].disagrees_with(row);
        runs.iter().filter(is_wrong).map(|&row| row.clone()).collect()
    };
    let wrong: Vec<Row> = exact_runs(rows).flat_map(wrong_ones).collect();
    let keys: BTreeSet<_> = wrong.iter().map(Row::key).collect();
    let [mut main, _] = views(rows);
    for row in &mut main {
        if keys.contains(&row.key()) {
            row.status = Status::Error;
        }
    }
    main
}

/// A message for each peer that has finished runs whose answers no other backend confirms.
pub(crate) fn unchecked(rows: &[Row]) -> Vec<String> {
    let can_check = |a: &Row, b: &Row| {
        let both = |column: fn(&Row) -> &str| !column(a).is_empty() && !column(b).is_empty();
        a.backend != b.backend && (both(|row| &row.digest) || both(|row| &row.answers_digest))
    };
    let mut lonely: Vec<&Row> = Vec::new();
    for runs in exact_runs(rows) {
        let is_lonely = |row: &&Row| !runs.iter().any(|other| can_check(row, other));
        lonely.extend(runs.iter().copied().filter(|row| is_peer(&row.backend)).filter(is_lonely));
    }
    let message = |backend: &str| {
        let count = lonely.iter().filter(|row| row.backend == backend).count();
        format!("No other backend has checked the answers of {backend} in {count} of its runs.")
    };
    distinct(&lonely, |row| &row.backend).into_iter().map(message).collect()
}
