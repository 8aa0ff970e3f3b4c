//! Pairs the runs of two backends, and accounts for every problem that a ratio leaves out.

use std::collections::BTreeMap;

use crate::row::{Case, EXPLORATION, Row, Status};
use crate::stats::Spread;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Metric {
    Time,
    Bytes,
    Overhead,
}

impl Metric {
    pub const ALL: [Self; 3] = [Self::Time, Self::Bytes, Self::Overhead];

    pub fn name(self) -> &'static str {
        match self {
            Self::Time => "run time",
            Self::Bytes => "peak heap",
            Self::Overhead => "e-nodes per assumption",
        }
    }

    pub fn unit(self) -> &'static str {
        match self {
            Self::Time => " (s)",
            Self::Bytes => " (bytes)",
            Self::Overhead => "",
        }
    }

    /// The value of a run that finished.
    pub fn of(self, row: &Row) -> Option<f64> {
        let value = match self {
            Self::Time => row.wall_seconds,
            Self::Bytes => row.peak_bytes.map(|bytes| bytes as f64),
            Self::Overhead => row.overhead_per_assumption(),
        };
        value.filter(|_| row.status == Status::Ok)
    }
}

/// The runs of a baseline and of a subject on the same problems.
pub(crate) struct Comparison<'a> {
    pub baseline: &'a str,
    pub subject: &'a str,
    /// Without the problems that are known to have too few assumptions.
    pub pairs: Vec<(&'a Row, &'a Row)>,
    pub too_few_assumptions: usize,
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
        let all = pairs.len();
        pairs.retain(|(a, b)| {
            a.assumptions.or(b.assumptions).is_none_or(|count| count >= min_assumptions)
        });
        (all > 0).then(|| Self { baseline, subject, too_few_assumptions: all - pairs.len(), pairs })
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

    pub fn values(&self, metric: Metric) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.pairs.iter().filter_map(move |(a, b)| metric.of(a).zip(metric.of(b)))
    }

    /// Of the baseline over the subject, where both are positive.
    pub fn spread(&self, metric: Metric) -> Option<Spread> {
        Spread::of_units(self.pairs.iter().filter_map(|(baseline, subject)| {
            let (a, b) = metric.of(baseline).zip(metric.of(subject))?;
            (a > 0.0 && b > 0.0).then(|| (baseline.unit(), a / b))
        }))
    }

    /// The problems on which the subject costs more.
    pub fn losses(&self, metric: Metric) -> usize {
        self.values(metric).filter(|(a, b)| b > a).count()
    }

    /// Each reason to leave problems out of a ratio, with their number.
    pub fn left_out(&self) -> Vec<(String, usize)> {
        let mut reasons =
            vec![("ratios with assumptions: no case split".to_string(), self.too_few_assumptions)];
        let mut unfinished: BTreeMap<(Status, Status), usize> = BTreeMap::new();
        for (a, b) in
            self.pairs.iter().filter(|(a, b)| (a.status, b.status) != (Status::Ok, Status::Ok))
        {
            *unfinished.entry((a.status, b.status)).or_default() += 1;
        }
        for ((a, b), count) in unfinished {
            let (baseline, subject) = (self.baseline, self.subject);
            reasons.push((
                format!("all ratios: {baseline} {}, {subject} {}", a.name(), b.name()),
                count,
            ));
        }
        for (who, signs) in [
            (self.subject, (true, false)),
            (self.baseline, (false, true)),
            ("both", (false, false)),
        ] {
            let count =
                self.values(Metric::Overhead).filter(|&(a, b)| (a > 0.0, b > 0.0) == signs).count();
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
}
