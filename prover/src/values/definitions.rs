//! The axioms that read as the clauses of a functional program.

use std::collections::{BTreeMap, BTreeSet};

use dashu_int::IBig;
use suites::Axiom;
use suites::logic::{Arithmetic, FunctionId, Kind, Meaning, Store, TermId};

use super::terms::{implication, is_general, is_variable, reaching, recurses, sides, size};
use crate::arithmetic::terms::{apply, is_arithmetic, number, offset, value_of};
use crate::encode::triggers::Literal;

/// Larger formulas are not looked into, which also bounds every recursion over a term.
pub(crate) const MAX_FORMULA_SIZE: usize = 600;

pub(crate) struct Clause {
    pub premises: Vec<Literal>,
    pub call: TermId,
    pub body: TermId,
}

#[derive(Default)]
pub(crate) struct Definitions {
    clauses: BTreeMap<FunctionId, Vec<Clause>>,
    /// The function that each axiom of this kind defines.
    defined_by: BTreeMap<TermId, FunctionId>,
    /// The arguments that a definition by recursion on naturals needs to be at least 0.
    natural_places: BTreeSet<(FunctionId, usize)>,
}

/// Whether a function builds a value. The reader turns a `lambda` into one, of what it captures.
pub(crate) fn builds(store: &Store, function: FunctionId) -> bool {
    store[function].kind == Kind::Constructor
        || store.meaning(function) == Meaning::Lambda
        || value_of(store, function).is_some()
}

/// Whether a term can be the left side of a clause.
pub(super) fn is_call_on_patterns(store: &Store, call: TermId) -> bool {
    let is_pattern = |term: TermId| {
        is_variable(store, term)
            || builds(store, store[term].function)
            || offset(store, term).is_some()
    };
    let meaning = store.meaning(store[call].function);
    store.head(call).kind == Kind::Uninterpreted
        && matches!(meaning, Meaning::Declared | Meaning::Defined | Meaning::Application)
        && store.subterms(store[call].args.clone()).into_iter().all(is_pattern)
}

impl Clause {
    /// Reads a conjunct of an axiom, if it gives a call on patterns its value.
    pub fn of(store: &mut Store, literal: Literal) -> Option<Self> {
        let (premises, conclusion) = literal.implication(store);
        let (left, right) = sides(store, conclusion);
        let is_call = |call: TermId| {
            is_call_on_patterns(store, call)
                && store.variables(call) == store.variables(literal.term)
        };
        let (call, body) =
            [(left, right), (right, left)].into_iter().find(|pair| is_call(pair.0))?;
        Some(Self { premises, call, body })
    }

    /// Whether it takes any arguments, and does not call its own function.
    fn is_closed(&self, store: &Store) -> bool {
        is_general(store, self.call) && !recurses(store, self.call, self.body)
    }

    /// The arguments whose variable has the premise `0 <= variable`.
    fn natural_places<'a>(
        &'a self,
        store: &'a Store,
    ) -> impl Iterator<Item = (FunctionId, usize)> + 'a {
        let is_natural = |arg: TermId| {
            let variable = offset(store, arg).map_or(arg, |pair| pair.0);
            self.premises.iter().any(|premise| {
                premise.value
                    && store.head(premise.term).kind == Kind::Arithmetic(Arithmetic::LessOrEqual)
                    && store.head(store[premise.term].args[0]).kind == Kind::Literal(0)
                    && store[premise.term].args[1] == variable
            })
        };
        let args = store[self.call].args.iter().enumerate();
        args.filter(move |pair| is_natural(*pair.1)).map(|(at, _)| (store[self.call].function, at))
    }
}

impl Definitions {
    pub fn new(store: &mut Store, axioms: &[Axiom]) -> Self {
        let mut definitions = Self::default();
        for axiom in axioms {
            let parts = Literal::holds(axiom.formula).conjuncts(store);
            for &part in &parts {
                let clause =
                    Clause::of(store, part).filter(|_| size(store, part.term) <= MAX_FORMULA_SIZE);
                let Some(clause) = clause else { continue };
                let function = store[clause.call].function;
                definitions.natural_places.extend(clause.natural_places(store));
                let others = definitions.clauses.entry(function).or_default();
                // A closed form, such as `plus(m, n) = m + n`, goes before the cases that count.
                let is_shortcut = !clause.premises.is_empty() && clause.is_closed(store);
                others.insert(if is_shortcut { 0 } else { others.len() }, clause);
                definitions
                    .defined_by
                    .extend((parts.len() == 1).then_some((axiom.formula, function)));
            }
        }
        definitions
    }

    /// Whether some function is defined on the naturals alone.
    pub fn are_on_naturals(&self) -> bool {
        !self.natural_places.is_empty()
    }

    /// Gives a formula the premise `0 <= variable` for each variable that a definition needs it of.
    pub fn guarded(&self, store: &mut Store, formula: TermId) -> TermId {
        let needed = reaching(store, formula, &self.natural_places, is_arithmetic);
        if needed.is_empty() {
            return formula;
        }
        let (own, conclusion) = Literal::holds(formula).implication(store);
        let zero = number(store, &IBig::ZERO);
        let guard = |it| Literal::holds(apply(store, Arithmetic::LessOrEqual, [zero, it]));
        let mut premises: Vec<Literal> = needed.into_iter().map(guard).collect();
        premises.retain(|premise| !own.contains(premise) && *premise != conclusion);
        implication(store, &[premises, own].concat(), conclusion)
    }

    pub fn of(&self, function: FunctionId) -> &[Clause] {
        self.clauses.get(&function).map_or(&[], Vec::as_slice)
    }

    pub fn functions(&self) -> impl Iterator<Item = FunctionId> + '_ {
        self.clauses.keys().copied()
    }

    pub fn defined_by(&self, axiom: &Axiom) -> Option<FunctionId> {
        self.defined_by.get(&axiom.formula).copied()
    }

    /// The functions of some terms, and all that their definitions call.
    pub fn reach(&self, store: &Store, mut terms: Vec<TermId>) -> BTreeSet<FunctionId> {
        let mut reached = BTreeSet::new();
        while !terms.is_empty() {
            for term in store.subterms(std::mem::take(&mut terms)) {
                if reached.insert(store[term].function) {
                    let clauses = self.of(store[term].function).iter();
                    terms.extend(
                        clauses.flat_map(|c| c.premises.iter().map(|p| p.term).chain([c.body])),
                    );
                }
            }
        }
        reached
    }
}
