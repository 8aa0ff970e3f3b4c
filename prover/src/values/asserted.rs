//! Finds the cases of definitions among assertions, for the check of termination.

use std::collections::BTreeSet;

use suites::logic::{Kind, Meaning, Store, TermId};

use super::definitions::{Clause, MAX_FORMULA_SIZE, is_call_on_patterns};
use super::terms::size;
use crate::encode::triggers::Literal;

/// The equations of a formula that give a declared function its value, each under the guards around it.
pub(super) fn asserted_clauses(store: &Store, formula: TermId) -> Vec<Clause> {
    let parts = Literal::holds(formula).conjuncts(store).into_iter();
    let small = parts.filter(|part| size(store, part.term) <= MAX_FORMULA_SIZE);
    let mut waiting: Vec<(Vec<Literal>, Literal)> = small.map(|part| (Vec::new(), part)).collect();
    let mut clauses = Vec::new();
    while let Some((mut guards, literal)) = waiting.pop() {
        let (premises, conclusion) = literal.implication(store);
        guards.extend(premises);
        let parts = conclusion.conjuncts(store);
        if parts.len() > 1 {
            waiting.extend(parts.into_iter().map(|part| (guards.clone(), part)));
        } else if let (Kind::Ite, &[test, then, otherwise]) =
            (store.head(conclusion.term).kind, &store[conclusion.term].args[..])
        {
            for (value, term) in [(true, then), (false, otherwise)] {
                let more = Literal { term: test, value }.conjuncts(store);
                waiting.push(([&guards[..], &more].concat(), Literal { term, ..conclusion }));
            }
        } else if let Some((left, right)) = conclusion.equation(store) {
            clauses.extend(clause(store, guards, left, right));
        }
    }
    clauses
}

fn clause(store: &Store, premises: Vec<Literal>, left: TermId, right: TermId) -> Option<Clause> {
    let is_declared_call = |call: TermId| {
        is_call_on_patterns(store, call) && store.meaning(store[call].function) == Meaning::Declared
    };
    let has_one_head = store[left].function == store[right].function;
    let (call, body) = match is_declared_call(left) {
        true => (left, right),
        // A law such as `len(rev(x)) = len(x)` is not meant to be read backwards.
        false if is_declared_call(right) && store.head(left).kind != Kind::Uninterpreted => {
            (right, left)
        }
        false => return None,
    };
    let arguments = |term: TermId| BTreeSet::from_iter(&store[term].args);
    let is_commutativity = has_one_head && arguments(body) == arguments(call);
    let given = store.variables(call);
    let is_named = |variable: &TermId| {
        premises.iter().filter_map(|it| it.equation(store)).any(|(a, b)| [a, b].contains(variable))
    };
    let is_determined = store.variables(body).iter().all(|it| given.contains(it) || is_named(it));
    (is_determined && !given.is_empty() && !is_commutativity).then_some(Clause {
        premises,
        call,
        body,
    })
}
