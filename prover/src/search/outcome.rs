//! How an attempt ended.

use std::collections::BTreeMap;

use congruence::{Color, Size};
use dashu_int::IBig;
use suites::Problem;
use suites::logic::FunctionId;

use super::cases::{Cases, Printer};

/// What an attempt found out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The goal follows from the axioms.
    Proved,
    /// No proof was found. The goal may be true or false.
    Unknown,
    /// Anything would follow from the axioms, so the goal does not count as proved.
    ContradictoryAxioms,
}

/// Why an attempt ended. Of several reasons, the last in this list is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum StopReason {
    /// No rule can add anything, and nothing is left to split.
    Saturated,
    /// There was more to split.
    Depth,
    /// The last step still changed something.
    Steps,
    /// A split was not made for lack of assumptions.
    Assumptions,
    /// A color had too many e-nodes.
    Nodes,
    /// The root became contradictory.
    Contradiction,
}

impl StopReason {
    /// Its name in `results.csv`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Saturated => "saturated",
            Self::Depth => "depth",
            Self::Steps => "steps",
            Self::Assumptions => "assumptions",
            Self::Nodes => "enodes",
            Self::Contradiction => "contradiction",
        }
    }
}

/// The result of an attempt.
pub struct Outcome {
    /// What it found out.
    pub verdict: Verdict,
    /// Why it ended.
    pub stop_reason: StopReason,
    /// The e-nodes of the root before the first assumption.
    pub base_nodes: usize,
    pub(crate) cases: Cases,
    pub(crate) literals: BTreeMap<FunctionId, IBig>,
    /// The signs of arithmetic, some of which the caller's problem may lack.
    pub(crate) operators: BTreeMap<FunctionId, &'static str>,
    /// The operators that say where a hypothesis holds.
    pub(crate) markers: Vec<FunctionId>,
}

impl Outcome {
    /// The number of colors that were made.
    pub fn assumptions(&self) -> usize {
        self.cases.cases.len() - 1
    }

    pub(crate) fn printer<'a>(&'a self, problem: &'a Problem) -> Printer<'a> {
        Printer {
            store: &problem.store,
            literals: &self.literals,
            operators: &self.operators,
            cases: &self.cases,
        }
    }

    /// Each color that is still open, with its assumption.
    pub fn open_cases<'a>(
        &'a self,
        problem: &'a Problem,
    ) -> impl Iterator<Item = (String, Color)> + 'a {
        self.cases.open().map(|color| (self.printer(problem).assumption(color), color))
    }

    /// Each case that a depth-first attempt dropped while it was open, with its last size.
    pub fn dropped_cases<'a>(
        &'a self,
        problem: &'a Problem,
    ) -> impl Iterator<Item = (String, Size)> + 'a {
        self.cases
            .dropped
            .iter()
            .map(|&(color, size)| (self.printer(problem).assumption(color), size))
    }

    /// For an outcome of [`prove`](crate::prove): the cases that proved the goal, or that show
    /// what is left open, one on each line.
    pub fn case_tree(&self, problem: &Problem) -> String {
        self.printer(problem).tree()
    }
}
