//! What all colors of a step have in common.

use egg::Language;

use super::budget::Budget;
use crate::analysis::{Analysis, Shared};
use crate::layers::level::Level;
use crate::matching::Found;
use crate::rules::compiled::{InUse, Rules};

pub(crate) struct Step<'a, L: Language, N: Analysis<L>> {
    pub shared: &'a Shared<L, N>,
    pub rules: &'a Rules<L, N>,
    pub budget: &'a Budget,
    closures: InUse,
}

impl<'a, L: Language, N: Analysis<L>> Step<'a, L, N> {
    pub fn new(shared: &'a Shared<L, N>, rules: &'a Rules<L, N>, budget: &'a Budget) -> Self {
        Self { shared, rules, budget, closures: rules.closures_in_use() }
    }

    pub fn closures(&self) -> InUse {
        self.closures
    }

    /// Whether the search of a color builds on the calls or the counts of its parent.
    pub fn needs_ancestors(&self) -> bool {
        self.closures.any() || !self.budget.match_limits().is_empty()
    }

    /// Whether a level has those calls and counts, as it is now.
    pub fn can_start_below(&self, level: &Level) -> bool {
        let Rules { version, dynamic_version, .. } = *self.rules;
        (!self.closures.any() || level.has_all_calls(dynamic_version))
            && (self.budget.match_limits().is_empty() || level.current_counts(version).is_some())
    }

    /// Splits words into their matches.
    pub(super) fn found<'w>(&'w self, words: &'w [u32]) -> Found<'w> {
        Found { words, queries: &self.rules.queries }
    }
}
