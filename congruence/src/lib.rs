//! The vocabulary shared by e-graphs that hold many congruences at once.
//!
//! A [`Color`] names one set of assumptions, and colors form a [`ColorTree`]. A [`Rule`] says what
//! follows from what. [`MultiCongruence`] is what a backend must compute for them. This crate has
//! no e-graph algorithm, so that backends built on it stay independent checks of each other.

mod color;
mod rule;
mod traits;

pub use color::{Color, ColorTree};
pub use rule::{Fact, MAX_PREMISE_OPERATORS, Rule, RuleError};
pub use traits::{BoundedStep, Match, MultiCongruence, Progress, Saturate, Size};
