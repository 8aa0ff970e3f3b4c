//! The axioms that read as the clauses of a functional program.

use std::collections::{BTreeMap, BTreeSet};

use suites::Axiom;
use suites::logic::{FunctionId, Kind, Store, TermId};

use super::terms::{is_variable, sides, size};
use crate::encode::triggers::Literal;

/// Larger formulas are not looked into, which also bounds every recursion over a term.
pub(crate) const MAX_FORMULA_SIZE: usize = 600;

pub(crate) struct Clause {
    pub premises: Vec<Literal>,
    pub call: TermId,
    pub body: TermId,
}

pub(crate) struct Definitions {
    clauses: BTreeMap<FunctionId, Vec<Clause>>,
    /// The function that each axiom of this kind defines.
    defined_by: BTreeMap<TermId, FunctionId>,
    /// Whether the axioms are only cases that exclude each other, and so leave the rest free.
    pub are_plain: bool,
}

/// The reader turns a `lambda` into a function of what it captures, which builds a value.
pub(crate) fn builds(store: &Store, function: FunctionId) -> bool {
    matches!(store[function].kind, Kind::Constructor | Kind::Literal(_))
        || (store[function].name == "lambda"
            && store[store[function].result].name.starts_with("(=> "))
}

fn overlap(store: &Store, a: TermId, b: TermId) -> bool {
    let mut args = store[a].args.iter().zip(&store[b].args);
    is_variable(store, a)
        || is_variable(store, b)
        || (store[a].function == store[b].function && args.all(|(&a, &b)| overlap(store, a, b)))
}

fn clause(store: &mut Store, literal: Literal) -> Option<Clause> {
    let (premises, conclusion) = literal.implication(store);
    let (left, right) = sides(store, conclusion);
    let is_pattern = |term: TermId| is_variable(store, term) || builds(store, store[term].function);
    let is_call = |call: TermId| {
        // What stands for an inner quantifier has no value that could be worked out.
        store.head(call).kind == Kind::Uninterpreted
            && store.head(call).name != "forall"
            && store.subterms(store[call].args.clone()).into_iter().all(is_pattern)
            && store.variables(call) == store.variables(literal.term)
    };
    let (call, body) = [(left, right), (right, left)].into_iter().find(|pair| is_call(pair.0))?;
    (size(store, literal.term) <= MAX_FORMULA_SIZE).then_some(Clause { premises, call, body })
}

impl Definitions {
    pub fn new(store: &mut Store, axioms: &[Axiom]) -> Self {
        let mut definitions =
            Self { clauses: BTreeMap::new(), defined_by: BTreeMap::new(), are_plain: true };
        for axiom in axioms {
            let parts = Literal::holds(axiom.formula).conjuncts(store);
            for &part in &parts {
                let Some(clause) = clause(store, part) else {
                    definitions.are_plain = false;
                    continue;
                };
                let function = store[clause.call].function;
                let others = definitions.clauses.entry(function).or_default();
                definitions.are_plain = definitions.are_plain
                    && clause.premises.is_empty()
                    && others.iter().all(|other| !overlap(store, other.call, clause.call));
                others.push(clause);
                definitions
                    .defined_by
                    .extend((parts.len() == 1).then_some((axiom.formula, function)));
            }
        }
        definitions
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
