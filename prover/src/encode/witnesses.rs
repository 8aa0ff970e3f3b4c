//! Guesses values for an inner `exists`, or for an inner `forall` that is assumed.

use dashu_int::IBig;
use suites::logic::{Arithmetic, FunctionId, Meaning, SortId, Store, TermId};
use suites::{Axiom, Problem};

use crate::arithmetic::terms::{apply, number, value_of};
use crate::values::definitions::MAX_FORMULA_SIZE;
use crate::values::terms::{Binding, size, substitute};

const MAX_INSTANCES: usize = 64;

/// Instances of the axioms that say what follows from an inner `forall`.
pub(crate) fn witness_instances(Problem { store, goal, .. }: &mut Problem) -> Vec<Axiom> {
    let mut instances = Vec::new();
    for axiom in &goal.axioms {
        let is_quantifier = |function| store.meaning(function) == Meaning::Quantifier;
        let (FunctionId::OR, &[fails, body]) =
            (store[axiom.formula].function, &store[axiom.formula].args[..])
        else {
            continue;
        };
        if !store.defined_by(axiom.formula).is_some_and(is_quantifier)
            || size(store, body) > MAX_FORMULA_SIZE
        {
            continue;
        }
        let (free, mut bound) = (store.variables(fails), store.variables(body));
        bound.retain(|variable| !free.contains(variable));
        let mut known = store.subterms([body]);
        known.retain(|&term| store.variables(term).iter().all(|it| free.contains(it)));
        let width = (MAX_INSTANCES as f64).powf(1.0 / bound.len() as f64).round() as usize;
        let mut bindings = vec![Binding::new()];
        for variable in bound {
            let values = guesses(store, &known, store.head(variable).result);
            let extended = |value: &TermId| {
                let pair = [(variable, *value)];
                bindings.iter().map(move |binding| [&binding[..], &pair].concat())
            };
            bindings =
                values.iter().take(width).flat_map(extended).take(2 * MAX_INSTANCES).collect();
        }
        for binding in bindings {
            // The quantifier comes last, which makes it the trigger.
            let parts = vec![substitute(store, body, &binding), fails];
            instances.push(Axiom { formula: store.add_term(FunctionId::OR, parts), ..*axiom });
        }
    }
    instances
}

/// The known terms of a sort, their fields of it, and what one more symbol makes of those.
fn guesses(store: &mut Store, known: &[TermId], sort: SortId) -> Vec<TermId> {
    let mut found: Vec<TermId> =
        known.iter().copied().filter(|&term| store.head(term).result == sort).collect();
    for &term in known {
        let forms = store[store.head(term).result].constructors.clone();
        for selector in forms.into_iter().flat_map(|form| form.selectors) {
            if store[selector].result == sort {
                found.push(store.add_term(selector, vec![term]));
            }
        }
    }
    let plain: Vec<TermId> = found.iter().copied().take(6).collect();
    for form in store[sort].constructors.clone() {
        let field = |&field: &SortId| {
            known.iter().rev().copied().find(|&it| store.head(it).result == field)
        };
        let fields: Option<Vec<TermId>> = store[form.function].args.iter().map(field).collect();
        found.extend(fields.map(|fields| store.add_term(form.function, fields)));
    }
    if sort == SortId::INT {
        let [zero, one] = [IBig::ZERO, IBig::ONE].map(|value| number(store, &value));
        found.extend([zero, one]);
        for &term in &plain {
            found.push(apply(store, Arithmetic::Subtract, [zero, term]));
            for &other in [one].iter().chain(&plain) {
                found.push(apply(store, Arithmetic::Add, [term, other]));
                found.push(apply(store, Arithmetic::Subtract, [term, other]));
                if value_of(store, store[other].function).is_some_and(|value| value > IBig::ONE) {
                    found.push(apply(store, Arithmetic::Divide, [term, other]));
                }
            }
        }
    }
    found
}
