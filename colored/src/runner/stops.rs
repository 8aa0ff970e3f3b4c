//! The limits and goals that stop one color, while its siblings go on.

use congruence::Color;
use egg::Language;
use rustc_hash::FxHashMap;

use super::outcome::StopReason;
use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;
use crate::schedule::Subtrees;
use crate::step::budget::Budget;

/// The limits of one color in a run. The default has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct ColorLimits {
    nodes: Option<usize>,
    iterations: Option<usize>,
}

impl ColorLimits {
    /// Stops the color once it sees more e-nodes than this, those that it inherits included.
    pub fn with_node_limit(self, nodes: usize) -> Self {
        Self { nodes: Some(nodes), ..self }
    }

    /// Stops the color after this many steps of the run.
    pub fn with_iter_limit(self, iterations: usize) -> Self {
        Self { iterations: Some(iterations), ..self }
    }
}

type Goal<'a, L, N> = Box<dyn FnMut(&ColoredEGraph<L, N>, Color) -> bool + 'a>;

pub(crate) struct Stops<'a, L: Language, N: Analysis<L>> {
    limits: ColorLimits,
    exceptions: FxHashMap<Color, ColorLimits>,
    goal: Option<Goal<'a, L, N>>,
    /// These colors and their descendants take no part from the start.
    left_out: Vec<Color>,
    /// The topmost colors that a goal or a limit has stopped in this run.
    reasons: FxHashMap<Color, StopReason>,
    /// The number of contradictory colors that the run has seen. The schedule stops those.
    contradictions: usize,
}

impl<'a, L: Language, N: Analysis<L>> Stops<'a, L, N> {
    pub fn new() -> Self {
        Self {
            limits: ColorLimits::default(),
            exceptions: FxHashMap::default(),
            goal: None,
            left_out: Vec::new(),
            reasons: FxHashMap::default(),
            contradictions: 0,
        }
    }

    pub fn set_limits(&mut self, limits: ColorLimits) {
        self.limits = limits;
    }

    pub fn set_limits_of(&mut self, color: Color, limits: ColorLimits) {
        self.exceptions.insert(color, limits);
    }

    pub fn set_goal(&mut self, goal: Goal<'a, L, N>) {
        self.goal = Some(goal);
    }

    pub fn leave_out(&mut self, colors: impl Iterator<Item = Color>) {
        self.left_out.extend(colors);
        self.left_out.sort_unstable();
    }

    pub fn stop(&mut self, color: Color, reason: StopReason) {
        self.reasons.insert(color, reason);
    }

    pub fn clear(&mut self) {
        self.reasons.clear();
        self.contradictions = 0;
    }

    pub fn colors(&self) -> impl Iterator<Item = Color> + '_ {
        self.reasons.keys().chain(&self.left_out).copied()
    }

    /// Why this very color has stopped.
    pub fn reason_of(&self, egraph: &ColoredEGraph<L, N>, color: Color) -> Option<StopReason> {
        self.reasons.get(&color).cloned().or_else(|| {
            let is_contradictory = color != Color::ROOT
                && egraph.schedule().contradictions().is_among_first(color, self.contradictions);
            is_contradictory.then_some(StopReason::Contradiction)
        })
    }

    /// Makes the limits on e-nodes hold inside a step too.
    pub fn limit(&self, budget: &mut Budget) {
        let exceptions = self.exceptions.iter();
        let exceptions = exceptions.map(|(&color, own)| (color, own.nodes.unwrap_or(usize::MAX)));
        budget.limit_color_nodes(self.limits.nodes, exceptions);
    }

    fn reason(
        &mut self,
        egraph: &ColoredEGraph<L, N>,
        color: Color,
        steps: usize,
    ) -> Option<StopReason> {
        let limits = self.exceptions.get(&color).unwrap_or(&self.limits);
        let nodes = egraph.size(color).nodes;
        if self.goal.as_mut().is_some_and(|goal| goal(egraph, color)) {
            Some(StopReason::Goal)
        } else if limits.nodes.is_some_and(|limit| nodes > limit) {
            Some(StopReason::NodeLimit(nodes))
        } else {
            limits
                .iterations
                .filter(|&limit| steps >= limit)
                .map(|_| StopReason::IterationLimit(steps))
        }
    }

    /// Stops the colors from `tops` down that must stop after so many steps. If all have stopped,
    /// gives the reason of the last top.
    pub fn update(
        &mut self,
        egraph: &ColoredEGraph<L, N>,
        tops: &[Color],
        steps: usize,
    ) -> Option<StopReason> {
        let tree = &egraph.shared.tree;
        let tops = Subtrees::new(tree, tops.iter().copied());
        self.contradictions = egraph.schedule().contradictions().count();
        let has_limits = self.limits != ColorLimits::default() || !self.exceptions.is_empty();
        let mut stack =
            if has_limits || self.goal.is_some() { tops.tops().to_vec() } else { Vec::new() };
        while let Some(color) = stack.pop() {
            if self.left_out.binary_search(&color).is_ok() {
                continue;
            } else if self.reason_of(egraph, color).is_none() {
                match self.reason(egraph, color, steps) {
                    Some(reason) => self.stop(color, reason),
                    None => stack.extend(tree.children(color)),
                }
            }
        }
        tops.tops().iter().map(|&top| self.reason_of(egraph, top)).reduce(Option::and).flatten()
    }
}
