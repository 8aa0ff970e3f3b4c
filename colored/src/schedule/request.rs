//! What a step is asked to do, and what it has done.

use congruence::{Color, ColorTree};

use super::contradictions::Contradictions;
use super::subtrees::Subtrees;
use crate::step::tally::Tally;

/// The colors in which a run takes place.
#[derive(Clone, Copy, Default)]
pub(crate) enum Scope<'a> {
    #[default]
    All,
    /// None of these is the root.
    Below(&'a Subtrees),
}

impl Scope<'_> {
    pub(super) fn starts_at(self, color: Color) -> bool {
        matches!(self, Self::Below(tops) if tops.starts_at(color))
    }

    pub fn contains(self, tree: &ColorTree, color: Color) -> bool {
        match self {
            Self::All => true,
            Self::Below(tops) => tops.contains(tree, color),
        }
    }
}

/// What a step is to do.
#[derive(Default)]
pub(crate) struct Request<'a> {
    pub scope: Scope<'a>,
    /// These colors and their descendants take no part.
    pub stopped: Subtrees,
    /// Nor do contradictory colors other than the root.
    pub stops_contradictory: bool,
    /// The steps of the run after this one, if nothing can come between them.
    pub spare_steps: usize,
    /// The matches of the rules below this number are counted.
    pub counted_rules: usize,
}

/// What a step has done.
#[derive(Default)]
pub(crate) struct Outcome {
    /// The colors that the step changed or left unfinished.
    pub changed: Vec<Color>,
    /// The colors that took no step, because it would have added too many terms.
    pub overflowed: Vec<Color>,
    /// The leaves that have taken the spare steps too, and are not saturated.
    pub ahead: Vec<Color>,
    /// A leaf may take the run's remaining steps in one visit. This is the largest number of steps
    /// that have changed any such leaf.
    pub lead: usize,
    pub tally: Tally,
}

impl Outcome {
    pub fn needs_another(&self) -> bool {
        !self.changed.is_empty() || !self.tally.capped().is_empty()
    }
}

/// Who takes part in a step. That is decided before the step, whatever the step then refutes.
pub(super) struct Participants<'a> {
    request: &'a Request<'a>,
    /// The number of contradictory colors before the step. Those take no part.
    contradictions: usize,
}

impl<'a> Participants<'a> {
    pub fn new(request: &'a Request<'a>, contradictions: &Contradictions) -> Self {
        let contradictions = if request.stops_contradictory { contradictions.count() } else { 0 };
        Self { request, contradictions }
    }

    pub fn leaves_out_contradictions(&self) -> bool {
        self.contradictions > 0
    }

    #[inline]
    pub fn is_refuted(&self, contradictions: &Contradictions, color: Color) -> bool {
        self.leaves_out_contradictions()
            && color != Color::ROOT
            && contradictions.is_among_first(color, self.contradictions)
    }

    /// Whether this very color has stopped. An ancestor may have too.
    #[inline]
    pub fn has_stopped(&self, contradictions: &Contradictions, color: Color) -> bool {
        self.request.stopped.starts_at(color) || self.is_refuted(contradictions, color)
    }

    pub fn contains(
        &self,
        tree: &ColorTree,
        contradictions: &Contradictions,
        color: Color,
    ) -> bool {
        !self.is_refuted(contradictions, color)
            && !self.request.stopped.contains(tree, color)
            && self.request.scope.contains(tree, color)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_color_that_is_refuted_during_a_step_still_takes_it() {
        let mut tree = ColorTree::default();
        let [before, during] = [(); 2].map(|()| tree.branch(Color::ROOT));
        let mut contradictions = Contradictions::default();
        contradictions.insert_subtree(&tree, before);
        let request = Request { stops_contradictory: true, ..Request::default() };
        let participants = Participants::new(&request, &contradictions);
        contradictions.insert_subtree(&tree, during);
        assert!(!participants.contains(&tree, &contradictions, before));
        assert!(participants.contains(&tree, &contradictions, during));
    }
}
