//! What a user says about the branches of a language.

use std::ops::Range;

use congruence::Color;
use egg::Language;

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;

/// The children of an e-node that are evaluated only under assumptions, by their places.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arms {
    /// It has none.
    None,
    /// The assumptions of some arm always hold, and the e-node then equals that arm: `if`, `match`.
    Choice(Range<usize>),
    /// The value of an arm matters only where its assumptions hold: the second child of `and`.
    Guarded(Range<usize>),
}

impl Arms {
    pub(super) fn places(&self) -> Range<usize> {
        match self {
            Self::None => 0..0,
            Self::Choice(places) | Self::Guarded(places) => places.clone(),
        }
    }
}

/// The branches of a language, for an [`Optimizer`](crate::Optimizer).
pub trait Branches<L: Language, N: Analysis<L>> {
    /// The arms of `node`. The answer must depend only on its operator.
    fn arms(&self, node: &L) -> Arms;

    /// Assumes in `case` what holds wherever the child of `node` at the place `arm` is evaluated.
    ///
    /// The e-graph is rebuilt, and `case` is a new color. Add, merge, and assume disequalities and
    /// data there, and change no other color. Assumptions may speak of the children that are no arms.
    fn assume(&self, egraph: &mut ColoredEGraph<L, N>, case: Color, node: &L, arm: usize);
}
