//! What a step has to report to the run.

use congruence::Color;
use egg::Symbol;

use super::budget::Limit;
use crate::matching::QueryId;

/// A guard that held in an ancestor of a color and fails in that color.
///
/// The color has inherited the rule's conclusion all the same, so its equalities may be false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct OverturnedGuard {
    /// The highest color in which it fails.
    pub color: Color,
    /// The name of the rule.
    pub rule: Symbol,
}

#[derive(Default)]
pub(crate) struct Tally {
    /// The matches of each rule, if anybody wants to know.
    counts: Vec<usize>,
    /// The rules of which a cap or a limit has dropped a match.
    capped: Vec<QueryId>,
    /// Those of them that were over a limit.
    over: Vec<QueryId>,
    /// The colors whose step a limit has cut short.
    cut: Vec<(Color, Limit)>,
    overturned: Vec<OverturnedGuard>,
}

impl Tally {
    pub fn counting(rules: usize) -> Self {
        Self { counts: vec![0; rules], ..Self::default() }
    }

    /// An empty tally that counts the same rules.
    pub fn blank(&self) -> Self {
        Self::counting(self.counts.len())
    }

    pub(super) fn is_counting(&self) -> bool {
        !self.counts.is_empty()
    }

    #[inline]
    pub(super) fn note_dropped(&mut self, capped: &[QueryId], over: &[QueryId]) {
        if !capped.is_empty() {
            self.capped.extend(capped);
            self.over.extend(over);
        }
    }

    pub fn note_cut(&mut self, color: Color, limit: Limit) {
        self.cut.push((color, limit));
    }

    pub(super) fn note_overturned(&mut self, color: Color, rule: Symbol) {
        self.overturned.push(OverturnedGuard { color, rule });
    }

    pub(super) fn count(&mut self, rule: QueryId) {
        if let Some(count) = self.counts.get_mut(rule.index()) {
            *count += 1;
        }
    }

    pub fn matches_of(&self, rule: QueryId) -> usize {
        self.counts[rule.index()]
    }

    pub fn capped(&self) -> &[QueryId] {
        &self.capped
    }

    pub fn over(&self) -> &[QueryId] {
        &self.over
    }

    pub fn cut(&self) -> &[(Color, Limit)] {
        &self.cut
    }

    pub fn overturned(&self) -> &[OverturnedGuard] {
        &self.overturned
    }

    pub fn add(&mut self, other: Self) {
        for (sum, more) in self.counts.iter_mut().zip(other.counts) {
            *sum += more;
        }
        self.capped.extend(other.capped);
        self.cut.extend(other.cut);
        self.over.extend(other.over);
        self.overturned.extend(other.overturned);
    }
}
