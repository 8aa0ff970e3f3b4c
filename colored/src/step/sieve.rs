//! Keeps the matches of a step within its budget.
//!
//! A step can square a graph, so its matches are sifted while it searches. Only those that add
//! something are kept, and the search stops when they would add too much. Each step that is cut
//! short thus makes progress, and the next one searches the same ground again.

use egg::Language;
use rustc_hash::FxHashMap;

use super::budget::Budget;
use super::matches::{Matches, StackMark};
use super::setting::Step;
use crate::analysis::Analysis;
use crate::graph::{Graph, Slot};
use crate::matching::{Action, Novelty, QueryId};
use crate::tuning::Tuning;

/// Lets through the matches of one color that add something, and are within their rule's cap.
pub(super) struct Sieve<'a> {
    budget: &'a Budget,
    allowance: usize,
    novelty: Novelty,
    /// The words up to here have been sifted.
    sifted: usize,
    passed: FxHashMap<QueryId, usize>,
    capped: Vec<QueryId>,
}

impl<'a> Sieve<'a> {
    #[inline]
    pub fn new(budget: &'a Budget, allowance: usize, sifted: usize) -> Self {
        Self {
            budget,
            allowance,
            novelty: Novelty::default(),
            sifted,
            passed: FxHashMap::default(),
            capped: vec![],
        }
    }

    /// So few words of matches cannot add much, and need no sifting. Most steps have no more.
    pub fn harmless_words(&self, tuning: &Tuning) -> usize {
        let few = if self.budget.match_limits().is_empty() {
            tuning.unsifted_words
        } else {
            tuning.unsifted_limited_words
        };
        if self.budget.has_caps() { 0 } else { self.allowance.saturating_mul(8).max(few) }
    }

    pub fn sifted(&self) -> usize {
        self.sifted
    }

    /// The rules of which a cap has dropped a match.
    pub fn capped(&self) -> &[QueryId] {
        &self.capped
    }

    pub fn is_full(&self) -> bool {
        self.novelty.nodes() > self.allowance
    }

    pub fn passes(
        &mut self,
        graph: &Graph,
        rule: QueryId,
        action: Action<'_>,
        inputs: impl Iterator<Item = Slot>,
    ) -> bool {
        let Some(cap) = self.budget.cap_of(rule) else {
            return self.novelty.note(graph, action, inputs);
        };
        let passed = self.passed.entry(rule).or_default();
        if *passed < cap {
            let is_new = self.novelty.note(graph, action, inputs);
            *passed += usize::from(is_new);
            return is_new;
        }
        // A match that is dropped must leave no trace.
        if *passed == cap && Novelty::default().note(graph, action, inputs) {
            *passed += 1;
            self.capped.push(rule);
        }
        false
    }

    /// Drops the matches among the new `words` that do not pass.
    pub fn sift<L: Language, N: Analysis<L>>(
        &mut self,
        step: &Step<'_, L, N>,
        graph: &Graph,
        words: &mut Vec<u32>,
    ) {
        let mut next = self.sifted;
        while let Some((rule, outputs)) =
            step.found(&words[next..]).next().filter(|_| !self.is_full())
        {
            let action = step.rules.action(rule);
            let end = next + 1 + outputs.len();
            if self.passes(graph, rule, action, outputs.iter().copied().map(Slot)) {
                words.copy_within(next..end, self.sifted);
                self.sifted += end - next;
            }
            next = end;
        }
        words.truncate(self.sifted);
    }
}

/// Whether the matches above `floor` would add more than `max` terms. Their sizes settle most cases
/// at once.
pub(super) fn adds_more_than<L: Language, N: Analysis<L>>(
    step: &Step<'_, L, N>,
    max: usize,
    graph: &Graph,
    (matches, floor): (&Matches, StackMark),
) -> bool {
    let words = matches.words_above(floor);
    let computed = matches.computed_above(floor);
    let mut uncounted: usize = computed.clone().map(|(action, _)| action.size()).sum();
    if uncounted + words.len() * step.rules.nodes_per_word <= max {
        return false;
    }
    let plain = || step.found(words).map(|(rule, outputs)| (step.rules.action(rule), outputs));
    uncounted += plain().map(|(action, _)| action.size()).sum::<usize>();
    let mut novelty = Novelty::default();
    for (action, inputs) in plain().chain(computed) {
        if novelty.nodes() > max || novelty.nodes() + uncounted <= max {
            break;
        } else if let size @ 1.. = action.size() {
            uncounted -= size;
            novelty.note(graph, action, inputs.iter().copied().map(Slot));
        }
    }
    novelty.nodes() > max
}
