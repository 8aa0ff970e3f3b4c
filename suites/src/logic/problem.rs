//! Goals with their axioms.

use serde::{Deserialize, Serialize};

use crate::logic::{Store, TermId};
use crate::text::source::InputError;

/// A formula that is assumed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Axiom {
    /// The formula.
    pub formula: TermId,
    /// The line of the command that it comes from.
    pub line: usize,
}

/// A formula to prove.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Goal {
    /// Its `:named` attribute, or else a name made from that of the file. Unique in the file.
    pub name: String,
    /// The formula.
    pub formula: TermId,
    /// The line of the command that states it.
    pub line: usize,
    /// What is in scope there.
    pub axioms: Vec<Axiom>,
}

/// The contents of one file.
#[derive(Clone, Debug)]
pub struct Theory {
    /// The terms of all goals and axioms.
    pub store: Store,
    /// At least one goal, in the order of the file.
    pub goals: Vec<Goal>,
    /// What was left out. Leaving it out can only lose proofs.
    pub warnings: Vec<InputError>,
}

/// One goal, with all that the prover needs for it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Problem {
    /// The terms.
    pub store: Store,
    /// The goal.
    pub goal: Goal,
    /// Related goals. Only their terms are used; they are not assumed.
    pub pool: Vec<TermId>,
}

impl Theory {
    /// The goal with this index, on its own.
    pub fn problem(&self, goal: usize) -> Problem {
        Problem { store: self.store.clone(), goal: self.goals[goal].clone(), pool: Vec::new() }
    }
}

impl Problem {
    /// Whether contradictory axioms count as a proof. They do for a `check-sat` at which no
    /// assertion stands out as the conjecture, so that any of them could be the negated goal.
    pub fn accepts_any_contradiction(&self) -> bool {
        self.store.satisfiability_checks.contains(&(self.goal.formula, self.goal.line))
    }

    /// Whether the axioms are all that the file asserts. If not, their models may not be the file's.
    #[doc(hidden)]
    pub fn has_every_assertion(&self) -> bool {
        !self.store.meanings.partial_goals.contains(&(self.goal.formula, self.goal.line))
    }
}
