//! What a run reports.

use std::time::Duration;

use egg::Symbol;

/// Why a [`Runner`](crate::Runner) stopped, in all colors or in one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// A step with every rule changed nothing in any color that had not stopped.
    Saturated,
    /// This many steps were taken.
    IterationLimit(usize),
    /// This many e-nodes are stored, or seen by the color, which is over the limit.
    NodeLimit(usize),
    /// This much time has passed, which is over the limit.
    TimeLimit(Duration),
    /// A hook returned this error.
    Other(String),
    /// The color is [contradictory](crate::ColoredEGraph::is_contradictory).
    Contradiction,
    /// The color has reached its [goal](crate::Runner::with_goal).
    Goal,
}

/// What one step did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Iteration {
    /// The matches of each rule that had any, counted as [`Backoff`](crate::Backoff) describes.
    pub matches: Vec<(Symbol, usize)>,
    /// The rules that were banned during the step.
    pub banned: Vec<Symbol>,
    /// The number of colors that the step changed directly.
    pub changed_colors: usize,
    /// [`stored_nodes`](crate::ColoredEGraph::stored_nodes) after the step.
    pub stored_nodes: usize,
    /// The time of the step and its rebuild, without the hooks.
    pub time: Duration,
}
