//! What the surroundings of a term say about it.

use crate::logic::SortId;

/// Whether a formula is claimed, denied, or used in a way that is neither.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Polarity {
    Positive,
    Negative,
    Mixed,
}

impl Polarity {
    pub fn flipped(self) -> Self {
        match self {
            Self::Positive => Self::Negative,
            Self::Negative => Self::Positive,
            Self::Mixed => Self::Mixed,
        }
    }
}

/// What the surroundings of a term say about it.
#[derive(Clone, Copy)]
pub(super) struct Position {
    /// It only settles terms that are ambiguous by themselves, such as a bare `nil`.
    pub hint: Option<SortId>,
    pub polarity: Polarity,
}

impl Position {
    pub fn hinted(hint: Option<SortId>) -> Self {
        Self { hint, polarity: Polarity::Mixed }
    }
}
