//! Turns axioms and induction hypotheses into rules.

use std::collections::BTreeSet;

use congruence::{Fact, Rule};
use suites::logic::{FunctionId, Kind, SortId, Store, TermId};
use suites::{Axiom, Node};

use crate::encode::laws::{built, contained_sorts};
use crate::encode::patterns::{Ast, app, is, law, pattern, rewrite, var};
use crate::encode::triggers::{
    Literal, Trigger, innermost_calls, is_defining_call, outermost_calls,
};
use crate::settings::{Aim, Settings, Strategy};

/// Whether rules can be made of every part of an axiom. The prover leaves out any other part.
pub fn is_usable(store: &Store, axiom: &Axiom) -> bool {
    let strategy = Settings::experiment(0).strategy;
    Literal::holds(axiom.formula).conjuncts(store).into_iter().all(|clause| {
        store.variables(clause.term).is_empty() || !clause_rules(store, clause, strategy).is_empty()
    })
}

/// States a literal, with the variables that `is_free` accepts as pattern variables.
fn fact(store: &Store, literal: Literal, is_free: impl Fn(TermId) -> bool + Copy) -> Fact<Node> {
    match literal.equation(store) {
        Some((a, b)) => Fact::Equal(pattern(store, a, is_free), pattern(store, b, is_free)),
        None => is(pattern(store, literal.term, is_free), literal.value),
    }
}

/// The rules for one conjunct of an axiom, which has variables.
pub(crate) fn clause_rules(store: &Store, clause: Literal, strategy: Strategy) -> Vec<Rule<Node>> {
    let general = |term| pattern(store, term, |_| true);
    let (premises, conclusion) = clause.implication(store);
    let mut rules = Vec::new();
    if premises.is_empty() {
        let (left, right) = match clause.equation(store) {
            Some((left, right)) => (left, Some(right)),
            None => (clause.term, None),
        };
        let right_side =
            || right.map_or_else(|| crate::encode::patterns::truth(clause.value), general);
        rules.extend(rewrite(general(left), right_side()));
        let defines = !rules.is_empty() && is_defining_call(store, left);
        if !defines
            || (strategy.folds
                && !right.is_some_and(|right| is_guarded_recursion(store, left, right)))
        {
            rules.extend(right.and_then(|right| rewrite(general(right), general(left))));
        }
        if defines || (!rules.is_empty() && !strategy.eager && store.head(left).kind != Kind::Equal)
        {
            return rules;
        }
    }
    let variables = store.variables(clause.term);
    let instance = |given: Vec<Fact<Node>>| law(given, vec![fact(store, clause, |_| true)]);
    let mut triggers = outermost_calls(store, conclusion.term);
    triggers.retain(|call| call.covers(&variables) && !premises.is_empty());
    if strategy.eager {
        triggers.extend(innermost_calls(store, clause.term, |call| call.covers(&variables)));
    }
    triggers.sort_by_key(|call| call.term);
    triggers.dedup_by_key(|call| call.term);
    rules.extend(
        triggers.iter().filter_map(|call| instance(vec![Fact::Present(general(call.term))])),
    );
    if store.head(conclusion.term).kind == Kind::Equal && !conclusion.value {
        let given = premises.iter().copied().chain([conclusion.negated()]);
        rules.extend(instance(given.map(|literal| fact(store, literal, |_| true)).collect()));
    }
    if rules.is_empty() {
        rules.extend(instance(
            premises.iter().map(|&premise| fact(store, premise, |_| true)).collect(),
        ));
        rules.extend(joint_trigger(store, &premises, conclusion, &variables).and_then(instance));
    }
    rules
}

/// Whether `body` is an `ite` that calls the function of `call`. Folding it, as in `filter`, would
/// make every list of the elements that the condition rejects.
fn is_guarded_recursion(store: &Store, call: TermId, body: TermId) -> bool {
    let recurses = |term: TermId| store[term].function == store[call].function;
    store.head(body).kind == Kind::Ite && store.subterms([body]).into_iter().any(recurses)
}

/// Several subterms that bind all variables together: calls if they suffice, else whole literals.
fn joint_trigger(
    store: &Store,
    premises: &[Literal],
    conclusion: Literal,
    variables: &[TermId],
) -> Option<Vec<Fact<Node>>> {
    let terms = || std::iter::once(&conclusion).chain(premises).map(|literal| literal.term);
    let calls = terms().flat_map(|term| outermost_calls(store, term));
    let literals =
        terms().filter(|&term| !store[term].args.is_empty()).map(|term| Trigger::new(store, term));
    let (mut unbound, mut facts) = (variables.to_vec(), Vec::new());
    for trigger in calls.chain(literals) {
        let before = unbound.len();
        unbound.retain(|variable| !trigger.variables.contains(variable));
        if unbound.len() < before {
            facts.push(Fact::Present(pattern(store, trigger.term, |_| true)));
        }
    }
    unbound.is_empty().then_some(facts)
}

/// Of a goal `A or B` whose sides share no variable, the side that has `variable`. If the goal
/// fails then both do, and each has a least counterexample of its own.
fn independent_part(store: &Store, mut goal: TermId, variable: TermId) -> Literal {
    while store[goal].function == FunctionId::OR {
        let [left, right] = [0, 1].map(|side| store.variables(store[goal].args[side]));
        if left.iter().any(|shared| right.contains(shared)) {
            break;
        }
        goal = store[goal].args[usize::from(right.contains(&variable))];
    }
    Literal::holds(goal)
}

/// Marks the values of other sorts that lie inside the variable of an induction.
pub(crate) fn within(marker: FunctionId) -> FunctionId {
    FunctionId(marker.0 + 1)
}

/// `sort`, and the datatypes that it contains and that contain it.
pub(crate) fn family(store: &Store, sort: SortId) -> BTreeSet<SortId> {
    let mut sorts = contained_sorts(store, vec![sort]);
    sorts.retain(|&other| contained_sorts(store, vec![other]).contains(&sort));
    sorts
}

/// The hypothesis of induction on the last variable of `path`, below inductions on the others.
///
/// It holds for each value at which `marker` is true, which a color states for the fields of that
/// variable, and so it is usable in that color alone. The earlier variables of `path` stay fixed.
/// Each other variable is generalized where a trigger binds it.
pub(crate) fn hypothesis_rules(
    store: &Store,
    goal: TermId,
    path: &[TermId],
    marker: FunctionId,
    strategy: Strategy,
) -> Vec<Rule<Node>> {
    let (&variable, fixed) = path.split_last().expect("induction has a variable");
    let is_smaller = |value: Ast| is(app(marker, &[value]), true);
    let sort = store.head(variable).result;
    let mut rules = Vec::new();
    let family =
        if strategy.aim == Aim::Refute { family(store, sort) } else { BTreeSet::from([sort]) };
    let is_marked = |value: Ast, own: SortId| {
        is(app(if own == sort { marker } else { within(marker) }, &[value]), true)
    };
    for (&own, constructor) in
        family.iter().flat_map(|own| store[*own].constructors.iter().map(move |c| (own, c)))
    {
        let fields = store[constructor.function].args.iter().enumerate();
        let parts: Vec<_> = fields
            .filter(|(_, s)| family.contains(s))
            .map(|(at, &s)| is_marked(var(at), s))
            .collect();
        if !parts.is_empty() {
            rules.extend(law(vec![is_marked(built(constructor, 0), own)], parts));
        }
    }
    let generalizes = |call: &Trigger| {
        call.covers(&[variable]) && call.variables.iter().any(|v| !path.contains(v))
    };
    for clause in independent_part(store, goal, variable).conjuncts(store) {
        let mut triggers = outermost_calls(store, clause.term);
        triggers.retain(generalizes);
        if strategy.eager {
            triggers.extend(innermost_calls(store, clause.term, generalizes));
        }
        triggers.sort_by_key(|call| call.term);
        triggers.dedup_by_key(|call| call.term);
        let variables = store.variables(clause.term);
        if strategy.aim == Aim::Refute
            && fixed.is_empty()
            && variables.len() > 2
            && variables.contains(&variable)
            && !triggers.iter().any(|call| call.covers(&variables))
        {
            // No call has all variables, so several must change together.
            let ((premises, conclusion), smaller) =
                (clause.implication(store), is_smaller(pattern(store, variable, |_| true)));
            let given = joint_trigger(store, &premises, conclusion, &variables)
                .map(|calls| [vec![smaller], calls].concat());
            rules.extend(given.and_then(|given| law(given, vec![fact(store, clause, |_| true)])));
        }
        for trigger in triggers.iter().map(Some).chain([None]) {
            let is_free = |v| {
                v == variable || (!fixed.contains(&v) && trigger.is_some_and(|t| t.covers(&[v])))
            };
            let mut given = vec![is_smaller(pattern(store, variable, is_free))];
            given.extend(trigger.map(|call| Fact::Present(pattern(store, call.term, is_free))));
            rules.extend(law(given, vec![fact(store, clause, is_free)]));
        }
    }
    rules
}
