//! Copies the steps that a conclusion rests on out of the journal, into an explanation.

use congruence::{Color, ColorTree};
use egg::{Id, Language};
use rustc_hash::FxHashMap;

use super::instance::instantiate;
use super::proof::{Assumption, CLOSE, Claim, Explanation, Line, MODIFY, Reason, SPLIT, UsedRule};
use super::reader::{Cause, ProofStep};
use crate::layers::journal::{Event, Journal, Source, SourceId};

struct Builder<'a, L> {
    journal: &'a mut Journal<L>,
    tree: &'a ColorTree,
    explanation: Explanation<L>,
    /// The places in the explanation of what the journal has.
    terms: FxHashMap<Id, Id>,
    rules: FxHashMap<(SourceId, Color), usize>,
    given: FxHashMap<usize, usize>,
}

/// `last` is the step that gives the goal.
pub(super) fn build<L: Language>(
    journal: &mut Journal<L>,
    tree: &ColorTree,
    (color, goal): (Color, Claim),
    steps: &[ProofStep],
    last: usize,
) -> Explanation<L> {
    let (terms, lines, given, rules, parents) = Default::default();
    let explanation = Explanation { color, goal, terms, lines, given, rules, parents };
    let (terms, rules, given) = Default::default();
    let mut builder = Builder { journal, tree, explanation, terms, rules, given };
    builder.mention(color);
    let mut places = FxHashMap::default();
    let mut stack = vec![(last, None)];
    while let Some((at, reason)) = stack.pop() {
        let ProofStep { claim, cause, premises, denials } = &steps[at];
        if places.contains_key(&at) {
            continue;
        }
        let Some(reason) = reason else {
            stack.push((at, Some(builder.reason(*cause))));
            stack.extend(premises.iter().rev().map(|&premise| (premise, None)));
            continue;
        };
        let premises = premises.iter().map(|premise| places[premise]).collect();
        let distinct = denials.iter().map(|&denial| builder.assumption(denial)).collect();
        let line = Line { claim: builder.claim(*claim), reason, premises, distinct };
        places.insert(at, builder.explanation.lines.len());
        builder.explanation.lines.push(line);
    }
    builder.explanation.goal = builder.claim(goal);
    builder.explanation
}

impl<L: Language> Builder<'_, L> {
    fn mention(&mut self, mut color: Color) {
        while let Some(parent) = self.tree.parent(color)
            && self.explanation.parents.insert(color, parent).is_none()
        {
            color = parent;
        }
    }

    fn term(&mut self, term: Id) -> Id {
        if let Some(&place) = self.terms.get(&term) {
            return place;
        }
        let mut stack = vec![term];
        while let Some(&term) = stack.last() {
            let node = &self.journal.terms.nodes[usize::from(term)];
            if let Some(&missing) = node.children().iter().find(|c| !self.terms.contains_key(*c)) {
                stack.push(missing);
            } else {
                self.explanation.terms.push(node.clone().map_children(|child| self.terms[&child]));
                self.terms.insert(term, Id::from(self.explanation.terms.len() - 1));
                stack.pop();
            }
        }
        self.terms[&term]
    }

    fn claim(&mut self, claim: Claim) -> Claim {
        match claim {
            Claim::Equal(a, b) => Claim::Equal(self.term(a), self.term(b)),
            Claim::Contradiction => claim,
        }
    }

    fn assumption(&mut self, number: usize) -> usize {
        let (color, sides, is_equality, reason) = match self.journal.events[number] {
            (color, Event::Assumed(sides, reason)) => (color, sides, true, reason),
            (color, Event::Denied(sides)) => (color, sides, false, None),
            _ => unreachable!("nothing else is assumed"),
        };
        let sides = sides.map(|side| self.term(side));
        *self.given.entry(number).or_insert_with(|| {
            self.explanation.given.push(Assumption { color, sides, is_equality, reason });
            self.explanation.given.len() - 1
        })
    }

    fn rule(&mut self, source: SourceId, place: Color) -> usize {
        let Source { name, ref rule, ref distinct, owner, is_guarded, .. } =
            *self.journal.source(source);
        // A guard may have read anything in the color where it was asked.
        let color = if is_guarded { place } else { owner };
        *self.rules.entry((source, color)).or_insert_with(|| {
            self.explanation.rules.push(UsedRule {
                name,
                rule: rule.clone(),
                distinct: distinct.clone(),
                color,
                is_guarded,
            });
            self.explanation.rules.len() - 1
        })
    }

    fn reason(&mut self, cause: Cause) -> Reason {
        let number = match cause {
            Cause::Chain => return Reason::Chain,
            Cause::Congruence => return Reason::Congruence,
            Cause::Closed(case) => return Reason::Trusted(CLOSE.into(), case),
            Cause::Event(number) => number,
        };
        let (place, event) = self.journal.events[number].clone();
        match event {
            Event::Assumed(..) => Reason::Assumed(self.assumption(number)),
            Event::Denied(_) => Reason::Clash(self.assumption(number)),
            Event::Computed(rule, _) => Reason::Trusted(rule, place),
            Event::Modified(_, None) => Reason::Trusted(MODIFY.into(), place),
            Event::Modified(_, Some(reason)) => Reason::Analysis(reason, place),
            Event::Lifted(cases, _) if cases.is_empty() => Reason::Trusted(SPLIT.into(), place),
            Event::Lifted(cases, _) => {
                cases.iter().for_each(|&case| self.mention(case));
                Reason::Cases(place, cases.to_vec())
            }
            Event::Fired(source, values) => {
                let (rule, terms) = self.journal.source_and_terms(source);
                let mut substitution = instantiate(terms, rule, &values).substitution;
                for (_, value) in &mut substitution {
                    *value = self.term(*value);
                }
                Reason::Rule(self.rule(source, place), substitution)
            }
        }
    }
}
