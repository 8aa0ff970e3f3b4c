//! Looks for values on which a goal is false.
//!
//! Such values refute it only in a model of all that the file asserts. One is known to exist if the
//! axioms are cases that exclude each other and whose recursion ends, beside facts that hold of the
//! values that were chosen.

use std::collections::BTreeMap;

use suites::Problem;
use suites::logic::{FunctionId, Kind, Meaning, Store, TermId};

use super::definitions::{Clause, Definitions, MAX_FORMULA_SIZE};
use super::evaluate::{Footing, Value};
use super::termination::{body_clause, unfounded};
use super::terms::{formula, is_general, overlap, own_name, size};
use super::testing::{TESTS, Tester};
use crate::arithmetic::terms::value_of;
use crate::encode::triggers::Literal;

/// The goal is tested under so many choices for what has no definition.
const MODELS: u64 = 6;

pub(crate) struct Counterexample {
    /// The values, if they are known to satisfy every assertion.
    pub text: Option<String>,
    /// It rests on the axioms alone, and on no choice of ours.
    pub is_forced: bool,
}

pub(crate) fn refute(problem: &Problem, definitions: &Definitions) -> Option<Counterexample> {
    let mut problem = problem.clone();
    let facts = remaining_facts(&mut problem);
    let (store, goal) = (&problem.store, problem.goal.formula);
    let (program, variables) = ((store, definitions), store.variables(goal));
    let mut tester = Tester::default();
    let numbers =
        store.subterms([goal]).into_iter().filter_map(|it| value_of(store, store[it].function));
    tester.evaluator.landmarks = numbers.collect();
    for model in 0..MODELS {
        tester.set_model(model);
        // The tiny tests come first, for a counterexample that is easy to read.
        for test in (0..5).flat_map(|size| (size..TESTS).step_by(5)) {
            let Some(scope) = tester.scope(store, &variables, test) else { continue };
            let evaluator = &mut tester.evaluator;
            if evaluator.term(program, goal, &scope) != Some(evaluator.truth(false)) {
                continue;
            }
            let is_forced = evaluator.footing == Footing::Forced;
            let holds =
                |&fact: &TermId| evaluator.term(program, fact, &[]) == Some(evaluator.truth(true));
            let is_model = facts.as_ref().is_some_and(|facts| facts.iter().all(holds))
                && evaluator.footing != Footing::Invented;
            if is_model || is_forced {
                let text = is_model.then(|| describe(&problem, definitions, &mut tester, &scope));
                return Some(Counterexample { text, is_forced });
            }
            break;
        }
        if tester.evaluator.footing == Footing::Forced {
            break;
        }
    }
    None
}

/// The values of the goal's variables, and of its constants that have no definition.
fn describe(
    Problem { store, goal, .. }: &Problem,
    definitions: &Definitions,
    Tester { evaluator, .. }: &mut Tester,
    scope: &[(TermId, Value)],
) -> String {
    let is_constant = |&term: &TermId| {
        store.head(term).kind == Kind::Uninterpreted
            && store.meaning(store[term].function) == Meaning::Declared
            && store[term].args.is_empty()
            && definitions.of(store[term].function).is_empty()
    };
    let constants = store.subterms([goal.formula]).into_iter().filter(is_constant);
    let shown = scope.iter().map(|pair| pair.0).chain(constants).filter_map(|term| {
        let value = evaluator.term((store, definitions), term, scope)?;
        Some(format!(
            "{} = {}",
            own_name(store, store[term].function),
            evaluator.show(store, value)
        ))
    });
    shown.collect::<Vec<_>>().join(", ")
}

/// The ground facts among the axioms, if all the others are sure to have a model.
fn remaining_facts(problem: &mut Problem) -> Option<Vec<TermId>> {
    let is_whole = problem.has_every_assertion();
    let (store, mut clauses, mut facts) = (&mut problem.store, Vec::new(), Vec::new());
    for axiom in &problem.goal.axioms {
        // What the reader says of an inner quantifier is true of it, whatever the rest means.
        if store
            .defined_by(axiom.formula)
            .is_some_and(|it| store.meaning(it) == Meaning::Quantifier)
        {
            clauses.extend(body_clause(store, axiom.formula));
            continue;
        }
        for part in Literal::holds(axiom.formula).conjuncts(store) {
            if size(store, part.term) > MAX_FORMULA_SIZE {
                return None;
            }
            match Clause::of(store, part) {
                Some(clause) if has_plain_patterns(store, clause.call) => clauses.push(clause),
                None if store.variables(part.term).is_empty() => facts.push(formula(store, part)),
                _ => return None,
            }
        }
    }
    let mut calls = BTreeMap::<FunctionId, Vec<TermId>>::new();
    let are_apart = clauses.iter().all(|&Clause { call, .. }| {
        let others = calls.entry(store[call].function).or_default();
        others.push(call);
        others[..others.len() - 1].iter().all(|&other| !overlap(store, other, call))
    });
    (is_whole && are_apart && unfounded(store, &clauses).is_empty()).then_some(facts)
}

/// Two lambdas may be one function, so a `lambda` is a pattern only where it is given its body.
fn has_plain_patterns(store: &Store, call: TermId) -> bool {
    let is_lambda = |term: &TermId| store.meaning(store[*term].function) == Meaning::Lambda;
    let is_applied = store.meaning(store[call].function) == Meaning::Application;
    let defines_lambda = |first: &TermId| is_lambda(first) && is_general(store, *first);
    let (first, rest) = store[call].args.split_at(usize::from(is_applied));
    first.iter().all(defines_lambda) && !store.subterms(rest.iter().copied()).iter().any(is_lambda)
}
