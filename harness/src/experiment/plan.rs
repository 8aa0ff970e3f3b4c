//! Which rows a run has: each problem at each depth and swept value, on each backend.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, anyhow, ensure};
use plots::Row;
use suites::generate::Workload;

use crate::experiment::inputs::{Content, Input, Inputs};
use crate::experiment::settings::{Settings, Shard};
use crate::experiment::sweep::{Reach, Sweep};

/// A problem under one choice of settings. Every backend gets a row for it.
pub struct Case<'a> {
    pub input: &'a Input,
    /// It names the swept value too, so that each row has a key of its own.
    pub name: String,
    pub depth: Option<u16>,
    pub point: &'a Point,
}

/// The settings at one value of a sweep.
pub struct Point {
    /// `NAME=VALUE`, or empty for the problems that the sweep does not reach.
    label: String,
    pub settings: Settings,
}

/// The point without a sweep, and then those of the sweep.
pub fn points(settings: &Settings) -> Vec<Point> {
    let swept = settings.sweep.iter().flat_map(|sweep| sweep.points(settings));
    let all = std::iter::once((String::new(), settings.clone())).chain(swept);
    all.map(|(label, settings)| Point { label, settings }).collect()
}

impl Case<'_> {
    /// `row` with the names of this case and of `backend`.
    pub fn named(&self, backend: &str, mut row: Row) -> Row {
        row.suite = self.input.suite.clone();
        row.problem = self.name.clone();
        row.depth = self.depth.map(u64::from);
        row.backend = backend.into();
        row.sweep = self.point.label.clone();
        row
    }
}

fn is_goal(input: &Input) -> bool {
    matches!(input.content, Content::Goal { .. } | Content::Unreadable { is_trace: false, .. })
}

fn reaches(sweep: &Sweep, input: &Input) -> bool {
    match (sweep.reach(), &input.content) {
        (Reach::Goals, _) => is_goal(input),
        (Reach::Everything, _) | (Reach::RuleFiles, Content::Rules(_)) => true,
        (Reach::Generated, Content::Generated(workload)) => {
            workload.parameters().any(|name| name == sweep.parameter())
        }
        _ => false,
    }
}

/// The generated workload of a case, which the sweep may have changed.
pub fn workload(original: &Workload, point: &Point) -> Result<Workload> {
    match point.settings.sweep.as_ref().map(Sweep::reach) {
        Some(Reach::Generated) if !point.label.is_empty() => format!("{original}:{}", point.label)
            .parse()
            .map_err(|cause| anyhow!("--sweep: {cause}")),
        _ => Ok(original.clone()),
    }
}

fn name(input: &Input, point: &Point) -> Result<String> {
    let sweep = point.settings.sweep.as_ref().filter(|_| !point.label.is_empty());
    Ok(match (sweep, &input.content) {
        (None, _) => input.name.clone(),
        (Some(sweep), _) if sweep.parameter() == "depth" => input.name.clone(),
        (Some(sweep), Content::Generated(original)) if sweep.reach() == Reach::Generated => {
            workload(original, point)?.to_string()
        }
        (Some(_), _) => format!("{}:{}", input.name, point.label),
    })
}

/// All backends and swept values of a problem stay in one shard, so that each ratio and each line
/// comes from one machine.
pub fn cases<'a>(
    inputs: &'a Inputs,
    points: &'a [Point],
    shard: Option<Shard>,
) -> Result<Vec<Case<'a>>> {
    let sweep = points[0].settings.sweep.as_ref();
    if let Some(sweep) = sweep {
        ensure!(
            inputs.items.iter().any(|input| reaches(sweep, input)),
            "--sweep: `{}` means nothing to any of these problems",
            sweep.parameter()
        );
    }
    let mut cases = Vec::new();
    for (at, point) in points.iter().enumerate() {
        let is_swept = |input: &Input| sweep.is_some_and(|sweep| reaches(sweep, input));
        for input in inputs.items.iter().filter(|input| is_swept(input) == (at > 0)) {
            let name = name(input, point)?;
            let depths = match is_goal(input) {
                true => point.settings.depths.iter().copied().map(Some).collect(),
                false => vec![None],
            };
            cases.extend(depths.into_iter().map(|depth| Case {
                input,
                name: name.clone(),
                depth,
                point,
            }));
        }
    }
    // Two suites that differ only in the swept parameter have become one.
    let mut seen = BTreeSet::new();
    cases.retain(|case| seen.insert((&case.input.suite, case.name.clone(), case.depth)));
    let Shard { index, count } = shard.unwrap_or(Shard { index: 1, count: 1 });
    // Dealing depth by depth keeps the deepest runs from all landing in one shard.
    cases.sort_by_key(|case| case.depth);
    let mut hands = BTreeMap::new();
    cases.retain(|case| {
        let depth = case.depth.filter(|_| sweep.is_none());
        let dealt = hands.len();
        let hand = *hands.entry((&case.input.suite, &case.input.name, depth)).or_insert(dealt);
        hand % count as usize == index as usize - 1
    });
    Ok(cases)
}
