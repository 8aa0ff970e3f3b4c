//! Budgets and strategy. None depends on time or memory.

use serde::{Deserialize, Serialize};

/// The line of an axiom that is a lemma of our own.
pub(crate) const FOUND: usize = 0;

/// How one attempt at a proof goes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// The levels of case splits below induction.
    pub depth: usize,
    /// The levels of nested induction; 0 for none.
    pub induction_depth: usize,
    /// The most steps before the first assumption.
    pub root_steps: usize,
    /// The most steps after each level.
    pub split_steps: usize,
    /// The most colors to make.
    pub max_assumptions: usize,
    /// A color that sees more e-nodes, or is about to, is given up. The root stops saturating at a quarter of this.
    pub max_nodes: usize,
    /// Levels of splits are cut so that all open colors together see about this many e-nodes.
    pub max_total_nodes: usize,
    /// A color whose step would make more terms than this is given up before it takes the step.
    /// This is what bounds the memory of a step.
    #[serde(default)]
    pub max_new_terms: Option<usize>,
    /// The order in which cases are visited.
    #[serde(default)]
    pub order: Order,
    pub(crate) strategy: Strategy,
}

/// The order in which an attempt visits its cases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Order {
    /// Level by level. All open cases stay, and what siblings agree on is lifted.
    #[default]
    BreadthFirst,
    /// Each case is visited and dropped, so only a chain of contexts is alive. Only a contradiction
    /// or the goal is lifted.
    DepthFirst,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Strategy {
    pub aim: Aim,
    /// Use definitions from right to left too, as other equations are.
    pub folds: bool,
    /// Instantiate a lemma or a hypothesis as soon as a small part of it is present.
    pub eager: bool,
    pub best_by: Preference,
    /// Keep a color until it is over the budget, even if its growth says that it soon will be.
    #[serde(default)]
    pub ignores_growth: bool,
    /// Make the other splits too, not only the best.
    pub takes_detours: bool,
    /// Start induction only on this one of the candidate variables.
    pub first_variable: Option<usize>,
    /// Use each equation only from left to right. Those that we find have their larger side first.
    #[serde(default)]
    pub orients: bool,
    /// Follow fields to any depth, to find a value that contains itself.
    #[serde(default)]
    pub finds_cycles: bool,
    /// Before cases are nested, try each split alone, and lift what its cases agree on.
    #[serde(default)]
    pub lifts: bool,
    /// Where an axiom has `:pattern`s, use those in place of triggers of our own choice.
    #[serde(default)]
    pub follows_triggers: bool,
}

impl Strategy {
    /// The plainest search for a proof.
    pub const REFUTE: Self = Self {
        aim: Aim::Refute,
        folds: false,
        eager: false,
        best_by: Preference::Conditions,
        ignores_growth: true,
        takes_detours: false,
        first_variable: None,
        orients: false,
        finds_cycles: false,
        lifts: false,
        follows_triggers: false,
    };

    /// Whether integers get a solver. The experiment only folds literals, so that its workload
    /// stays comparable between releases.
    pub fn calculates(self) -> bool {
        self.aim != Aim::Explore
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Aim {
    /// Assume the premises of the goal, and go on after the proof.
    Explore,
    /// Assume that the goal is false, and stop at the contradiction.
    Refute,
    /// Assume nothing of the goal.
    CheckAxioms,
}

/// Which split is best, among those that evaluating the goal leads to. Ties go to the smaller term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Preference {
    Smallest,
    /// The condition of an `ite`, before any argument of a function.
    Conditions,
    /// The fewest e-nodes away from the goal.
    Nearest,
}

impl Settings {
    /// The experiment of the paper: equations in both directions, every split that is blocked, and
    /// no stop at the proof.
    pub fn experiment(depth: usize) -> Self {
        Self {
            depth,
            induction_depth: 1,
            root_steps: 12,
            split_steps: 4,
            max_assumptions: 1000,
            max_total_nodes: 160_000,
            max_nodes: 4000,
            max_new_terms: Some(32_000),
            order: Order::BreadthFirst,
            strategy: Strategy {
                aim: Aim::Explore,
                folds: true,
                eager: false,
                best_by: Preference::Conditions,
                ignores_growth: false,
                takes_detours: true,
                first_variable: None,
                orients: false,
                finds_cycles: false,
                lifts: false,
                follows_triggers: false,
            },
        }
    }
}
