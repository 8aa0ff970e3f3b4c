//! The one loop that takes steps, and the one set of limits that it keeps.
//!
//! [`Runner`](crate::Runner), [`ColoredEGraph::run`], the traits and the
//! [`Optimizer`](crate::Optimizer) each set up a [`Run`], and differ in nothing else.

use std::time::Duration;

use congruence::{Color, Progress};
use egg::{Language, Symbol};

use super::outcome::{Iteration, StopReason};
use super::scheduler::{Allowance, Scheduler};
use super::stops::Stops;
use crate::analysis::Analysis;
use crate::clock::Instant;
use crate::egraph::ColoredEGraph;
use crate::matching::QueryId;
use crate::rules::guests::Guests;
use crate::schedule::{Outcome, Request, Scope, Subtrees};
use crate::step::budget::{Budget, Limit};

pub(super) type Hook<'a, L, N> =
    Box<dyn FnMut(&mut ColoredEGraph<L, N>) -> Result<(), String> + 'a>;

/// The limits of a whole run. [`Stops`] has those of single colors.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub steps: usize,
    /// On the e-nodes that all colors store together.
    pub nodes: Option<usize>,
    pub time: Option<Duration>,
    /// A color whose step would add more terms than this takes none of it.
    pub new_terms: Option<usize>,
}

impl Limits {
    pub fn of_steps(steps: usize) -> Self {
        Self { steps, nodes: None, time: None, new_terms: None }
    }
}

/// Who looks at the e-graph between two steps.
pub(crate) struct Watchers<'r, 'a, L: Language, N: Analysis<L>> {
    pub stops: &'r mut Stops<'a, L, N>,
    pub scheduler: Option<&'r mut (dyn Scheduler + 'a)>,
    pub hooks: &'r mut [Hook<'a, L, N>],
    pub iterations: Option<&'r mut Vec<Iteration>>,
}

/// How a run has ended.
pub(crate) struct Ended {
    pub reason: StopReason,
    pub progress: Progress,
    /// The steps that were taken, whether or not they changed anything.
    pub steps: usize,
    /// What the last step did.
    pub last: Outcome,
    /// Whether that step held nothing back, and no hook has changed anything since just before it.
    pub was_whole: bool,
}

pub(crate) struct Run<'r, 'a, L: Language, N: Analysis<L>> {
    egraph: &'r mut ColoredEGraph<L, N>,
    limits: Limits,
    /// The run takes place in these colors and their descendants. `None` stands for the root.
    tops: Option<&'r [Color]>,
    /// Without any, contradictory colors go on, and the last step is not followed by a rebuild.
    watchers: Option<Watchers<'r, 'a, L, N>>,
    /// `None` where nobody needs the time.
    started: Option<Instant>,
    taken: usize,
    /// The steps that have changed something.
    changing_steps: usize,
    /// The leaves that have taken all their steps ahead of the others.
    ahead: Vec<Color>,
    last: Outcome,
    was_whole: bool,
}

impl<'r, 'a, L: Language, N: Analysis<L>> Run<'r, 'a, L, N> {
    pub fn new(egraph: &'r mut ColoredEGraph<L, N>, limits: Limits) -> Self {
        Self {
            egraph,
            limits,
            tops: None,
            watchers: None,
            started: limits.time.map(|_| Instant::now()),
            taken: 0,
            changing_steps: 0,
            ahead: Vec::new(),
            last: Outcome::default(),
            was_whole: false,
        }
    }

    pub fn below(self, tops: &'r [Color]) -> Self {
        Self { tops: (!tops.contains(&Color::ROOT)).then_some(tops), ..self }
    }

    pub fn watched_by(self, watchers: Watchers<'r, 'a, L, N>) -> Self {
        Self { watchers: Some(watchers), ..self }
    }

    /// Takes steps with the e-graph's own rules and with `guests`, until something ends the run.
    pub fn finish(mut self, guests: &mut Guests<'_, L, N>) -> Ended {
        // Hooks and goals ask questions, which may have to compute analysis data.
        let outer_deadline = self.egraph.set_deadline(self.deadline());
        if let Some(watchers) = &mut self.watchers {
            watchers.stops.clear();
            if let Some(scheduler) = &mut watchers.scheduler {
                scheduler.start(&guests.names().collect::<Vec<_>>());
            }
            self.rebuild();
        }
        let reason = loop {
            if let Err(reason) = self.step(guests) {
                break reason;
            }
        };
        self.update_stops();
        self.egraph.restore_deadline(outer_deadline);
        let steps = self.changing_steps;
        let progress = Progress { steps, saturated: steps < self.limits.steps };
        Ended { reason, progress, steps: self.taken, last: self.last, was_whole: self.was_whole }
    }

    /// Whether the rebuild after a step is left to the next, which enters the same colors anyway.
    fn is_lazy(&self) -> bool {
        self.watchers.is_none() && self.tops.is_none() && self.limits.new_terms.is_none()
    }

    fn deadline(&self) -> Option<Instant> {
        self.started?.checked_add(self.limits.time?)
    }

    fn stored_nodes(&mut self) -> usize {
        self.egraph.schedule_mut().stored_nodes()
    }

    /// What is left of the limits.
    fn budget(&mut self) -> Budget {
        let mut budget = Budget::unlimited();
        budget.limit_time(self.deadline());
        budget.limit_new_terms(self.limits.new_terms);
        if let Some(limit) = self.limits.nodes {
            budget.limit_nodes(limit, self.stored_nodes());
        }
        if let Some(watchers) = &self.watchers {
            watchers.stops.limit(&mut budget);
        }
        budget
    }

    fn rebuild(&mut self) {
        let budget = self.budget();
        self.egraph.rebuild_within(&budget);
    }

    fn check_limits(&mut self) -> Result<(), StopReason> {
        let stored = self.stored_nodes();
        // The rebuild may bring the count back under the limit, but the next step would be cut too.
        let was_cut = self.last.tally.cut().iter().any(|&(_, limit)| limit == Limit::AllNodes);
        if let Some(limit) = self.limits.nodes.filter(|&limit| was_cut || stored > limit) {
            Err(StopReason::NodeLimit(stored.max(limit.saturating_add(1))))
        } else if self.taken >= self.limits.steps {
            Err(StopReason::IterationLimit(self.taken))
        } else {
            self.check_time()
        }
    }

    fn check_time(&self) -> Result<(), StopReason> {
        match self.started.map(|started| started.elapsed()) {
            Some(time) if Some(time) > self.limits.time => Err(StopReason::TimeLimit(time)),
            _ => Ok(()),
        }
    }

    /// Calls the hooks, and says whether they have changed anything.
    fn call_hooks(&mut self) -> Result<bool, StopReason> {
        let before = self.egraph.schedule_mut().changes();
        let mut has_changed = false;
        let mut next = 0;
        while let Some(hook) = self.watchers.as_mut().and_then(|it| it.hooks.get_mut(next)) {
            let result = hook(self.egraph);
            self.rebuild();
            has_changed = self.egraph.schedule_mut().changes() != before;
            self.was_whole &= !has_changed;
            result.map_err(StopReason::Other)?;
            next += 1;
        }
        Ok(has_changed)
    }

    /// Gives the reason of the last of the run's topmost colors, if all have stopped.
    fn update_stops(&mut self) -> Option<StopReason> {
        let stops = &mut self.watchers.as_mut()?.stops;
        stops.update(self.egraph, self.tops.unwrap_or(&[Color::ROOT]), self.taken)
    }

    /// The rules that the next step uses, and the places of those that are banned from it.
    fn choose_rules(&mut self, ids: &[QueryId], budget: &mut Budget) -> (Vec<QueryId>, Vec<usize>) {
        let Some(scheduler) = self.watchers.as_mut().and_then(|it| it.scheduler.as_mut()) else {
            return (ids.into(), Vec::new());
        };
        let mut used = Vec::with_capacity(ids.len());
        let mut banned = Vec::new();
        for (rule, &id) in ids.iter().enumerate() {
            match scheduler.allowance(self.taken, rule) {
                Allowance::Banned => {
                    banned.push(rule);
                    continue;
                }
                Allowance::All => {}
                Allowance::AllOrNone(limit) => {
                    budget.limit_matches(id, limit, self.egraph.rules.queries.len())
                }
                Allowance::AtMost(cap) => budget.cap_matches(id, cap),
            }
            used.push(id);
        }
        (used, banned)
    }

    fn step(&mut self, guests: &mut Guests<'_, L, N>) -> Result<(), StopReason> {
        self.check_limits()?;
        if self.watchers.is_none() && !self.is_lazy() {
            self.rebuild();
        }
        let hooks_changed_it = self.call_hooks()?;
        if let Some(reason) = self.update_stops() {
            return Err(reason);
        }
        self.egraph.admit(guests);
        let is_recorded = self.watchers.as_ref().is_some_and(|it| it.iterations.is_some());
        let step_started = is_recorded.then(Instant::now);
        let mut budget = self.budget();
        let (used, mut banned) = self.choose_rules(guests.ids(), &mut budget);
        self.last = self.take_step(guests.ids(), &used, &budget);

        let needs_another = self.last.needs_another();
        let reached = self.taken + self.last.lead.max(needs_another.into());
        self.changing_steps = self.changing_steps.max(reached);
        self.taken += 1;
        self.ahead.append(&mut self.last.ahead);
        if self.watchers.is_some() {
            self.rebuild();
            self.tell_watchers(guests, &mut banned, step_started);
        }
        self.was_whole =
            !hooks_changed_it && banned.is_empty() && self.last.tally.capped().is_empty();
        if !self.was_whole || needs_another {
            return Ok(());
        } else if self.egraph.has_unfinished_analysis() {
            self.check_time()?;
        }
        Err(StopReason::Saturated)
    }

    fn take_step(&mut self, all: &[QueryId], used: &[QueryId], budget: &Budget) -> Outcome {
        let tree = &self.egraph.shared.tree;
        let tops = self.tops.map(|tops| Subtrees::new(tree, tops.iter().copied()));
        let mut request =
            Request { scope: tops.as_ref().map_or(Scope::All, Scope::Below), ..Request::default() };
        if let Some(watchers) = &self.watchers {
            request.stopped = Subtrees::new(tree, watchers.stops.colors());
            request.stops_contradictory = true;
            if watchers.scheduler.is_some() || watchers.iterations.is_some() {
                request.counted_rules = all.iter().map(|id| id.index() + 1).max().unwrap_or(0);
            }
        } else if self.is_lazy() {
            request.stopped = Subtrees::new(tree, self.ahead.iter().copied());
            request.spare_steps = self.limits.steps - self.taken - 1;
        }
        self.egraph.step(used, &request, budget)
    }

    /// Adds to `banned` the rules that were over their limits in the last step.
    fn tell_watchers(
        &mut self,
        guests: &Guests<'_, L, N>,
        banned: &mut Vec<usize>,
        step_started: Option<Instant>,
    ) {
        let stored_nodes = self.stored_nodes();
        let Some(Watchers { stops, scheduler, iterations, .. }) = &mut self.watchers else {
            return;
        };
        let Outcome { tally, changed, .. } = &self.last;
        for &(color, limit) in tally.cut() {
            if let Limit::OwnNodes(limit) = limit {
                let nodes = self.egraph.size(color).nodes.max(limit.saturating_add(1));
                stops.stop(color, StopReason::NodeLimit(nodes));
            }
        }
        let counts = || guests.ids().iter().map(|&id| tally.matches_of(id));
        if let Some(scheduler) = scheduler {
            for (rule, _) in
                guests.ids().iter().enumerate().filter(|it| tally.over().contains(it.1))
            {
                scheduler.exceeded(rule);
                banned.push(rule);
            }
            let has_changed = !changed.is_empty() || tally.capped().len() > tally.over().len();
            scheduler.record(&counts().collect::<Vec<_>>(), has_changed);
        }
        if let Some((iterations, started)) = iterations.as_mut().zip(step_started) {
            let name = |&rule: &usize| -> Symbol { guests.rewrites()[rule].name() };
            iterations.push(Iteration {
                matches: guests.names().zip(counts()).filter(|&(_, count)| count > 0).collect(),
                banned: banned.iter().map(name).collect(),
                changed_colors: changed.len(),
                time: started.elapsed(),
                stored_nodes,
            });
        }
    }
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Takes up to `max_steps` steps with the rules from [`add_rewrite`](Self::add_rewrite), and
    /// leaves the e-graph rebuilt. A [`Runner`](crate::Runner) offers limits and statistics.
    ///
    /// A step searches every color as it was before the step. It skips colors that have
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
        let progress =
            Run::new(self, Limits::of_steps(max_steps)).finish(&mut Guests::new(&[])).progress;
        self.rebuild();
        progress
    }
}
