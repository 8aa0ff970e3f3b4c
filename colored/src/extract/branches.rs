//! What a user says about the branches of a language.

use std::ops::Range;

use congruence::Color;
use egg::Language;
use smallvec::SmallVec;

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;

/// The children of an e-node that are evaluated only under assumptions, by their places.
///
/// An arm is replaced by a term that equals it only where its assumptions hold. So **a child on which
/// the assumptions depend is no arm.** In `(min a b)`, the assumption `a <= b` depends on both
/// children, so `min` has no arms: rewrite it to `(if (<= a b) a b)`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arms {
    /// It has none.
    None,
    /// The assumptions of some arm always hold, and wherever those of an arm hold, the e-node equals
    /// that arm: `if`, `match`.
    Choice(Range<usize>),
    /// The value of an arm matters only where its assumptions hold: the second child of `and`.
    Guarded(Range<usize>),
    /// A choice whose arms are not next to each other. In SQL's `(case c1 v1 c2 v2 else)` they are
    /// at 1, 3 and 4, and the arm at 3 assumes `c2` and that `c1` is false.
    ChoiceAt(Vec<usize>),
    /// Guarded arms that are not next to each other.
    GuardedAt(Vec<usize>),
}

/// The arms of an e-node, checked.
pub(super) struct Places {
    /// In order.
    arms: SmallVec<[usize; 4]>,
    is_choice: bool,
}

impl Places {
    pub fn of<L: Language, N: Analysis<L>>(branches: &dyn Branches<L, N>, node: &L) -> Self {
        let declared = branches.arms(node);
        let last = match &declared {
            Arms::None => None,
            Arms::Choice(range) | Arms::Guarded(range) => range.clone().next_back(),
            Arms::ChoiceAt(places) | Arms::GuardedAt(places) => places.iter().copied().max(),
        };
        assert!(
            last.is_none_or(|last| last < node.len()),
            "`Branches::arms` gave {declared:?} for {node:?}, which has {} children, counted from 0",
            node.len()
        );
        let is_choice = matches!(declared, Arms::Choice(_) | Arms::ChoiceAt(_));
        let mut arms: SmallVec<_> = match declared {
            Arms::None => SmallVec::new(),
            Arms::Choice(range) | Arms::Guarded(range) => range.collect(),
            Arms::ChoiceAt(places) | Arms::GuardedAt(places) => places.into(),
        };
        arms.sort_unstable();
        arms.dedup();
        Self { arms, is_choice }
    }

    pub fn arms(&self) -> &[usize] {
        &self.arms
    }

    pub fn is_choice(&self) -> bool {
        self.is_choice
    }

    /// Which of the arms is at `place`.
    pub fn arm_at(&self, place: usize) -> Option<usize> {
        self.arms.binary_search(&place).ok()
    }

    /// The e-node without its arms. E-nodes that agree in this make the same assumptions.
    pub fn test_of<L: Language>(&self, node: &L) -> L {
        let mut test = node.clone();
        self.arms.iter().for_each(|&place| test.children_mut()[place] = Default::default());
        test
    }
}

/// The branches of a language, for an [`Optimizer`](crate::Optimizer).
pub trait Branches<L: Language, N: Analysis<L>> {
    /// The arms of `node`. The answer must depend only on its operator and its number of children.
    /// The optimizer panics if it names a place that `node` does not have.
    fn arms(&self, node: &L) -> Arms;

    /// Assumes in `case` what holds wherever the child of `node` at the place `arm` is evaluated.
    ///
    /// **The assumptions must follow from the children that are no arms, and must not mention an arm.**
    /// E-nodes that differ only in their arms may share one call.
    ///
    /// The e-graph is rebuilt, and `case` is a new color. Add, merge, and assume disequalities and
    /// data there, and change no other color.
    fn assume(&self, egraph: &mut ColoredEGraph<L, N>, case: Color, node: &L, arm: usize);
}
