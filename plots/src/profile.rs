//! Where the time of a run goes, and how its heap grows.

use serde::{Deserialize, Serialize};

use crate::backend::MONOCHROME;
use crate::row::{Row, Status, common};
use crate::stats::rounded;
use crate::table::Table;

/// What a backend is doing, or that it is waiting for its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Making and dropping contexts.
    Branching,
    /// Taking rules, terms and unions.
    Adding,
    /// Searching, applying, and restoring congruence at the end of each step.
    Steps,
    /// Restoring congruence after the caller's changes.
    Rebuilding,
    /// Answering questions.
    Queries,
    /// The time between the calls: the prover's own, or that of reading a trace's commands.
    Prover,
}

impl Phase {
    pub(crate) const ALL: [Self; 6] =
        [Self::Branching, Self::Adding, Self::Steps, Self::Rebuilding, Self::Queries, Self::Prover];

    pub(crate) fn name(self) -> &'static str {
        ["branching", "adding", "steps", "rebuilding", "queries", "prover"][self as usize]
    }
}

/// The measurements of a run that was made only to be profiled.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    /// By [`Phase`].
    pub seconds: [f64; 6],
    /// The live bytes at the end of each of some equal parts of the run.
    pub heap: Vec<u64>,
}

impl Profile {
    pub(crate) fn total_seconds(&self) -> f64 {
        self.seconds.iter().sum()
    }

    /// The live bytes when `share` of the run is over.
    pub(crate) fn heap_at(&self, share: f64) -> Option<u64> {
        let part = (share * self.heap.len() as f64).ceil() as usize;
        self.heap.get(part.checked_sub(1)?).copied()
    }
}

/// The profiles of each backend that has any, on the problems for which all these backends have one.
pub(crate) fn profiles(rows: &[Row]) -> Vec<(&str, Vec<&Profile>)> {
    fn of(row: &Row) -> Option<&Profile> {
        row.profile.as_ref().filter(|_| row.status == Status::Ok)
    }
    let profiled: Vec<&Row> = rows.iter().filter(|row| of(row).is_some()).collect();
    let mut groups = common(&profiled, Row::case);
    groups.retain(|(_, rows)| !rows.is_empty());
    groups
        .into_iter()
        .map(|(name, rows)| (name, rows.into_iter().filter_map(of).collect()))
        .collect()
}

pub(crate) fn seconds_in(phase: Phase, profiles: &[&Profile]) -> f64 {
    profiles.iter().map(|profile| profile.seconds[phase as usize]).sum()
}

pub(crate) fn table(rows: &[Row]) -> Table {
    let phases = Phase::ALL.map(|phase| format!("{} (s)", phase.name()));
    let phases = phases.iter().map(|title| &**title);
    let header: Vec<&str> =
        ["backend", "runs"].into_iter().chain(phases).chain(["all (s)", "note"]).collect();
    let mut table = Table::new(&header, 1);
    for (backend, profiles) in profiles(rows) {
        let seconds = Phase::ALL.map(|phase| seconds_in(phase, &profiles));
        let mut cells = vec![backend.into(), profiles.len().to_string()];
        cells.extend(seconds.into_iter().chain([seconds.iter().sum()]).map(rounded));
        cells.push(if backend == MONOCHROME { "other work" } else { "" }.into());
        table.rows.push(cells);
    }
    table
}
