//! How the costs of each backend change with one parameter.

use std::collections::BTreeSet;

use crate::comparison::Metric;
use crate::row::{Problem, Row, Status};
use crate::stats::{geometric_mean, rounded};
use crate::summary::distinct;
use crate::table::Table;

/// The runs that vary one parameter.
pub(crate) struct Sweep<'a> {
    pub parameter: &'a str,
    /// Ascending.
    pub values: Vec<f64>,
    /// Each run with its value.
    runs: Vec<(f64, &'a Row)>,
    pub problems: usize,
    /// The problems that are left out, because some run on them did not finish.
    pub left_out: usize,
}

/// The cost of a backend at one value.
#[derive(Clone, Copy)]
pub(crate) enum Cost {
    Mean(f64),
    Capped,
    Unknown,
}

impl<'a> Sweep<'a> {
    /// Each parameter that has two values or more. Several depths are a sweep even without `--sweep`.
    pub fn all(rows: &'a [Row]) -> Vec<Self> {
        let named = rows.iter().filter_map(Row::swept).map(|swept| swept.0);
        let parameters = distinct(named.chain(["depth"]), |name| name);
        let sweeps = parameters.into_iter().map(|parameter| Self::new(rows, parameter));
        sweeps.filter(|sweep| sweep.values.len() > 1).collect()
    }

    fn new(rows: &'a [Row], parameter: &'a str) -> Self {
        let value = |row: &Row| match parameter {
            "depth" => row.depth.map(|depth| depth as f64),
            _ => row.swept().filter(|swept| swept.0 == parameter).map(|swept| swept.1),
        };
        let mut runs: Vec<(f64, &Row)> =
            rows.iter().filter_map(|row| Some((value(row)?, row))).collect();
        // A backend that finishes nothing must not take every problem away from the others.
        let working: BTreeSet<&str> = runs
            .iter()
            .filter(|run| run.1.status == Status::Ok)
            .map(|run| &*run.1.backend)
            .collect();
        let has_failed = |row: &Row| row.status != Status::Ok && working.contains(&*row.backend);
        let problems = |keeps: &dyn Fn(&Row) -> bool| -> BTreeSet<Problem<'a>> {
            runs.iter().filter(|run| keeps(run.1)).map(|run| run.1.unswept()).collect()
        };
        let all = problems(&|_| true).len();
        let mut failed = problems(&has_failed);
        // A mean over the survivors alone would make a cost seem to fall. So a problem counts at
        // every value or at none, and where none would be left the lines end at the cap.
        if failed.len() == all {
            failed.clear();
        }
        runs.retain(|run| !failed.contains(&run.1.unswept()));
        let mut values: Vec<f64> = runs.iter().map(|run| run.0).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        Self { parameter, values, runs, problems: all - failed.len(), left_out: failed.len() }
    }

    pub fn backends(&self) -> Vec<&str> {
        distinct(&self.runs, |run| &run.1.backend)
    }

    /// Time, memory and e-nodes, in the measures that all finished runs have.
    pub fn metrics(&self) -> [Metric; 3] {
        let rows = || self.runs.iter().map(|run| run.1);
        [Metric::Time.shared_by(rows()), Metric::Bytes.shared_by(rows()), Metric::Enodes]
    }

    pub fn cost(&self, backend: &str, value: f64, metric: Metric) -> Cost {
        let own = self.runs.iter().filter(|run| run.0 == value && run.1.backend == backend);
        if own.clone().any(|run| matches!(run.1.status, Status::Timeout | Status::Oom)) {
            return Cost::Capped;
        }
        let costs: Option<Vec<f64>> = own.map(|run| metric.of(run.1)).collect();
        costs.and_then(geometric_mean).map_or(Cost::Unknown, Cost::Mean)
    }
}

pub(crate) fn table(rows: &[Row]) -> Table {
    let header = ["parameter", "backend", "of", "value", "problems", "geo. mean"];
    let mut table = Table::new(&header, 3);
    for sweep in Sweep::all(rows) {
        for metric in sweep.metrics() {
            for backend in sweep.backends() {
                for &value in &sweep.values {
                    let cost = match sweep.cost(backend, value, metric) {
                        Cost::Mean(mean) => rounded(mean),
                        Cost::Capped => "cap".into(),
                        Cost::Unknown => continue,
                    };
                    let mut cells = vec![sweep.parameter.into(), backend.into(), metric.title()];
                    cells.extend([value.to_string(), sweep.problems.to_string(), cost]);
                    table.rows.push(cells);
                }
            }
        }
    }
    table
}
