//! Rewrites a term with variables by the definitions, as far as they go.

use dashu_int::IBig;
use suites::logic::{Arithmetic, FunctionId, Kind, SortId, Store, TermId};

use super::definitions::{Clause, Definitions};
use super::terms::{
    Binding, as_truth, is_general, is_variable, matches, recurses, substitute, truth,
};
use crate::arithmetic::facts::Relation;
use crate::arithmetic::polynomial::Polynomial;
use crate::arithmetic::terms::{
    halves, is_comparison, margin, offset, polynomial, relation, term_of,
};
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
        let next = self.by_arithmetic(term).or_else(|| self.by_law(term));
        match next.or_else(|| self.by_definition(term)) {
            Some(next) => stacker::maybe_grow(256 << 10, 4 << 20, || self.term(next)),
            None => Some(term),
        }
    }

    fn by_definition(&mut self, term: TermId) -> Option<TermId> {
        self.definitions.of(self.store[term].function).iter().find_map(|clause| {
            let mut binding = Binding::new();
            let applies = fits(self.store, clause.call, term, &mut binding)
                && clause.premises.iter().all(|premise| {
                    let instance = substitute(self.store, premise.term, &binding);
                    self.decide(instance) == Some(premise.value)
                });
            applies.then(|| self.unfold(clause, &binding))?
        })
    }

    /// A recursion that only a comparison ends is unfolded only where that is decided.
    fn unfold(&mut self, clause: &Clause, binding: &Binding) -> Option<TermId> {
        let mut body = clause.body;
        if is_general(self.store, clause.call) {
            while let (Kind::Ite, &[condition, then, otherwise]) =
                (self.store.head(body).kind, &self.store[body].args[..])
                && relation(self.store, self.store[condition].function).is_some()
                && recurses(self.store, clause.call, body)
            {
                let condition = substitute(self.store, condition, binding);
                body = if self.decide(condition)? { then } else { otherwise };
            }
        }
        Some(substitute(self.store, body, binding))
    }

    /// The value of a condition, on the guess that no integer in it is negative.
    fn decide(&mut self, condition: TermId) -> Option<bool> {
        let simple = self.term(condition)?;
        let store = &*self.store;
        let Some(relation) = relation(store, store[simple].function) else {
            return as_truth(store, simple);
        };
        let margin = margin(store, relation, simple);
        let is_natural = |sum: &Polynomial| {
            *sum.constant() >= IBig::ZERO && sum.terms().iter().all(|term| term.1 > IBig::ZERO)
        };
        if is_natural(&(-&margin).plus(-1)) {
            Some(false)
        } else if is_comparison(store, simple) {
            is_natural(&margin).then_some(true)
        } else {
            is_natural(&margin.plus(-1)).then_some(false)
        }
    }

    /// Puts a sum in normal form, and cancels what both sides of a relation have.
    fn by_arithmetic(&mut self, term: TermId) -> Option<TermId> {
        use Arithmetic::{Add, Multiply, Subtract};
        let (function, store) = (self.store[term].function, &mut *self.store);
        let normal = match relation(store, function) {
            Some(relation) if let Some(margin) = margin(store, relation, term).as_number() => {
                truth(
                    store,
                    margin.is_zero() || (relation != Relation::Equal && *margin > IBig::ZERO),
                )
            }
            Some(_) => {
                let [left, right] = [0, 1].map(|side| polynomial(store, store[term].args[side]));
                let sides = halves(store, &(left - &right));
                store.add_term(function, sides.into())
            }
            None if matches!(store[function].kind, Kind::Arithmetic(Add | Subtract | Multiply)) => {
                let sum = polynomial(store, term);
                term_of(store, &sum)
            }
            None => term,
        };
        (normal != term).then_some(normal)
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

/// Extends `binding` so that `pattern` becomes `term`. `n + 1` fits any sum with a number from 1 on.
fn fits(store: &mut Store, pattern: TermId, term: TermId, binding: &mut Binding) -> bool {
    if let Some((variable, added)) = offset(store, pattern) {
        let rest = polynomial(store, term).plus(-added);
        return *rest.constant() >= IBig::ZERO && {
            let rest = term_of(store, &rest);
            fits(store, variable, rest, binding)
        };
    } else if is_variable(store, pattern) {
        return matches(store, pattern, term, binding);
    }
    store[pattern].function == store[term].function
        && (0..store[term].args.len())
            .all(|at| fits(store, store[pattern].args[at], store[term].args[at], binding))
}

/// Whether the body of a clause begins by comparing `variable`, and recurses.
fn is_counter(store: &Store, clause: &Clause, variable: TermId) -> bool {
    store.head(variable).result == SortId::INT
        && store.head(clause.body).kind == Kind::Ite
        && is_general(store, clause.call)
        && store[store[clause.body].args[0]].args.contains(&variable)
        && recurses(store, clause.call, clause.body)
}

/// The variables of a term for whose constructor some definition waits. An integer is 0 or `1 + n`.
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
                if store[pattern].function == store[term].function && !is_variable(store, pattern) {
                    stack.extend(
                        store[pattern]
                            .args
                            .iter()
                            .copied()
                            .zip(store[term].args.iter().copied())
                            .rev(),
                    );
                } else if store.head(pattern).kind == Kind::Constructor
                    || offset(store, pattern).is_some()
                    || is_counter(store, clause, pattern)
                {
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
