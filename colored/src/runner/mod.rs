//! Equality saturation with limits, hooks and statistics.
//!
//! A run leaves the e-graph rebuilt, whatever stops it. It pays a rebuild for each step, which
//! [`ColoredEGraph::run`] saves.

pub(crate) mod backoff;
pub(crate) mod outcome;
pub(crate) mod scheduler;
pub(crate) mod stops;

use std::time::{Duration, Instant};

use congruence::Color;
use egg::{Id, Language, RecExpr, Symbol};
use outcome::{Iteration, Report, StopReason};
use rustc_hash::FxHashSet;
use scheduler::{Allowance, Scheduler};
use stops::{ColorLimits, Stops};

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;
use crate::matching::QueryId;
use crate::rules::rewrite::Rewrite;
use crate::schedule::{Request, Scope};
use crate::step::budget::Budget;
use crate::step::matches::Tally;

type Hook<'a, L, N> = Box<dyn FnMut(&mut ColoredEGraph<L, N>) -> Result<(), String> + 'a>;

/// Runs rules in all colors until they saturate or a limit is reached, like [`egg::Runner`].
///
/// The limits default to egg's 30 steps and 5 seconds, and to a million stored e-nodes. They hold
/// inside a step too. A step that is cut short applies some of its matches and leaves every color
/// sound, and a later run reaches the same fixed point. There is no backoff unless you ask.
///
/// A color that is contradictory, has reached its goal or has passed a limit of its own stops with
/// its descendants, and the others go on. It still inherits what its ancestors learn.
///
/// The e-graph remembers how far each rule has come, so running the same rules again, with another
/// runner too, costs only what has changed. A rule with a closure is the same if it is a clone.
///
/// ```
/// use colored_egraph::{Color, ColoredEGraph, Runner, StopReason, rewrite};
///
/// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
/// egraph.add_expr(Color::ROOT, &"(from 0)".parse().unwrap());
/// let runner = Runner::new(egraph)
///     .with_iter_limit(3)
///     .run(&[rewrite!("count"; "(from ?n)" => "(cons ?n (from (succ ?n)))")]);
/// assert_eq!(runner.stop_reason, Some(StopReason::IterationLimit(3)));
/// ```
pub struct Runner<'a, L: Language, N: Analysis<L> = ()> {
    /// The e-graph, which a run leaves rebuilt.
    pub egraph: ColoredEGraph<L, N>,
    /// The classes of the terms from [`with_expr`](Self::with_expr), as they were when added.
    pub roots: Vec<Id>,
    /// The steps of the last run.
    pub iterations: Vec<Iteration>,
    /// Why the last run stopped; `None` before the first.
    pub stop_reason: Option<StopReason>,
    iter_limit: usize,
    node_limit: usize,
    time_limit: Duration,
    scheduler: Option<Box<dyn Scheduler + 'a>>,
    tops: Option<Vec<Color>>,
    stops: Stops<'a, L, N>,
    /// The colors that the last step changed. `None` if it held rules back.
    unsaturated: Option<FxHashSet<Color>>,
    hooks: Vec<Hook<'a, L, N>>,
}

impl<L: Language, N: Analysis<L> + Default> Default for Runner<'_, L, N> {
    fn default() -> Self {
        Self::new(ColoredEGraph::default())
    }
}

impl<'a, L: Language, N: Analysis<L>> Runner<'a, L, N> {
    /// A runner with the default limits.
    pub fn new(egraph: ColoredEGraph<L, N>) -> Self {
        Self {
            egraph,
            roots: Vec::new(),
            iterations: Vec::new(),
            stop_reason: None,
            iter_limit: 30,
            node_limit: 1_000_000,
            time_limit: Duration::from_secs(5),
            scheduler: None,
            tops: None,
            stops: Stops::new(),
            unsaturated: None,
            hooks: Vec::new(),
        }
    }

    /// Adds `expr` to the root, and its class to [`roots`](Self::roots).
    #[track_caller]
    pub fn with_expr(mut self, expr: &RecExpr<L>) -> Self {
        self.roots.push(self.egraph.add_expr(Color::ROOT, expr));
        self
    }

    /// Sets the most steps of a run.
    pub fn with_iter_limit(self, iter_limit: usize) -> Self {
        Self { iter_limit, ..self }
    }

    /// Stops once more than this many e-nodes are stored, in all colors together.
    pub fn with_node_limit(self, node_limit: usize) -> Self {
        Self { node_limit, ..self }
    }

    /// Stops once a run has taken this long.
    pub fn with_time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    /// Has `scheduler`, such as a [`BackoffScheduler`](crate::BackoffScheduler), decide how the rules of a run are used.
    pub fn with_scheduler(self, scheduler: impl Scheduler + 'a) -> Self {
        Self { scheduler: Some(Box::new(scheduler)), ..self }
    }

    /// Runs only in these colors and their descendants, as if each were a clone with a runner of
    /// its own. Their ancestors stay as they are, so each of these colors pays for the matches that
    /// those have not applied. Colors that are closed are passed over.
    pub fn with_colors(self, colors: impl IntoIterator<Item = Color>) -> Self {
        let mut tops: Vec<Color> = colors.into_iter().collect();
        tops.sort_unstable();
        tops.dedup();
        Self { tops: (!tops.contains(&Color::ROOT)).then_some(tops), ..self }
    }

    /// Sets the limits of each color by itself.
    pub fn with_color_limits(mut self, limits: ColorLimits) -> Self {
        self.stops.limits = limits;
        self
    }

    /// Gives one color other limits than [`with_color_limits`](Self::with_color_limits) does.
    pub fn with_limits_of(mut self, color: Color, limits: ColorLimits) -> Self {
        self.stops.exceptions.insert(color, limits);
        self
    }

    /// Stops each color in which `goal` holds. It is asked before each step and after the last.
    pub fn with_goal(mut self, goal: impl FnMut(&ColoredEGraph<L, N>, Color) -> bool + 'a) -> Self {
        self.stops.goal = Some(Box::new(goal));
        self
    }

    /// Why the last run stopped in `color`. `None` before the first, and for a color outside it.
    pub fn stop_reason_of(&self, color: Color) -> Option<StopReason> {
        let lineage = || self.egraph.shared.tree.lineage(color);
        let is_inside = self.tops.as_ref().is_none_or(|tops| lineage().any(|c| tops.contains(&c)));
        let run = self.stop_reason.as_ref().filter(|_| is_inside)?;
        let is_saturated = self
            .unsaturated
            .as_ref()
            .is_some_and(|changed| !lineage().any(|c| changed.contains(&c)));
        let own = lineage().find_map(|color| self.stops.reason_of(&self.egraph, color));
        Some(own.unwrap_or_else(|| if is_saturated { StopReason::Saturated } else { run.clone() }))
    }

    /// Calls `hook` before each step, on the rebuilt e-graph. It may add, merge, branch and close,
    /// but not replace the e-graph. An error stops the run.
    pub fn with_hook(
        mut self,
        hook: impl FnMut(&mut ColoredEGraph<L, N>) -> Result<(), String> + 'a,
    ) -> Self {
        self.hooks.push(Box::new(hook));
        self
    }

    /// Runs `rules`, together with those that the e-graph has of its own. Later steps do not
    /// use them, unless they are given again.
    pub fn run<'r>(mut self, rules: impl IntoIterator<Item = &'r Rewrite<L, N>>) -> Self
    where
        L: 'r,
        N: 'r,
    {
        let started = Instant::now();
        let rules: Vec<&Rewrite<L, N>> = rules.into_iter().collect();
        let names: Vec<Symbol> = rules.iter().map(|rule| rule.name()).collect();
        self.iterations.clear();
        self.stops.clear();
        self.unsaturated = None;
        if let Some(scheduler) = &mut self.scheduler {
            scheduler.start(&names);
        }
        self.rebuild(started);
        let ids = self.egraph.admit(&rules);
        self.stop_reason = loop {
            if let Err(reason) = self.step(started, &ids, &names) {
                break Some(reason);
            }
        };
        self.update_stops();
        self
    }

    /// A summary of the last run, which prints as a few lines.
    ///
    /// # Panics
    /// If the e-graph has changed since its last rebuild.
    #[track_caller]
    pub fn report(&self) -> Report {
        Report {
            stop_reason: self.stop_reason.clone(),
            iterations: self.iterations.len(),
            open_colors: self.egraph.colors().count(),
            root: self.egraph.size(Color::ROOT),
            stored_nodes: self.egraph.stored_nodes(),
            time: self.iterations.iter().map(|iteration| iteration.time).sum(),
        }
    }

    /// Prints the [`report`](Self::report) to standard output.
    #[track_caller]
    pub fn print_report(&self) {
        print!("{}", self.report());
    }

    /// Gives the reason of the last of the run's topmost colors, if all have stopped.
    fn update_stops(&mut self) -> Option<StopReason> {
        let tops = self.tops.as_deref().unwrap_or(&[Color::ROOT]);
        self.stops.update(&self.egraph, tops, self.iterations.len());
        let reasons = tops.iter().map(|top| self.stops.reason_of(&self.egraph, *top));
        reasons.reduce(Option::and).flatten()
    }

    fn check_limits(&self, started: Instant) -> Result<(), StopReason> {
        let stored = self.egraph.stored_nodes();
        if stored > self.node_limit {
            Err(StopReason::NodeLimit(stored))
        } else if self.iterations.len() >= self.iter_limit {
            Err(StopReason::IterationLimit(self.iterations.len()))
        } else if started.elapsed() > self.time_limit {
            Err(StopReason::TimeLimit(started.elapsed()))
        } else {
            Ok(())
        }
    }

    /// What is left of the limits.
    fn budget(&mut self, started: Instant) -> Budget {
        let mut budget = Budget::unlimited();
        budget.deadline = started.checked_add(self.time_limit);
        budget.limit_nodes(self.node_limit, self.egraph.schedule_mut().stored_nodes());
        self.stops.limit(&mut budget);
        budget
    }

    fn rebuild(&mut self, started: Instant) {
        let budget = self.budget(started);
        self.egraph.rebuild_within(&budget);
    }

    /// The rules that the next step uses, and those that are banned from it.
    fn choose_rules(
        &mut self,
        ids: &[QueryId],
        names: &[Symbol],
        budget: &mut Budget,
    ) -> (Vec<QueryId>, Vec<Symbol>) {
        let Some(scheduler) = &mut self.scheduler else { return (ids.into(), Vec::new()) };
        let (mut used, mut banned) = (Vec::with_capacity(ids.len()), Vec::new());
        for (rule, (&id, &name)) in ids.iter().zip(names).enumerate() {
            match scheduler.allowance(self.iterations.len(), rule) {
                Allowance::Banned => banned.push(name),
                Allowance::All => used.push(id),
                Allowance::AllOrNone(limit) => {
                    used.push(id);
                    budget.limit_matches(id, limit, self.egraph.rules.queries.len());
                }
                Allowance::AtMost(cap) => {
                    used.push(id);
                    budget.caps.insert(id, cap);
                }
            }
        }
        (used, banned)
    }

    /// Calls the hooks, and says whether they have changed anything.
    fn call_hooks(&mut self, started: Instant) -> Result<bool, StopReason> {
        let (before, mut has_changed) = (self.egraph.schedule_mut().changes(), false);
        for at in 0..self.hooks.len() {
            let result = self.hooks[at](&mut self.egraph);
            self.rebuild(started);
            has_changed = self.egraph.schedule_mut().changes() != before;
            if has_changed {
                self.unsaturated = None;
            }
            result.map_err(StopReason::Other)?;
        }
        Ok(has_changed)
    }

    fn step(
        &mut self,
        started: Instant,
        ids: &[QueryId],
        names: &[Symbol],
    ) -> Result<(), StopReason> {
        self.check_limits(started)?;
        let hooks_changed_it = self.call_hooks(started)?;
        if let Some(reason) = self.update_stops() {
            return Err(reason);
        }
        let (step_started, mut budget) = (Instant::now(), self.budget(started));
        let (used, mut banned) = self.choose_rules(ids, names, &mut budget);
        let request = Request {
            scope: self.tops.as_deref().map_or(Scope::All, Scope::Below),
            stopped: self.stops.colors().collect(),
            stops_contradictory: true,
            spare_steps: 0,
            counted_rules: ids.iter().map(|id| id.index() + 1).max().unwrap_or(0),
        };
        let outcome = self.egraph.step(&used, &request, &budget);
        self.rebuild(started);
        let changed = outcome.needs_another();
        let counts: Vec<usize> = ids.iter().map(|id| outcome.tally.counts[id.index()]).collect();
        if let Some(scheduler) = &mut self.scheduler {
            let Tally { over, capped, .. } = &outcome.tally;
            for rule in (0..ids.len()).filter(|&rule| over.contains(&ids[rule])) {
                scheduler.exceeded(rule);
                banned.push(names[rule]);
            }
            scheduler.record(&counts, !outcome.changed.is_empty() || capped.len() > over.len());
        }
        let is_whole = !hooks_changed_it && banned.is_empty() && outcome.tally.capped.is_empty();
        self.iterations.push(Iteration {
            matches: names.iter().copied().zip(counts).filter(|&(_, count)| count > 0).collect(),
            banned,
            changed_colors: outcome.changed.len(),
            time: step_started.elapsed(),
            stored_nodes: self.egraph.stored_nodes(),
        });
        self.unsaturated = is_whole.then(|| outcome.changed.into_iter().collect());
        if is_whole && !changed { Err(StopReason::Saturated) } else { Ok(()) }
    }
}
