//! What one color does in a step: search, ask the closures, apply.
//!
//! A step finds each match once, in the highest color that has it, and applies none before all are
//! found. Matches wait on a stack, which costs memory and makes every color equal to its clone.

mod apply;
mod asking;
pub(crate) mod budget;
pub(crate) mod closures;
mod counting;
mod logging;
pub(crate) mod matches;
mod search;
mod sieve;

use budget::Budget;
use egg::Language;

use crate::analysis::{Analysis, Shared};
use crate::layers::level::Level;
use crate::matching::{Found, QueryId};
use crate::rules::compiled::{InUse, Rules};

/// What a color does with the matches of a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// It applies its own.
    Steps,
    /// It stays as it is, and is searched only for the sake of its descendants.
    PassesOn,
    /// It applies its own, and those that its ancestors pass on.
    Inherits,
}

/// How a search ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Whole,
    /// The budget stopped it. What it found is valid, but it must be made again.
    Cut,
    /// The step would pass [`Budget::max_new_terms`].
    Overflow,
}

/// What the search of one color has to say, beyond its matches.
pub(crate) struct Searched {
    pub ending: Ending,
    /// The rules of which a cap or a limit has dropped a match.
    pub capped: Vec<QueryId>,
    /// Those of them that are over their limit. None of their matches is applied.
    pub over: Vec<QueryId>,
    /// The number of calls of closures.
    pub calls: usize,
    /// One of them may answer otherwise in the next step, even if nothing changes.
    pub has_read_outside: bool,
}

impl Searched {
    pub fn has_all_matches(&self) -> bool {
        self.ending == Ending::Whole && self.capped.is_empty()
    }
}

/// What all colors of a step have in common.
pub(crate) struct Step<'a, L: Language, N: Analysis<L>> {
    pub shared: &'a Shared<L, N>,
    pub rules: &'a Rules<L, N>,
    pub budget: &'a Budget,
    pub closures: InUse,
}

impl<L: Language, N: Analysis<L>> Step<'_, L, N> {
    /// Whether the search of a color builds on what that of its parent has left in its level.
    pub fn needs_ancestors(&self) -> bool {
        self.closures.any() || !self.budget.match_limits().is_empty()
    }

    /// Whether a level has all that, as it is now.
    pub fn can_start_below(&self, level: &Level) -> bool {
        let Rules { version, dynamic_version, .. } = *self.rules;
        (!self.closures.any() || level.has_all_calls(dynamic_version))
            && (self.budget.match_limits().is_empty() || level.current_counts(version).is_some())
    }

    fn found<'w>(&'w self, words: &'w [u32]) -> Found<'w> {
        Found { words, queries: &self.rules.queries }
    }
}
