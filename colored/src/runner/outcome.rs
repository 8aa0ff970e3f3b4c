//! What a run reports.

use std::fmt;
use std::time::Duration;

use congruence::Size;
use egg::Symbol;

/// Why a [`Runner`](crate::Runner) stopped, in all colors or in one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// A step with every rule changed nothing in any color that had not stopped.
    Saturated,
    /// This many steps were taken.
    IterationLimit(usize),
    /// This many e-nodes are stored, or seen by the color, which is over the limit. If a step was
    /// cut short before it could pass the limit, this is one more than the limit.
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
    /// The matches of each rule that had any, in all colors together. Only new matches count: not
    /// those that a color inherits or has applied before. A closure counts all that it accepts.
    pub matches: Vec<(Symbol, usize)>,
    /// The rules that were banned during the step, or were over their limits.
    pub banned: Vec<Symbol>,
    /// The number of colors that the step changed directly.
    pub changed_colors: usize,
    /// [`stored_nodes`](crate::ColoredEGraph::stored_nodes) after the step.
    pub stored_nodes: usize,
    /// The time of the step and its rebuild, without the hooks.
    pub time: Duration,
}

/// A summary of a run, like [`egg::Report`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Why it stopped; `None` before the first run.
    pub stop_reason: Option<StopReason>,
    /// The number of its steps.
    pub iterations: usize,
    /// The number of colors that are open, the root included.
    pub open_colors: usize,
    /// The size of the root.
    pub root: Size,
    /// The e-nodes that all colors store together.
    pub stored_nodes: usize,
    /// The time of all steps, without the hooks.
    pub time: Duration,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.stop_reason {
            Some(reason) => writeln!(f, "Stop reason: {reason:?}")?,
            None => writeln!(f, "Stop reason: none, it has not run")?,
        }
        writeln!(f, "Iterations:  {}", self.iterations)?;
        writeln!(f, "Root:        {} e-nodes in {} classes", self.root.nodes, self.root.classes)?;
        writeln!(
            f,
            "Colors:      {}, which store {} e-nodes",
            self.open_colors, self.stored_nodes
        )?;
        writeln!(f, "Time:        {:.3?}", self.time)
    }
}
