//! Which rules a step uses, and how much.

use egg::Symbol;

/// How many matches of a rule a step may apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Allowance {
    /// All of them.
    All,
    /// In each color, this many of those that change something. Later steps find the others.
    AtMost(usize),
    /// In each color, all of them, or none if it has more than this many. As in egg, every match
    /// of the patterns counts: old ones, inherited ones, and those that a guard would reject.
    AllOrNone(usize),
    /// The rule is not searched. When it is again, it finds all that it has missed.
    Banned,
}

/// Decides how a run uses its rules, like [`egg::RewriteScheduler`]. Rules go by their place in the
/// list that the run was given.
///
/// A decision holds in all colors at once, because a color inherits what its ancestors derive. A
/// run is saturated only after a step that held nothing back, so no scheduler changes the fixed point.
///
/// ```
/// use colored_egraph::{Allowance, Scheduler};
///
/// struct Cap(usize);
///
/// impl Scheduler for Cap {
///     fn allowance(&mut self, _step: usize, _rule: usize) -> Allowance {
///         Allowance::AtMost(self.0)
///     }
/// }
/// ```
pub trait Scheduler {
    /// Is called before a run, with the names of its rules.
    fn start(&mut self, _rules: &[Symbol]) {}

    /// Is called for each rule before each step. Steps count from 0.
    fn allowance(&mut self, step: usize, rule: usize) -> Allowance;

    /// Is called after a step, for each rule that was over its [`Allowance::AllOrNone`] in some color.
    fn exceeded(&mut self, _rule: usize) {}

    /// Is called after each step, with the matches of each rule and whether anything changed.
    fn record(&mut self, _matches: &[usize], _changed: bool) {}
}
