//! Runs the rules of an optimizer in one color at a time, within what is left of its limits.

use std::collections::BTreeSet;
use std::time::Duration;

use congruence::Color;
use egg::Language;

use crate::analysis::Analysis;
use crate::clock::Instant;
use crate::egraph::ColoredEGraph;
use crate::rules::guests::Guests;
use crate::runner::outcome::StopReason;
use crate::runner::run::{Limits, Run, Watchers};
use crate::runner::scheduler::Scheduler;
use crate::runner::stops::{ColorLimits, Stops};

/// A limit of an [`Optimizer`](crate::Optimizer).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum OptimizerLimit {
    /// Some arm got no color.
    Colors,
    /// Some color ran out of steps.
    Steps,
    /// Some color ran out of e-nodes.
    Nodes,
    /// The call ran out of time.
    Time,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct OptimizerLimits {
    pub colors: usize,
    pub steps: usize,
    pub nodes: usize,
    pub time: Duration,
}

/// Makes the scheduler of one run.
pub(super) type NewScheduler<'a> = dyn Fn() -> Box<dyn Scheduler + 'a> + 'a;

/// A color, and what the rules may still do in it.
pub(super) struct Account {
    color: Color,
    steps_left: usize,
    max_nodes: usize,
}

impl Account {
    pub fn color(&self) -> Color {
        self.color
    }
}

pub(super) struct Saturation<'s, 'a, L: Language, N: Analysis<L>> {
    rules: Guests<'s, L, N>,
    new_scheduler: &'s NewScheduler<'a>,
    limits: OptimizerLimits,
    deadline: Option<Instant>,
    colors_made: usize,
    limits_met: BTreeSet<OptimizerLimit>,
}

impl<'s, 'a, L: Language, N: Analysis<L>> Saturation<'s, 'a, L, N> {
    pub fn new(
        rules: Guests<'s, L, N>,
        new_scheduler: &'s NewScheduler<'a>,
        limits: OptimizerLimits,
        deadline: Option<Instant>,
    ) -> Self {
        Self { rules, new_scheduler, limits, deadline, colors_made: 0, limits_met: BTreeSet::new() }
    }

    /// The number of colors that were made, and the limits that were met.
    pub fn into_report(self) -> (usize, Vec<OptimizerLimit>) {
        (self.colors_made, self.limits_met.into_iter().collect())
    }

    fn colors_left(&self) -> usize {
        self.limits.colors - self.colors_made
    }

    pub fn has_time(&mut self) -> bool {
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.limits_met.insert(OptimizerLimit::Time);
        }
        !self.limits_met.contains(&OptimizerLimit::Time)
    }

    pub fn allows(&mut self, colors: usize) -> bool {
        if colors > self.colors_left() {
            self.limits_met.insert(OptimizerLimit::Colors);
        }
        colors <= self.colors_left() && self.has_time()
    }

    /// The account of a color that is rebuilt.
    pub fn open(&self, egraph: &mut ColoredEGraph<L, N>, color: Color) -> Account {
        let max_nodes = egraph.schedule_mut().size(color).nodes.saturating_add(self.limits.nodes);
        Account { color, steps_left: self.limits.steps, max_nodes }
    }

    /// A new child of `parent`, if the limits allow it.
    pub fn branch(&mut self, egraph: &mut ColoredEGraph<L, N>, parent: Color) -> Option<Account> {
        self.allows(1).then(|| {
            self.colors_made += 1;
            let child = egraph.branch(parent);
            self.open(egraph, child)
        })
    }

    /// Runs the rules in the color of `account` alone, and says whether they changed it.
    pub fn run(&mut self, egraph: &mut ColoredEGraph<L, N>, account: &mut Account) -> bool {
        let color = account.color;
        let mut stops = Stops::new();
        stops.set_limits_of(color, ColorLimits::default().with_node_limit(account.max_nodes));
        stops.leave_out(egraph.shared.tree.children(color));
        let time = self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let limits = Limits { time, ..Limits::of_steps(account.steps_left) };
        let mut scheduler = (self.new_scheduler)();
        let watchers = Watchers {
            stops: &mut stops,
            scheduler: Some(&mut *scheduler),
            hooks: &mut [],
            iterations: None,
        };
        let ended =
            Run::new(egraph, limits).below(&[color]).watched_by(watchers).finish(&mut self.rules);
        account.steps_left -= ended.steps;
        self.limits_met.extend(match stops.reason_of(egraph, color).unwrap_or(ended.reason) {
            StopReason::IterationLimit(_) => Some(OptimizerLimit::Steps),
            StopReason::NodeLimit(_) => Some(OptimizerLimit::Nodes),
            StopReason::TimeLimit(_) => Some(OptimizerLimit::Time),
            _ => None,
        });
        ended.progress.steps > 0
    }
}
