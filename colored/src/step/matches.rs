//! The matches that wait to be applied, and what a step has to report.

use congruence::Color;
use egg::Symbol;

use super::budget::Limit;
use crate::graph::Slot;
use crate::matching::{Action, Actions, QueryId, Script};

/// What closures have decided to do about their matches.
#[derive(Clone, Default)]
pub(crate) struct Computed {
    actions: Actions,
    /// The rule of each action, and where its inputs end.
    rules: Vec<(QueryId, usize)>,
    inputs: Vec<u32>,
}

impl Computed {
    pub fn len(&self) -> usize {
        self.rules.len()
    }

    #[inline]
    pub fn get(&self, at: usize) -> (QueryId, Action<'_>, &[u32]) {
        let start = at.checked_sub(1).map_or(0, |last| self.rules[last].1);
        let (rule, end) = self.rules[at];
        (rule, self.actions.get(at), &self.inputs[start..end])
    }

    pub fn push(
        &mut self,
        rule: QueryId,
        script: &Script,
        inputs: impl ExactSizeIterator<Item = u32>,
    ) {
        self.actions.push(script, inputs.len());
        self.inputs.extend(inputs);
        self.rules.push((rule, self.inputs.len()));
    }

    #[inline]
    pub fn truncate(&mut self, len: usize) {
        if len < self.len() {
            self.actions.truncate(len);
            self.rules.truncate(len);
            self.inputs.truncate(self.rules.last().map_or(0, |&(_, end)| end));
        }
    }
}

/// A stack of matches. Those of a color wait here while its descendants are searched.
#[derive(Clone, Default)]
pub(crate) struct Matches {
    /// Each match is the number of its rule, then the outputs of its query.
    pub words: Vec<u32>,
    pub computed: Computed,
    pub registers: Vec<Slot>,
}

/// A height of [`Matches`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Height {
    pub words: usize,
    pub computed: usize,
}

impl Matches {
    pub fn is_empty(&self) -> bool {
        self.height() == Height::default()
    }

    pub fn height(&self) -> Height {
        Height { words: self.words.len(), computed: self.computed.len() }
    }

    pub fn truncate(&mut self, height: Height) {
        self.words.truncate(height.words);
        self.computed.truncate(height.computed);
    }
}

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
    pub counts: Vec<usize>,
    /// The rules of which a cap or a limit has dropped a match, and those that were over a limit.
    pub capped: Vec<QueryId>,
    pub over: Vec<QueryId>,
    /// The colors whose step a limit has cut short.
    pub cut: Vec<(Color, Limit)>,
    pub overturned: Vec<OverturnedGuard>,
}

impl Tally {
    pub fn counting(rules: usize) -> Self {
        Self { counts: vec![0; rules], ..Self::default() }
    }

    pub fn count(&mut self, rule: QueryId) {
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
