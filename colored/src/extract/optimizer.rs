//! Optimizes a program under the conditions of its own branches.

use std::time::{Duration, Instant};

use congruence::Color;
use egg::{CostFunction, Id, Language, RecExpr};

use super::branches::Branches;
use super::search::Search;
use super::shared::{SharedCost, TreeCost, cheaper};
use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;
use crate::rules::guests::Guests;
use crate::rules::rewrite::Rewrite;
use crate::runner::run::{Limits, Run, Watchers};
use crate::runner::stops::{ColorLimits, Stops};
use crate::step::budget::Budget;

/// The color that is optimized may grow to this many times its size, beyond the limit on e-nodes.
const GROWTH: usize = 4;

/// Finds a cheap term in which each arm is the best under all the conditions on its way.
///
/// Each arm that the search meets gets a color with its assumptions, in which the rules run. An arm
/// whose color is [contradictory](ColoredEGraph::is_contradictory) disappears, and so does a choice
/// for which one term serves in every arm. The manual's page `docs/branches.md` has an example.
///
/// When a limit is reached, the arms that are left get the best term of the color around them. The
/// result always equals the input, and is no dearer than what an [`Extractor`](crate::Extractor) finds.
///
/// Terms must have no effects: a subterm may move out of an arm. Make the closures of the rules
/// [`pure`](Rewrite::pure), or each arm pays for all their matches.
pub struct Optimizer<'a, L: Language, N: Analysis<L>> {
    branches: Box<dyn Branches<L, N> + 'a>,
    rules: Vec<&'a Rewrite<L, N>>,
    color_limit: usize,
    iter_limit: usize,
    node_limit: usize,
    time_limit: Duration,
}

/// Runs the rules in one color at a time, within what is left of the limits.
pub(super) struct Saturation<'a, L: Language, N: Analysis<L>> {
    rules: Guests<'a, L, N>,
    pub colors_left: usize,
    iter_limit: usize,
    node_limit: usize,
    deadline: Option<Instant>,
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
            color_limit: 100_000,
            iter_limit: 30,
            node_limit: 10_000,
            time_limit: Duration::from_secs(5),
        }
    }

    /// Sets the most colors that one call makes. The default is 100,000.
    pub fn with_color_limit(self, color_limit: usize) -> Self {
        Self { color_limit, ..self }
    }

    /// Sets the most steps in each color. The default is 30.
    pub fn with_iter_limit(self, iter_limit: usize) -> Self {
        Self { iter_limit, ..self }
    }

    /// Sets how many e-nodes the rules may add in each arm. The default is 10,000. The color that is
    /// optimized may add as many once it has grown fourfold.
    pub fn with_node_limit(self, node_limit: usize) -> Self {
        Self { node_limit, ..self }
    }

    /// Runs no rules and makes no colors after one call has taken this long. The default is 5 seconds.
    pub fn with_time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    /// The best term that it finds for the class of `id` in `color`, with its cost.
    ///
    /// `color` keeps what the rules add to it, and the colors of the arms are closed again. The cost
    /// function must look at operators and costs alone, because ids mean nothing outside their arms.
    ///
    /// # Panics
    /// If pruning has left the class no finite term.
    #[track_caller]
    pub fn optimize<CF: CostFunction<L>>(
        &self,
        egraph: &mut ColoredEGraph<L, N>,
        color: Color,
        id: Id,
        cost_function: CF,
    ) -> (CF::Cost, RecExpr<L>) {
        egraph.check(color, &[id]);
        let deadline = Instant::now().checked_add(self.time_limit);
        // Entering an arm computes its analysis data, which must stop in time too.
        let outer_deadline = egraph.set_deadline(deadline);
        let mut budget = Budget::unlimited();
        budget.limit_time(deadline);
        egraph.rebuild_within(&budget);
        let Self { color_limit: colors_left, iter_limit, node_limit, .. } = *self;
        let mut saturation = Saturation {
            rules: Guests::new(&self.rules),
            colors_left,
            iter_limit,
            node_limit,
            deadline,
        };
        saturation.run(egraph, color, GROWTH);
        let best =
            Search::new(egraph, &*self.branches, saturation, cost_function, (color, id)).run();
        egraph.restore_deadline(outer_deadline);
        best
    }

    /// The same where a subterm that occurs twice is paid once, as in
    /// [`extract_shared`](ColoredEGraph::extract_shared). It searches twice, each time within the limits.
    #[track_caller]
    pub fn optimize_shared(
        &self,
        egraph: &mut ColoredEGraph<L, N>,
        color: Color,
        id: Id,
        node_cost: impl Fn(&L) -> f64,
    ) -> (f64, RecExpr<L>) {
        let tree = self.optimize(egraph, color, id, TreeCost(&node_cost)).1;
        let greedy = self.optimize(egraph, color, id, SharedCost::new(&node_cost)).1;
        let better = cheaper([tree, greedy], &node_cost).1;
        // Arms that each get their own best may share less than they did.
        cheaper([better, egraph.extract_shared(color, id, &node_cost).1], &node_cost)
    }
}

impl<L: Language, N: Analysis<L>> Saturation<'_, L, N> {
    pub fn allows(&self, colors: usize) -> bool {
        colors <= self.colors_left && self.deadline.is_none_or(|deadline| Instant::now() < deadline)
    }

    /// Runs the rules in `color` alone, which may grow by a factor and then by the limit.
    pub fn run(&mut self, egraph: &mut ColoredEGraph<L, N>, color: Color, growth: usize) {
        let nodes =
            (growth * egraph.schedule_mut().size(color).nodes).saturating_add(self.node_limit);
        let mut stops = Stops::new();
        stops.set_limits_of(color, ColorLimits::default().with_node_limit(nodes));
        stops.leave_out(egraph.shared.tree.children(color));
        let time = self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let limits = Limits { time, ..Limits::of_steps(self.iter_limit) };
        let watchers =
            Watchers { stops: &mut stops, scheduler: None, hooks: &mut [], iterations: None };
        Run::new(egraph, limits).below(&[color]).watched_by(watchers).finish(&mut self.rules);
    }
}
