//! Rebuilding and stepping.

use std::sync::Arc;

use egg::Language;

use super::ColoredEGraph;
use crate::analysis::Analysis;
use crate::clock::Instant;
use crate::matching::QueryId;
use crate::rules::compiled::Rules;
use crate::rules::guests::Guests;
use crate::rules::kit::Kit;
use crate::rules::rewrite::Rewrite;
use crate::schedule::{Outcome, Request};
use crate::step::budget::{Budget, UNLIMITED};
use crate::step::tally::OverturnedGuard;

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Restores congruence in every color that has changed, and in its descendants.
    ///
    /// Queries need this after [`add`](Self::add) or [`union`](Self::union). It pays once for each
    /// such color, in proportion to that color's difference, however the changes were interleaved.
    #[inline]
    pub fn rebuild(&mut self) {
        self.rebuild_within(&UNLIMITED);
    }

    #[inline]
    pub(crate) fn rebuild_within(&mut self, budget: &Budget) {
        self.change_within(budget, |editor| editor.rebuild());
        if self.shared.journal.is_some() {
            self.read_ahead();
        }
    }

    pub(crate) fn rebuild_until(&mut self, deadline: Option<Instant>) {
        let mut budget = Budget::unlimited();
        budget.limit_time(deadline);
        self.rebuild_within(&budget);
    }

    /// Makes all analysis stop at `deadline` too, and returns the deadline that held before.
    pub(crate) fn set_deadline(&mut self, deadline: Option<Instant>) -> Option<Instant> {
        let outer = self.shared.deadline;
        self.shared.deadline = outer.into_iter().chain(deadline).min();
        outer
    }

    pub(crate) fn restore_deadline(&mut self, outer: Option<Instant>) {
        self.shared.deadline = outer;
    }

    pub(crate) fn has_unfinished_analysis(&self) -> bool {
        N::ACTIVE && !self.shared.unfinished().is_empty()
    }

    /// The guards that held in an ancestor of a color and have failed in that color, by color.
    ///
    /// Such a guard rests on what was not known yet, as "`x` is not known to be 0" does. The color
    /// has inherited the conclusion, so it may hold false equalities.
    ///
    /// A color that is entered so often that it gets a working graph of its own inherits only
    /// conclusions, as a clone would. It does not report the guards of its ancestors, and nor do
    /// its descendants. To audit guards, switch that off with
    /// [`set_keeping_budget(0)`](Self::set_keeping_budget).
    pub fn overturned_guards(&self) -> impl Iterator<Item = OverturnedGuard> + '_ {
        self.overturned.iter().copied()
    }

    /// Compiles the rules of a run, as far as no earlier step has. Must precede each step, because a
    /// hook may have run other rules in between.
    #[inline]
    pub(crate) fn admit(&mut self, guests: &mut Guests<'_, L, N>) {
        if self.rules.have_piled_up(self.shared.tuning) {
            Arc::make_mut(&mut self.rules).tidy();
            self.change(|editor| editor.forget_rules());
        }
        if !guests.are_numbered_by(self.rules.numbering()) {
            let rewrites = guests.rewrites();
            let known = self.rules.known(rewrites).or_else(|| self.take_kit(rewrites));
            let ids = known.unwrap_or_else(|| self.compile(rewrites));
            guests.set_ids(self.rules.numbering(), ids);
        }
    }

    fn compile(&mut self, rewrites: &[&Rewrite<L, N>]) -> Vec<QueryId> {
        let rules = Arc::make_mut(&mut self.rules);
        rules.note_run_of(rewrites.len());
        let mut journal = self.shared.journal();
        rewrites
            .iter()
            .map(|rewrite| rules.guest(rewrite, (&self.shared.operators, journal.as_deref_mut())))
            .collect()
    }

    /// Shares the compiled rules of other e-graphs, if this one is small and has none of its own.
    fn take_kit(&mut self, rewrites: &[&Rewrite<L, N>]) -> Option<Vec<QueryId>> {
        let is_bare = self.rules.is_bare() && self.queries.queries.is_empty();
        let max_work = self.shared.tuning.rows_per_rule * rewrites.len();
        let may_share =
            is_bare && self.shared.tuning.sharing_rules && self.shared.journal.is_none();
        if !may_share || !self.schedule_mut().can_renumber(max_work) {
            return None;
        }
        let kit = Kit::of(rewrites);
        self.change(|editor| editor.reader().leave_all());
        let numbers = self.shared.operators.renumber_after(kit.operators(rewrites));
        self.change(|editor| editor.renumber(&numbers));
        self.rules = kit.rules.clone();
        Some(kit.ids.clone())
    }

    /// Takes a step with the e-graph's own rules and with `guests`, which are those of a run.
    pub(crate) fn step(
        &mut self,
        guests: &[QueryId],
        request: &Request<'_>,
        budget: &Budget,
    ) -> Outcome {
        Rules::activate(&mut self.rules, guests);
        if self.shared.operators.is_loose() && !self.rules.are_literal {
            Arc::make_mut(&mut self.rules).are_literal = true;
        }
        let outcome = self.change_within(budget, |editor| editor.step(request));
        if !outcome.tally.capped().is_empty() {
            Arc::make_mut(&mut self.rules).retry(outcome.tally.capped());
        }
        self.overturned.extend(outcome.tally.overturned());
        #[cfg(feature = "monochrome")]
        self.hoist_nodes_if_monochrome(&outcome.changed);
        outcome
    }
}
