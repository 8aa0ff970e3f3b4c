//! Equality saturation with limits, hooks and statistics.
//!
//! A run leaves the e-graph rebuilt, whatever stops it. It pays a rebuild for each step, which
//! [`ColoredEGraph::run`] saves.

pub(crate) mod backoff;

use std::sync::Arc;
use std::time::{Duration, Instant};

use egg::{Language, Symbol};

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;
use crate::egraph::passes::Pass;
use crate::rules::compiled::Matches;
use crate::rules::rewrite::Rewrite;
use crate::runner::backoff::Backoff;

/// Why a [`Runner`] stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// A step with every rule changed nothing in any color.
    Saturated,
    /// This many steps were taken.
    IterationLimit(usize),
    /// This many e-nodes are stored, which is over the limit.
    NodeLimit(usize),
    /// This much time has passed, which is over the limit.
    TimeLimit(Duration),
    /// A hook returned this error.
    Other(String),
}

/// What one step did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Iteration {
    /// The matches of each rule that had any, counted as [`Backoff`] describes.
    pub matches: Vec<(Symbol, usize)>,
    /// The rules that were banned during the step.
    pub banned: Vec<Symbol>,
    /// The number of colors that the step changed directly.
    pub changed_colors: usize,
    /// [`ColoredEGraph::stored_nodes`] after the step.
    pub stored_nodes: usize,
    /// The time of the step and its rebuild, without the hooks.
    pub time: Duration,
}

type Hook<'a, L, N> = Box<dyn FnMut(&mut ColoredEGraph<L, N>) -> Result<(), String> + 'a>;

/// Runs rules in all colors until they saturate or a limit is reached, like [`egg::Runner`].
///
/// The limits are checked between steps, so a step is never left half done. They default to egg's
/// 30 steps and 5 seconds, and to a million stored e-nodes. There is no backoff unless you ask.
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
    /// The steps of the last run.
    pub iterations: Vec<Iteration>,
    /// Why the last run stopped; `None` before the first.
    pub stop_reason: Option<StopReason>,
    iter_limit: usize,
    node_limit: usize,
    time_limit: Duration,
    backoff: Option<Backoff>,
    hooks: Vec<Hook<'a, L, N>>,
}

impl<'a, L: Language, N: Analysis<L>> Runner<'a, L, N> {
    /// A runner with the default limits.
    pub fn new(egraph: ColoredEGraph<L, N>) -> Self {
        Self {
            egraph,
            iterations: Vec::new(),
            stop_reason: None,
            iter_limit: 30,
            node_limit: 1_000_000,
            time_limit: Duration::from_secs(5),
            backoff: None,
            hooks: Vec::new(),
        }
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

    /// Schedules the rules of a run with backoff.
    pub fn with_scheduler(self, backoff: Backoff) -> Self {
        Self { backoff: Some(backoff), ..self }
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

    /// Runs `rules`, together with those that the e-graph has of its own. It does not keep them.
    pub fn run<'r>(mut self, rules: impl IntoIterator<Item = &'r Rewrite<L, N>>) -> Self
    where
        L: 'r,
        N: 'r,
    {
        let started = Instant::now();
        let first = self.egraph.rules.len();
        let names: Vec<Symbol> = rules
            .into_iter()
            .inspect(|rule| self.egraph.add_rewrite(rule))
            .map(Rewrite::name)
            .collect();
        self.iterations.clear();
        if let Some(backoff) = &mut self.backoff {
            backoff.reset(names.len());
        }
        self.egraph.rebuild();
        self.stop_reason =
            std::iter::repeat_with(|| self.step(started, first, &names)).find_map(Result::err);
        Arc::make_mut(&mut self.egraph.rules).remove(first..first + names.len());
        self
    }

    fn check_limits(&self, started: Instant) -> Result<(), StopReason> {
        let last = self.iterations.last();
        let stored = last.map_or_else(|| self.egraph.stored_nodes(), |step| step.stored_nodes);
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

    fn step(&mut self, started: Instant, first: usize, names: &[Symbol]) -> Result<(), StopReason> {
        self.check_limits(started)?;
        let mut hooks_changed_it = false;
        for hook in &mut self.hooks {
            let result = hook(&mut self.egraph);
            hooks_changed_it |= !self.egraph.is_clean();
            self.egraph.rebuild();
            result.map_err(StopReason::Other)?;
        }
        let mut banned = Vec::new();
        for (rule, &name) in names.iter().enumerate() {
            let is_banned = self.backoff.as_ref().is_some_and(|backoff| backoff.is_banned(rule));
            Arc::make_mut(&mut self.egraph.rules).set_banned(first + rule, is_banned);
            banned.extend(is_banned.then_some(name));
        }
        let step_started = Instant::now();
        let mut pass = Pass::default();
        pass.matches = Matches::counting(first + names.len());
        let changed = self.egraph.step(&mut pass);
        let changed_colors = self.egraph.step_queue.len();
        self.egraph.rebuild();
        let counts = &pass.matches.counts[first..];
        if let Some(backoff) = &mut self.backoff {
            backoff.record(counts, changed);
        }
        let saturated = !changed && !hooks_changed_it && banned.is_empty();
        let matches = names.iter().copied().zip(counts.iter().copied());
        self.iterations.push(Iteration {
            matches: matches.filter(|&(_, count)| count > 0).collect(),
            banned,
            changed_colors,
            time: step_started.elapsed(),
            stored_nodes: self.egraph.stored_nodes(),
        });
        if saturated { Err(StopReason::Saturated) } else { Ok(()) }
    }
}
