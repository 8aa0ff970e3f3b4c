//! Pairs the runs of two backends, and accounts for every problem that a ratio leaves out.

use std::collections::{BTreeMap, BTreeSet};

use crate::profile::Phase;
use crate::row::{Case, EXPLORATION, Row, Status};
use crate::stats::{Spread, geometric_mean};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Metric {
    Time,
    Bytes,
    Overhead,
    Enodes,
    /// Stands in for `Time` on both sides, if one is a program that does not time itself.
    ProcessTime,
    /// Stands in for `Bytes` in the same way.
    Resident,
    Phase(Phase),
}

impl Metric {
    pub const MAIN: [Self; 3] = [Self::Time, Self::Bytes, Self::Overhead];

    pub fn name(self) -> &'static str {
        match self {
            Self::Time => "run time",
            Self::Bytes => "peak heap",
            Self::Overhead => "e-nodes per assumption",
            Self::Enodes => "stored e-nodes",
            Self::ProcessTime => "whole-process time",
            Self::Resident => "peak resident size",
            Self::Phase(phase) => phase.name(),
        }
    }

    pub fn unit(self) -> &'static str {
        match self {
            Self::Time | Self::ProcessTime | Self::Phase(_) => " (s)",
            Self::Bytes | Self::Resident => " (bytes)",
            Self::Overhead | Self::Enodes => "",
        }
    }

    pub fn is_time(self) -> bool {
        matches!(self, Self::Time | Self::ProcessTime | Self::Phase(_))
    }

    pub fn title(self) -> String {
        format!("{}{}", self.name(), self.unit())
    }

    /// Begins the names of its figures. A stand-in takes the place of the figure that it stands for.
    pub fn stem(self) -> &'static str {
        match self {
            Self::Time | Self::ProcessTime | Self::Phase(_) => "time",
            Self::Bytes | Self::Resident => "bytes",
            Self::Overhead => "overhead",
            Self::Enodes => "enodes",
        }
    }

    /// The value of a run that finished.
    pub fn of(self, row: &Row) -> Option<f64> {
        let value = match self {
            Self::Time => row.wall_seconds,
            Self::Bytes => row.peak_bytes.map(|bytes| bytes as f64),
            Self::Overhead => row.overhead_per_assumption(),
            Self::Enodes => row.total_enodes.map(|count| count as f64),
            Self::ProcessTime => row.process_seconds,
            Self::Resident => row.peak_rss_bytes.map(|bytes| bytes as f64),
            Self::Phase(phase) => row.profile.as_ref().map(|it| it.seconds[phase as usize]),
        };
        value.filter(|_| row.status == Status::Ok)
    }

    /// This measure, unless some finished run has only that of its whole process.
    pub fn shared_by<'a>(self, mut rows: impl Iterator<Item = &'a Row>) -> Self {
        let whole = match self {
            Self::Time => Self::ProcessTime,
            Self::Bytes => Self::Resident,
            _ => return self,
        };
        if rows.any(|row| self.of(row).is_none() && whole.of(row).is_some()) { whole } else { self }
    }
}

fn count_problems<'a>(rows: impl Iterator<Item = &'a Row>) -> usize {
    rows.map(Row::unswept).collect::<BTreeSet<_>>().len()
}

/// The runs of a baseline and of a subject on the same problems.
pub(crate) struct Comparison<'a> {
    pub baseline: &'a str,
    pub subject: &'a str,
    /// Without the runs that are known to have too few assumptions, and those that disagree.
    pub pairs: Vec<(&'a Row, &'a Row)>,
    pub too_few_assumptions: usize,
    disputed: usize,
}

impl<'a> Comparison<'a> {
    /// `None` if the two backends have no problem in common.
    pub fn new(
        rows: &'a [Row],
        baseline: &'a str,
        subject: &'a str,
        min_assumptions: u64,
    ) -> Option<Self> {
        let of = |backend| rows.iter().filter(move |row| row.backend == backend);
        let subjects: BTreeMap<Case<'_>, &Row> = of(subject).map(|row| (row.case(), row)).collect();
        let mut pairs: Vec<_> =
            of(baseline).filter_map(|row| Some((row, *subjects.get(&row.case())?))).collect();
        if pairs.is_empty() {
            return None;
        }
        let mut drop = |is_dropped: &dyn Fn(&Row, &Row) -> bool| {
            count_problems(pairs.extract_if(.., |(a, b)| is_dropped(a, b)).map(|pair| pair.0))
        };
        let disputed = drop(&Row::disagrees_with);
        let too_few_assumptions =
            drop(&|a, b| a.assumptions.or(b.assumptions).is_some_and(|it| it < min_assumptions));
        Some(Self { baseline, subject, pairs, too_few_assumptions, disputed })
    }

    /// The problems with assumptions, or if there are none, those without.
    pub fn preferably_split(rows: &'a [Row], baseline: &'a str, subject: &'a str) -> Option<Self> {
        let split = Self::new(rows, baseline, subject, 1).filter(|it| !it.pairs.is_empty());
        split.or_else(|| Self::without_assumptions(rows, baseline, subject))
    }

    /// Only the problems that are known to make no assumption. `None` if there are none.
    pub fn without_assumptions(
        rows: &'a [Row],
        baseline: &'a str,
        subject: &'a str,
    ) -> Option<Self> {
        let mut all = Self::new(rows, baseline, subject, 0)?;
        // The attempts of an exploration make assumptions that its row does not count.
        all.pairs
            .retain(|(a, b)| a.assumptions.or(b.assumptions) == Some(0) && a.suite != EXPLORATION);
        (!all.pairs.is_empty()).then_some(all)
    }

    pub fn within(&self, suite: &str) -> Self {
        let pairs = self.pairs.iter().copied().filter(|pair| pair.0.suite == suite).collect();
        Self { pairs, ..*self }
    }

    pub fn without_ooms(&self) -> Self {
        let has_memory = |(a, b): &(&Row, &Row)| ![a.status, b.status].contains(&Status::Oom);
        Self { pairs: self.pairs.iter().copied().filter(has_memory).collect(), ..*self }
    }

    /// Time, memory and e-nodes, in measures that mean the same on both sides.
    pub fn metrics(&self) -> [Metric; 3] {
        Metric::MAIN.map(|metric| metric.shared_by(self.pairs.iter().flat_map(|&(a, b)| [a, b])))
    }

    pub fn problems(&self) -> usize {
        self.count(|_, _| true)
    }

    /// The problems that have such a pair of runs.
    pub fn count(&self, is_counted: impl Fn(&Row, &Row) -> bool) -> usize {
        count_problems(self.pairs.iter().filter(|(a, b)| is_counted(a, b)).map(|pair| pair.0))
    }

    /// For each problem, one of its runs and the baseline's cost over the subject's, where both are
    /// positive. A problem that was run at several depths or values has the mean of their ratios.
    pub fn ratios(&self, metric: Metric) -> impl Iterator<Item = (&'a Row, f64)> {
        let mut problems = BTreeMap::new();
        for &(baseline, subject) in &self.pairs {
            if let Some((a, b)) = metric.of(baseline).zip(metric.of(subject))
                && a.min(b) > 0.0
            {
                problems.entry(baseline.unswept()).or_insert((baseline, Vec::new())).1.push(a / b);
            }
        }
        problems.into_values().filter_map(|(row, ratios)| Some((row, geometric_mean(ratios)?)))
    }

    pub fn spread(&self, metric: Metric) -> Option<Spread> {
        Spread::of_units(self.ratios(metric).map(|(row, ratio)| (row.unit(), ratio)))
    }

    /// The problems on which the subject costs more, in any of their runs.
    pub fn losses(&self, metric: Metric) -> usize {
        self.count(|a, b| metric.of(a).zip(metric.of(b)).is_some_and(|(a, b)| b > a))
    }

    /// Each reason to leave problems out of a ratio, with their number.
    pub fn left_out(&self) -> Vec<(String, usize)> {
        let Self { baseline, subject, .. } = self;
        let mut reasons = vec![
            ("ratios with assumptions: no case split".to_string(), self.too_few_assumptions),
            ("all ratios: the answers differ".to_string(), self.disputed),
        ];
        let statuses: BTreeSet<_> = self.pairs.iter().map(|(a, b)| (a.status, b.status)).collect();
        for (first, second) in statuses.into_iter().filter(|&it| it != (Status::Ok, Status::Ok)) {
            reasons.push((
                format!("all ratios: {baseline} {}, {subject} {}", first.name(), second.name()),
                self.count(|a, b| (a.status, b.status) == (first, second)),
            ));
        }
        for metric in self.metrics() {
            let lacks = |row: &Row| row.assumptions != Some(0) && metric.of(row).is_none();
            let are_done = |a: &Row, b: &Row| (a.status, b.status) == (Status::Ok, Status::Ok);
            let advice = if metric == Metric::ProcessTime { " (see --as-traces)" } else { "" };
            for (who, side) in [(baseline, 0), (subject, 1)] {
                reasons.push((
                    format!("{}: not measured on {who}{advice}", metric.name()),
                    self.count(|a, b| are_done(a, b) && lacks([a, b][side])),
                ));
            }
        }
        for (who, signs) in [
            (self.subject, (true, false)),
            (self.baseline, (false, true)),
            ("both", (false, false)),
        ] {
            let is_positive = |row: &Row| Metric::Overhead.of(row).map(|overhead| overhead > 0.0);
            let count = self.count(|a, b| is_positive(a).zip(is_positive(b)) == Some(signs));
            reasons.push((format!("e-node ratio: overhead of zero or less on {who}"), count));
        }
        reasons.retain(|&(_, count)| count > 0);
        reasons
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(problem: &str, backend: &str, status: Status, assumptions: u64, total: u64) -> Row {
        let done = |value| (status == Status::Ok).then_some(value);
        Row {
            problem: problem.into(),
            backend: backend.into(),
            status,
            assumptions: done(assumptions),
            base_enodes: done(100),
            total_enodes: done(total),
            wall_seconds: Some(1.0),
            peak_bytes: Some(1),
            ..Row::default()
        }
    }

    #[test]
    fn every_problem_is_in_the_ratio_or_has_a_reason() {
        let rows = [
            run("eightfold", "a", Status::Ok, 4, 420),
            run("eightfold", "b", Status::Ok, 4, 140),
            run("loss", "a", Status::Ok, 2, 110),
            run("loss", "b", Status::Ok, 2, 120),
            run("unsplit", "a", Status::Ok, 0, 100),
            run("unsplit", "b", Status::Ok, 0, 100),
            run("free", "a", Status::Ok, 2, 300),
            run("free", "b", Status::Ok, 2, 100),
            run("slow", "a", Status::Timeout, 0, 0),
            run("slow", "b", Status::Ok, 9, 900),
        ];
        let comparison = Comparison::new(&rows, "a", "b", 1).unwrap();
        let spread = comparison.spread(Metric::Overhead).unwrap();
        assert_eq!((spread.count, comparison.losses(Metric::Overhead)), (2, 1));
        assert!((spread.geometric_mean - 2.0).abs() < 1e-12);
        let reasons = [
            "ratios with assumptions: no case split",
            "all ratios: a timeout, b ok",
            "e-node ratio: overhead of zero or less on b",
        ];
        assert_eq!(comparison.left_out(), reasons.map(|reason| (reason.to_string(), 1)));
    }

    #[test]
    fn a_whole_process_is_set_only_against_a_whole_process() {
        let ours = Row { process_seconds: Some(3.0), ..run("p", "a", Status::Ok, 1, 200) };
        let theirs = Row {
            backend: "b".into(),
            wall_seconds: None,
            process_seconds: Some(6.0),
            ..ours.clone()
        };
        let rows = [ours, theirs];
        let comparison = Comparison::new(&rows, "a", "b", 1).unwrap();
        assert_eq!(comparison.metrics()[..2], [Metric::ProcessTime, Metric::Bytes]);
        assert!(
            (comparison.spread(Metric::ProcessTime).unwrap().geometric_mean - 0.5).abs() < 1e-12
        );
    }

    #[test]
    fn a_problem_counts_once_however_many_values_it_was_run_at() {
        let at = |value: u64, backend, total| Row {
            sweep: format!("root={value}"),
            ..run(&format!("wide:root={value}:colors=2"), backend, Status::Ok, 1, total)
        };
        let rows = [at(6, "a", 120), at(6, "b", 110), at(60, "a", 180), at(60, "b", 110)];
        let spread = Comparison::new(&rows, "a", "b", 1).unwrap().spread(Metric::Overhead).unwrap();
        assert_eq!((spread.count, spread.units), (1, 1));
        assert!((spread.geometric_mean - 4.0).abs() < 1e-12);
    }
}
