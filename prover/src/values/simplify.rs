//! Rewrites a term with variables by the definitions, as far as they go.

use suites::logic::{FunctionId, Kind, Store, TermId};

use super::definitions::Definitions;
use super::terms::{Binding, as_truth, is_variable, matches, substitute, truth};
use crate::encode::triggers::Literal;

/// The symbols that one simplifier may visit. It bounds the recursion too.
const FUEL: usize = 1500;

pub(crate) struct Simplifier<'a> {
    store: &'a mut Store,
    definitions: &'a Definitions,
    facts: &'a [Literal],
    fuel: usize,
}

impl<'a> Simplifier<'a> {
    pub fn new(store: &'a mut Store, definitions: &'a Definitions, facts: &'a [Literal]) -> Self {
        Self { store, definitions, facts, fuel: FUEL }
    }

    /// `None` if it does not come to an end soon.
    pub fn term(&mut self, term: TermId) -> Option<TermId> {
        self.fuel = self.fuel.checked_sub(1)?;
        let (function, mut args) = (self.store[term].function, self.store[term].args.clone());
        for at in 0..args.len() {
            args[at] = stacker::maybe_grow(256 << 10, 4 << 20, || self.term(args[at]))?;
            if let (Kind::Ite, Some(holds)) =
                (self.store[function].kind, as_truth(self.store, args[0]))
            {
                return self.term(args[if holds { 1 } else { 2 }]);
            }
        }
        let term = self.store.add_term(function, args);
        let is_mirror = |other: TermId| {
            self.store[function].kind == Kind::Equal
                && self.store[other].args.iter().rev().eq(&self.store[term].args)
                && self.store[other].function == function
        };
        if let Some(fact) = self.facts.iter().find(|fact| fact.term == term || is_mirror(fact.term))
        {
            return Some(truth(self.store, fact.value));
        }
        match self.by_law(term).or_else(|| self.by_definition(term)) {
            Some(next) => stacker::maybe_grow(256 << 10, 4 << 20, || self.term(next)),
            None => Some(term),
        }
    }

    fn by_definition(&mut self, term: TermId) -> Option<TermId> {
        self.definitions.of(self.store[term].function).iter().find_map(|clause| {
            let mut binding = Binding::new();
            let applies = matches(self.store, clause.call, term, &mut binding)
                && clause.premises.iter().all(|premise| {
                    let instance = substitute(self.store, premise.term, &binding);
                    self.term(instance).and_then(|value| as_truth(self.store, value))
                        == Some(premise.value)
                });
            applies.then(|| substitute(self.store, clause.body, &binding))
        })
    }

    fn by_law(&mut self, term: TermId) -> Option<TermId> {
        let store = &mut *self.store;
        let (function, args) = (store[term].function, store[term].args.clone());
        let built = |at: usize| {
            store[store.head(args[at]).result]
                .constructors
                .iter()
                .find(|c| c.function == store[args[at]].function)
        };
        let known = (0..args.len().min(2)).find_map(|at| Some((at, as_truth(store, args[at])?)));
        let holds = match (store[function].kind, known) {
            (Kind::Connective, Some((_, value))) if function == FunctionId::NOT => !value,
            (Kind::Connective, Some((_, value))) if value == (function == FunctionId::OR) => value,
            (Kind::Connective, Some((at, _))) | (Kind::Equal, Some((at, true))) => {
                return Some(args[1 - at]);
            }
            (Kind::Equal, Some((at, false))) => {
                return Some(store.add_term(FunctionId::NOT, vec![args[1 - at]]));
            }
            (Kind::Equal, _) if args[0] == args[1] => true,
            (Kind::Equal, _) if built(0)?.function != built(1)?.function => false,
            (Kind::Equal, _) => {
                let pairs =
                    store[args[0]].args.clone().into_iter().zip(store[args[1]].args.clone());
                return Some(pairs.fold(truth(store, true), |rest, (a, b)| {
                    let equal = store.add_term(store[store.head(a).result].equal, vec![a, b]);
                    store.add_term(FunctionId::AND, vec![rest, equal])
                }));
            }
            (Kind::Tester, _) => built(0)?.tester == Some(function),
            (Kind::Selector, _) => {
                return Some(
                    store[args[0]].args[built(0)?.selectors.iter().position(|&s| s == function)?],
                );
            }
            _ => return None,
        };
        Some(truth(store, holds))
    }
}

/// The variables of a term for whose constructor some definition waits.
pub(crate) fn blocking_variables(
    store: &Store,
    definitions: &Definitions,
    term: TermId,
) -> Vec<TermId> {
    let mut found = Vec::new();
    for call in store.subterms([term]) {
        for clause in definitions.of(store[call].function) {
            let mut stack = vec![(clause.call, call)];
            while let Some((pattern, term)) = stack.pop() {
                if store[pattern].function == store[term].function {
                    stack.extend(
                        store[pattern]
                            .args
                            .iter()
                            .copied()
                            .zip(store[term].args.iter().copied())
                            .rev(),
                    );
                } else if store.head(pattern).kind == Kind::Constructor {
                    found.extend(
                        (is_variable(store, term) && !found.contains(&term)).then_some(term),
                    );
                    break;
                }
            }
        }
    }
    found
}
