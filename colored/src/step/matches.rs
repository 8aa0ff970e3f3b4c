//! The matches that wait to be applied.

use crate::graph::Slot;
use crate::matching::{Action, Actions, QueryId, Script};

/// A match that a closure has seen: its rule, what the closure decided to do, and the inputs.
pub(crate) type ComputedMatch<'a> = (QueryId, Action<'a>, &'a [u32]);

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
    pub fn get(&self, at: usize) -> ComputedMatch<'_> {
        let start = at.checked_sub(1).map_or(0, |last| self.rules[last].1);
        let (rule, end) = self.rules[at];
        (rule, self.actions.get(at), &self.inputs[start..end])
    }

    pub fn last(&self) -> ComputedMatch<'_> {
        self.get(self.len() - 1)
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
    words: Vec<u32>,
    computed: Computed,
    /// A buffer for applying them.
    registers: Vec<Slot>,
}

/// A position in the stack of [`Matches`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct StackMark {
    words: usize,
    computed: usize,
}

impl StackMark {
    pub(super) fn words(self) -> usize {
        self.words
    }
}

impl Matches {
    pub fn is_empty(&self) -> bool {
        self.mark() == StackMark::default()
    }

    pub fn mark(&self) -> StackMark {
        StackMark { words: self.words.len(), computed: self.computed.len() }
    }

    pub fn truncate(&mut self, mark: StackMark) {
        self.words.truncate(mark.words);
        self.computed.truncate(mark.computed);
    }

    pub(super) fn words_above(&self, floor: StackMark) -> &[u32] {
        &self.words[floor.words..]
    }

    pub(super) fn words_mut(&mut self) -> &mut Vec<u32> {
        &mut self.words
    }

    pub(super) fn computed(&self) -> &Computed {
        &self.computed
    }

    pub(super) fn computed_mut(&mut self) -> &mut Computed {
        &mut self.computed
    }

    #[inline]
    pub(super) fn push(&mut self, rule: QueryId, outputs: &[u32]) {
        self.words.push(rule.0);
        outputs.iter().for_each(|&output| self.words.push(output));
    }

    pub(super) fn computed_above(
        &self,
        floor: StackMark,
    ) -> impl Iterator<Item = (Action<'_>, &[u32])> + Clone {
        (floor.computed..self.computed.len())
            .map(|at| self.computed.get(at))
            .map(|(_, action, inputs)| (action, inputs))
    }

    /// The words of the plain matches above `floor`, the computed matches there, and a buffer.
    pub(super) fn split_above(
        &mut self,
        floor: StackMark,
    ) -> (&[u32], impl Iterator<Item = ComputedMatch<'_>>, &mut Vec<Slot>) {
        let computed = (floor.computed..self.computed.len()).map(|at| self.computed.get(at));
        (&self.words[floor.words..], computed, &mut self.registers)
    }
}
