//! Rebuilding and stepping.

use std::sync::Arc;

use congruence::Progress;
use egg::Language;

use super::ColoredEGraph;
use crate::analysis::Analysis;
use crate::matching::QueryId;
use crate::rules::compiled::Rules;
use crate::rules::kit::Kit;
use crate::rules::rewrite::Rewrite;
use crate::schedule::{Outcome, Request};
use crate::step::budget::{Budget, UNLIMITED};
use crate::step::matches::OverturnedGuard;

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
        self.change_within(budget, |schedule, context| schedule.rebuild(context));
        if self.shared.journal.is_some() {
            self.read_ahead();
        }
    }

    /// Takes up to `max_steps` steps with the rules from [`add_rewrite`](Self::add_rewrite), and
    /// leaves the e-graph rebuilt. A [`Runner`](crate::Runner) offers limits and statistics.
    ///
    /// A step finds every match in every color before it applies any. It skips colors that have
    /// not changed since their last step, unless a rule is new or has a closure that is not pure.
    ///
    /// ```
    /// # use colored_egraph::{Color, ColoredEGraph, rewrite};
    /// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
    /// egraph.add_rewrite(&rewrite!("unwrap"; "(f (f ?x))" => "?x"));
    /// egraph.add_expr(Color::ROOT, &"(f (f a))".parse().unwrap());
    /// assert!(egraph.run(10).saturated);
    /// assert_eq!(egraph.size(Color::ROOT).classes, 2);
    /// ```
    pub fn run(&mut self, max_steps: usize) -> Progress {
        let progress = self.run_without_rebuild(max_steps);
        self.rebuild();
        progress
    }

    pub(super) fn run_without_rebuild(&mut self, max_steps: usize) -> Progress {
        let (mut request, mut steps) = (Request::default(), 0);
        for taken in 0..max_steps {
            if !self.is_monochrome() {
                request.spare_steps = max_steps - taken - 1;
            }
            let outcome = self.step(&[], &request, &UNLIMITED);
            steps = steps.max(taken + outcome.lead.max(outcome.needs_another().into()));
            if !outcome.needs_another() {
                break;
            }
            request.stopped.extend(outcome.ahead);
        }
        Progress { steps, saturated: steps < max_steps }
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

    /// Compiles the rules of a run, as far as no earlier run has.
    pub(crate) fn admit(&mut self, rewrites: &[&Rewrite<L, N>]) -> Vec<QueryId> {
        if let Some(ids) = self.rules.known(rewrites).or_else(|| self.take_kit(rewrites)) {
            return ids;
        }
        let rules = Arc::make_mut(&mut self.rules);
        let has_new_numbers = rules.tidy();
        let ids =
            rewrites.iter().map(|rewrite| rules.guest(rewrite, &self.shared.operators)).collect();
        if has_new_numbers {
            self.change(|schedule, context| schedule.forget_rules(context));
        }
        ids
    }

    /// Shares the compiled rules of other e-graphs, if this one is small and has none of its own.
    fn take_kit(&mut self, rewrites: &[&Rewrite<L, N>]) -> Option<Vec<QueryId>> {
        let is_bare = self.rules.queries.is_empty() && self.queries.queries.is_empty();
        let max_work = self.shared.tuning.rows_per_rule * rewrites.len();
        let may_share = is_bare && self.shared.tuning.sharing_rules && !self.rules.keeps_sources;
        if !may_share || !self.schedule_mut().can_renumber(max_work) {
            return None;
        }
        let kit = Kit::of(rewrites);
        self.change(|schedule, context| schedule.leave_all(context));
        let numbers = self.shared.operators.renumber_after(&kit.operators);
        self.schedule_mut().renumber(&numbers);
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
        let outcome =
            self.change_within(budget, |schedule, context| schedule.step(context, request));
        if !outcome.tally.capped.is_empty() {
            Arc::make_mut(&mut self.rules).retry(&outcome.tally.capped);
        }
        self.overturned.extend(&outcome.tally.overturned);
        #[cfg(feature = "monochrome")]
        self.hoist_nodes_if_monochrome(&outcome.changed);
        outcome
    }
}
