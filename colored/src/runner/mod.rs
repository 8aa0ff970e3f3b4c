//! Equality saturation with limits, hooks and statistics.
//!
//! A run leaves the e-graph rebuilt, whatever stops it. It pays a rebuild for each step, which
//! [`ColoredEGraph::run`] saves.

pub(crate) mod backoff;
pub(crate) mod outcome;
pub(crate) mod run;
pub(crate) mod scheduler;
pub(crate) mod stops;

use std::time::Duration;

use congruence::Color;
use egg::{Id, Language, RecExpr};
use outcome::{Iteration, Report, StopReason};
use run::{Hook, Limits, Run, Watchers};
use rustc_hash::FxHashSet;
use scheduler::Scheduler;
use stops::{ColorLimits, Stops};

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;
use crate::rules::guests::Guests;
use crate::rules::rewrite::Rewrite;

/// Runs rules in all colors until they saturate or a limit is reached, like [`egg::Runner`].
///
/// The limits default to egg's 30 steps and 5 seconds, and to a million stored e-nodes. They hold
/// inside a step too. A step that is cut short applies some of its matches, leaves every color sound
/// and ends the run. A later run reaches the same fixed point. There is no backoff unless you ask.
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
    limits: Limits,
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
            limits: Limits {
                nodes: Some(1_000_000),
                time: Some(Duration::from_secs(5)),
                ..Limits::of_steps(30)
            },
            scheduler: None,
            tops: None,
            stops: Stops::new(),
            unsaturated: None,
            hooks: Vec::new(),
        }
    }

    /// Adds `expr` to the root, and its class to [`roots`](Self::roots).
    #[track_caller]
    #[must_use]
    pub fn with_expr(mut self, expr: &RecExpr<L>) -> Self {
        self.roots.push(self.egraph.add_expr(Color::ROOT, expr));
        self
    }

    /// Sets the most steps of a run.
    #[must_use]
    pub fn with_iter_limit(self, iter_limit: usize) -> Self {
        Self { limits: Limits { steps: iter_limit, ..self.limits }, ..self }
    }

    /// Stops once more than this many e-nodes are stored, in all colors together.
    #[must_use]
    pub fn with_node_limit(self, node_limit: usize) -> Self {
        Self { limits: Limits { nodes: Some(node_limit), ..self.limits }, ..self }
    }

    /// Stops once a run has taken this long.
    #[must_use]
    pub fn with_time_limit(self, time_limit: Duration) -> Self {
        Self { limits: Limits { time: Some(time_limit), ..self.limits }, ..self }
    }

    /// Has `scheduler`, such as a [`BackoffScheduler`](crate::BackoffScheduler), decide how the rules of a run are used.
    #[must_use]
    pub fn with_scheduler(self, scheduler: impl Scheduler + 'a) -> Self {
        Self { scheduler: Some(Box::new(scheduler)), ..self }
    }

    /// Runs only in these colors and their descendants, as if each were a clone with a runner of
    /// its own. Their ancestors stay as they are, so each of these colors pays for the matches that
    /// those have not applied. Colors that are closed are passed over.
    #[must_use]
    pub fn with_colors(self, colors: impl IntoIterator<Item = Color>) -> Self {
        let mut tops: Vec<Color> = colors.into_iter().collect();
        tops.sort_unstable();
        tops.dedup();
        Self { tops: (!tops.contains(&Color::ROOT)).then_some(tops), ..self }
    }

    /// Sets the limits of each color by itself.
    #[must_use]
    pub fn with_color_limits(mut self, limits: ColorLimits) -> Self {
        self.stops.set_limits(limits);
        self
    }

    /// Gives one color other limits than [`with_color_limits`](Self::with_color_limits) does.
    #[must_use]
    pub fn with_limits_of(mut self, color: Color, limits: ColorLimits) -> Self {
        self.stops.set_limits_of(color, limits);
        self
    }

    /// Stops each color in which `goal` holds. It is asked before each step and after the last.
    #[must_use]
    pub fn with_goal(mut self, goal: impl FnMut(&ColoredEGraph<L, N>, Color) -> bool + 'a) -> Self {
        self.stops.set_goal(Box::new(goal));
        self
    }

    /// Why the last run stopped in `color`. `None` before the first, and for a color outside it.
    pub fn stop_reason_of(&self, color: Color) -> Option<StopReason> {
        let lineage = || self.egraph.shared.tree.lineage(color);
        let is_inside =
            self.tops.as_ref().is_none_or(|tops| lineage().any(|c| tops.binary_search(&c).is_ok()));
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
    #[must_use]
    pub fn with_hook(
        mut self,
        hook: impl FnMut(&mut ColoredEGraph<L, N>) -> Result<(), String> + 'a,
    ) -> Self {
        self.hooks.push(Box::new(hook));
        self
    }

    /// Runs `rules`, together with those that the e-graph has of its own. Later steps do not
    /// use them, unless they are given again.
    #[expect(clippy::return_self_not_must_use, reason = "hooks may be all that a run is for")]
    pub fn run<'r>(mut self, rules: impl IntoIterator<Item = &'r Rewrite<L, N>>) -> Self
    where
        L: 'r,
        N: 'r,
    {
        let rules: Vec<&Rewrite<L, N>> = rules.into_iter().collect();
        self.iterations.clear();
        let watchers = Watchers {
            stops: &mut self.stops,
            scheduler: self.scheduler.as_deref_mut(),
            hooks: &mut self.hooks,
            iterations: Some(&mut self.iterations),
        };
        let tops = self.tops.as_deref().unwrap_or(&[Color::ROOT]);
        let run = Run::new(&mut self.egraph, self.limits).below(tops).watched_by(watchers);
        let ended = run.finish(&mut Guests::new(&rules));
        self.stop_reason = Some(ended.reason);
        self.unsaturated = ended.was_whole.then(|| ended.last.changed.into_iter().collect());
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
}

impl<L: Language, N: Analysis<L>> std::fmt::Debug for Runner<'_, L, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Runner")
            .field("egraph", &self.egraph)
            .field("roots", &self.roots)
            .field("stop_reason", &self.stop_reason)
            .finish_non_exhaustive()
    }
}
