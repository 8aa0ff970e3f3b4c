//! One run of one backend on one problem.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub(crate) const CLONED: &str = "cloned";
pub(crate) const COLORED: &str = "colored";
pub(crate) const MONOCHROME: &str = "monochrome";
pub(crate) const NO_PRUNING: &str = "no-pruning";
pub(crate) const UNSHARED: &str = "unshared";

/// Stands beside `monochrome` wherever its costs do.
pub(crate) const OTHER_WORK: &str = "monochrome does other work: it derives more, meets the e-node \
    budget sooner and then stops, so it can look fastest without being so.";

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
}

/// A problem at a depth.
pub(crate) type Case<'a> = (&'a str, &'a str, Option<u64>);

impl Row {
    /// The suite, problem, depth and backend, which no other row of a run has.
    pub fn key(&self) -> (&str, &str, Option<u64>, &str) {
        (&self.suite, &self.problem, self.depth, &self.backend)
    }

    pub(crate) fn case(&self) -> Case<'_> {
        (&self.suite, &self.problem, self.depth)
    }

    /// What is independent of other runs. The goals of a suite share their axioms and their pool,
    /// so they count as one. Each trace counts by itself.
    pub(crate) fn unit(&self) -> (&str, &str) {
        (&self.suite, if self.depth.is_some() { "" } else { &self.problem })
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

    /// What must be equal on all exact backends.
    pub(crate) fn work(&self) -> (&str, Option<u64>, &str, Option<u64>) {
        (&self.digest, self.assumptions, &self.verdict, self.base_enodes)
    }
}

/// A message for each finished run that did other work than the first exact backend on its problem.
pub fn disagreements(rows: &[Row]) -> Vec<String> {
    let mut first: BTreeMap<Case<'_>, &Row> = BTreeMap::new();
    let exact = rows.iter().filter(|row| row.status == Status::Ok && row.backend != MONOCHROME);
    let message = |row| {
        let other: &Row = first.entry(Row::case(row)).or_insert(row);
        (other.work() != row.work()).then(|| {
            let (title, a, b) = (row.title(), &other.backend, &row.backend);
            format!("{a} and {b} disagree on {title}: digest, assumptions, verdict and base are {:?} and {:?}", other.work(), row.work())
        })
    };
    exact.filter_map(message).collect()
}
