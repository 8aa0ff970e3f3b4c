//! Optimizes a program under the conditions of its own branches.

use std::fmt;
use std::time::Duration;

use congruence::Color;
use egg::{CostFunction, Id, Language, RecExpr};

use super::branches::Branches;
use super::saturation::{NewScheduler, OptimizerLimit, OptimizerLimits, Saturation};
use super::search::ArmSearch;
use super::shared::{SharedCost, TreeCost};
use crate::analysis::Analysis;
use crate::clock::Instant;
use crate::egraph::ColoredEGraph;
use crate::rules::guests::Guests;
use crate::rules::rewrite::Rewrite;
use crate::runner::backoff::BackoffScheduler;
use crate::runner::scheduler::Scheduler;

/// By default a rule may have so many matches, and one more for each e-node of the program.
const SPARE_MATCHES: usize = 1000;

/// Finds a cheap term in which each arm is the best under all the conditions on its way.
///
/// Each arm that the search meets gets a color with its assumptions, in which the rules run. An arm
/// whose color is [contradictory](ColoredEGraph::is_contradictory) disappears, and so does a choice
/// for which one term serves in every arm. The rules then run on the result, and the search is
/// repeated while that gains. The manual's page `docs/branches.md` has an example.
///
/// When a limit is reached, the arms that are left get the best term of the color around them. The
/// result always equals the input, and is no dearer than what an [`Extractor`](crate::Extractor) finds.
///
/// Terms must have no effects: a subterm may move out of an arm. Make the closures of the rules
/// [`pure`](Rewrite::pure), or each arm pays for all their matches.
#[must_use]
pub struct Optimizer<'a, L: Language, N: Analysis<L>> {
    branches: Box<dyn Branches<L, N> + 'a>,
    rules: Vec<&'a Rewrite<L, N>>,
    new_scheduler: Option<Box<NewScheduler<'static>>>,
    limits: OptimizerLimits,
}

/// What one call of an [`Optimizer`] has found, and what has held it back.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimized<C, L> {
    /// The cost of the term.
    pub cost: C,
    /// The best term that was found.
    pub term: RecExpr<L>,
    /// The number of colors that the call made.
    pub colors: usize,
    /// The limits that were met, each once. If there is none, higher limits would gain nothing.
    pub limits_met: Vec<OptimizerLimit>,
}

impl<'a, L: Language, N: Analysis<L>> Optimizer<'a, L, N> {
    /// An optimizer with the default limits. It also uses the rules that an e-graph has of its own.
    pub fn new(
        branches: impl Branches<L, N> + 'a,
        rules: impl IntoIterator<Item = &'a Rewrite<L, N>>,
    ) -> Self {
        Self {
            branches: Box::new(branches),
            rules: rules.into_iter().collect(),
            new_scheduler: None,
            limits: OptimizerLimits {
                colors: 100_000,
                steps: 30,
                nodes: 10_000,
                time: Duration::from_secs(5),
            },
        }
    }

    /// Sets the most colors that one call makes. The default is 100,000.
    pub fn with_color_limit(self, color_limit: usize) -> Self {
        Self { limits: OptimizerLimits { colors: color_limit, ..self.limits }, ..self }
    }

    /// Sets the most steps that one call takes in each color. The default is 30.
    pub fn with_iter_limit(self, iter_limit: usize) -> Self {
        Self { limits: OptimizerLimits { steps: iter_limit, ..self.limits }, ..self }
    }

    /// Sets how many e-nodes the rules may add in one call to the color that is optimized, and to
    /// each arm. The default is 10,000.
    pub fn with_node_limit(self, node_limit: usize) -> Self {
        Self { limits: OptimizerLimits { nodes: node_limit, ..self.limits }, ..self }
    }

    /// Runs no rules, makes no colors and propagates no analysis data after one call has taken this
    /// long. Extracting the result still follows. The default is 5 seconds.
    pub fn with_time_limit(self, time_limit: Duration) -> Self {
        Self { limits: OptimizerLimits { time: time_limit, ..self.limits }, ..self }
    }

    /// Has a clone of `scheduler` decide how the rules are used, each time that they run in a color.
    ///
    /// The default is a [`BackoffScheduler`] whose first limit is 1,000 matches, and one more for each
    /// e-node that the color had at the call. So a large program does not get its plain rules banned.
    pub fn with_scheduler(self, scheduler: impl Scheduler + Clone + 'static) -> Self {
        Self { new_scheduler: Some(Box::new(move || Box::new(scheduler.clone()))), ..self }
    }

    /// The best term that it finds for the class of `id` in `color`, with its cost.
    ///
    /// `color` keeps what the rules add to it, and the colors of the arms are closed again. The cost
    /// function must look at operators and costs alone, because ids mean nothing outside their arms.
    #[track_caller]
    pub fn optimize<CF: CostFunction<L>>(
        &self,
        egraph: &mut ColoredEGraph<L, N>,
        color: Color,
        id: Id,
        cost_function: CF,
    ) -> (CF::Cost, RecExpr<L>) {
        let Optimized { cost, term, .. } = self.run(egraph, color, id, cost_function);
        (cost, term)
    }

    /// The same where a subterm that occurs twice is paid once, as in
    /// [`extract_shared`](ColoredEGraph::extract_shared), which it is never worse than. `node_cost`
    /// must look at the operator alone. It searches twice, within the limits of one call.
    #[track_caller]
    pub fn optimize_shared(
        &self,
        egraph: &mut ColoredEGraph<L, N>,
        color: Color,
        id: Id,
        node_cost: impl Fn(&L) -> f64,
    ) -> (f64, RecExpr<L>) {
        let Optimized { cost, term, .. } = self.run_shared(egraph, color, id, node_cost);
        (cost, term)
    }

    /// As [`optimize`](Self::optimize), and reports which limits were met.
    #[track_caller]
    pub fn run<CF: CostFunction<L>>(
        &self,
        egraph: &mut ColoredEGraph<L, N>,
        color: Color,
        id: Id,
        mut cost_function: CF,
    ) -> Optimized<CF::Cost, L> {
        self.within_limits(egraph, (color, id), |egraph, saturation| {
            self.search_in_rounds(egraph, saturation, (color, id), &mut cost_function)
        })
    }

    /// As [`optimize_shared`](Self::optimize_shared), and reports which limits were met.
    #[track_caller]
    pub fn run_shared(
        &self,
        egraph: &mut ColoredEGraph<L, N>,
        color: Color,
        id: Id,
        node_cost: impl Fn(&L) -> f64,
    ) -> Optimized<f64, L> {
        self.within_limits(egraph, (color, id), |egraph, saturation| {
            let top = (color, id);
            // Arms that each get their own best may share less than they did.
            let terms = [
                self.search_in_rounds(egraph, saturation, top, &mut TreeCost(&node_cost)).1,
                self.search_in_rounds(egraph, saturation, top, &mut SharedCost::new(&node_cost)).1,
                egraph.extract_shared(color, id, &node_cost).1,
            ];
            let weighed =
                terms.into_iter().map(|term| (term.iter().map(&node_cost).sum::<f64>(), term));
            weighed.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are three")
        })
    }

    /// Runs the rules in `color`, and then `search`.
    #[track_caller]
    fn within_limits<C>(
        &self,
        egraph: &mut ColoredEGraph<L, N>,
        (color, id): (Color, Id),
        search: impl FnOnce(
            &mut ColoredEGraph<L, N>,
            &mut Saturation<'_, 'static, L, N>,
        ) -> (C, RecExpr<L>),
    ) -> Optimized<C, L> {
        egraph.check(color, &[id]);
        let deadline = Instant::now().checked_add(self.limits.time);
        // Entering an arm computes its analysis data, which must stop in time too.
        let outer_deadline = egraph.set_deadline(deadline);
        egraph.rebuild_until(deadline);

        let match_limit = SPARE_MATCHES + egraph.size(color).nodes;
        let backoff = move || -> Box<dyn Scheduler> {
            Box::new(BackoffScheduler::default().with_initial_match_limit(match_limit))
        };
        let new_scheduler = self.new_scheduler.as_deref().unwrap_or(&backoff);
        let mut saturation =
            Saturation::new(Guests::new(&self.rules), new_scheduler, self.limits, deadline);
        let mut account = saturation.open(egraph, color);
        saturation.run(egraph, &mut account);
        let (cost, term) = search(egraph, &mut saturation);

        egraph.restore_deadline(outer_deadline);
        let (colors, limits_met) = saturation.into_report();
        Optimized { cost, term, colors, limits_met }
    }

    /// What the arms gain may let the rules simplify the term around them. So each better term is
    /// given to the rules, in a color of its own, and searched again.
    fn search_in_rounds<CF: CostFunction<L>>(
        &self,
        egraph: &mut ColoredEGraph<L, N>,
        saturation: &mut Saturation<'_, 'static, L, N>,
        (color, id): (Color, Id),
        costs: &mut CF,
    ) -> (CF::Cost, RecExpr<L>) {
        let mut best = ArmSearch::run(egraph, &*self.branches, saturation, costs, (color, id));
        let mut gains = None;
        while best.has_gained {
            let Some(mut account) = gains.take().or_else(|| saturation.branch(egraph, color))
            else {
                break;
            };
            let inner = account.color();
            let result = egraph.add_expr(inner, &best.term);
            egraph.union(inner, id, result);
            let may_gain = saturation.run(egraph, &mut account) || best.has_dropped_arm;
            gains = Some(account);
            let next = may_gain
                .then(|| ArmSearch::run(egraph, &*self.branches, saturation, costs, (inner, id)));
            match next.filter(|next| next.cost < best.cost) {
                Some(next) => best = next,
                None => break,
            }
        }
        if let Some(account) = gains {
            egraph.close(account.color());
        }
        (best.cost, best.term)
    }
}

impl<L: Language, N: Analysis<L>> fmt::Debug for Optimizer<'_, L, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Optimizer")
            .field("rules", &self.rules)
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}
