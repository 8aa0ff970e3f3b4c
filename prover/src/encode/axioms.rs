//! Turns axioms into rules.

use congruence::{Fact, Rule};
use suites::logic::{Kind, Store, TermId};
use suites::{Axiom, Node};

use crate::arithmetic::terms::{is_arithmetic, is_comparison};
use crate::encode::patterns::{is, law, pattern, rewrite, truth};
use crate::encode::triggers::{
    Literal, Trigger, given_triggers, innermost_calls, is_defining_call, outermost_calls,
};
use crate::settings::{Settings, Strategy};
use crate::values::terms::recurses;

/// Whether rules can be made of every part of an axiom. The prover leaves out any other part.
pub fn is_usable(store: &Store, axiom: &Axiom) -> bool {
    let strategy = Strategy { follows_triggers: true, ..Settings::experiment(0).strategy };
    Literal::holds(axiom.formula).conjuncts(store).into_iter().all(|clause| {
        store.variables(clause.term).is_empty() || !clause_rules(store, clause, strategy).is_empty()
    })
}

/// States a literal, with the variables that `is_free` accepts as pattern variables.
pub(super) fn fact(
    store: &Store,
    literal: Literal,
    is_free: impl Fn(TermId) -> bool + Copy,
) -> Fact<Node> {
    match literal.equation(store) {
        Some((a, b)) => Fact::Equal(pattern(store, a, is_free), pattern(store, b, is_free)),
        None => is(pattern(store, literal.term, is_free), literal.value),
    }
}

/// The rules for one conjunct of an axiom, which has variables.
pub(crate) fn clause_rules(store: &Store, clause: Literal, strategy: Strategy) -> Vec<Rule<Node>> {
    let triggered = if strategy.follows_triggers { triggered_rules(store, clause) } else { vec![] };
    if !triggered.is_empty() {
        return triggered;
    }
    let (premises, conclusion) = clause.implication(store);
    let is_guarded = strategy.calculates()
        && !premises.is_empty()
        && premises.iter().all(|premise| is_comparison(store, premise.term))
        && store.variables(conclusion.term) == store.variables(clause.term);
    if !is_guarded {
        return unguarded_rules(store, clause, strategy);
    }
    // One rule adds the comparisons for the solver to decide, and another waits until they hold.
    let asked = || premises.iter().map(|it| Fact::Present(pattern(store, it.term, |_| true)));
    let held = || premises.iter().map(|&premise| fact(store, premise, |_| true));
    let both = |rule: &Rule<Node>| {
        let given = rule.premises().iter().cloned();
        let guarded = law(given.clone().chain(held()).collect(), rule.conclusions().into());
        guarded.into_iter().chain(law(given.collect(), asked().collect()))
    };
    unguarded_rules(store, conclusion, strategy).iter().flat_map(both).collect()
}

/// The rules that add an instance of a clause wherever a trigger of the file's is present.
fn triggered_rules(store: &Store, clause: Literal) -> Vec<Rule<Node>> {
    let rule = |terms: Vec<TermId>| {
        let present = terms.into_iter().map(|term| Fact::Present(pattern(store, term, |_| true)));
        law(present.collect(), vec![fact(store, clause, |_| true)])
    };
    given_triggers(store, clause.term).into_iter().filter_map(rule).collect()
}

fn unguarded_rules(store: &Store, clause: Literal, strategy: Strategy) -> Vec<Rule<Node>> {
    let mut rules = all_rules(store, clause, strategy);
    if strategy.orients && clause.equation(store).is_some() {
        rules.truncate(1);
    }
    rules
}

fn all_rules(store: &Store, clause: Literal, strategy: Strategy) -> Vec<Rule<Node>> {
    let general = |term| pattern(store, term, |_| true);
    let is_sum = |term| strategy.calculates() && is_arithmetic(store, term);
    let (premises, conclusion) = clause.implication(store);
    let (left, right) = match clause.equation(store) {
        Some((left, right)) => (left, Some(right)),
        None => (clause.term, None),
    };
    let mut rules = Vec::new();
    if premises.is_empty() {
        let right_side = || right.map_or_else(|| truth(clause.value), general);
        rules.extend(rewrite(general(left), right_side()).filter(|_| !is_sum(left)));
        let defines = !rules.is_empty() && is_defining_call(store, left, strategy);
        if !defines
            || (strategy.folds
                && !right.is_some_and(|right| is_guarded_recursion(store, left, right)))
        {
            let right = right.filter(|&right| !is_sum(right));
            rules.extend(right.and_then(|right| rewrite(general(right), general(left))));
        }
        if defines || (!rules.is_empty() && !strategy.eager && store.head(left).kind != Kind::Equal)
        {
            return rules;
        }
    }
    let variables = store.variables(clause.term);
    let instance = |given: Vec<Fact<Node>>| law(given, vec![fact(store, clause, |_| true)]);
    let mut triggers = outermost_calls(store, conclusion.term, strategy);
    triggers.retain(|call| call.covers(&variables) && (!premises.is_empty() || is_sum(left)));
    if strategy.eager {
        let covers = |call: &Trigger| call.covers(&variables);
        triggers.extend(innermost_calls(store, clause.term, strategy, covers));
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
        let joint = joint_trigger(store, &premises, conclusion, &variables, strategy);
        rules.extend(joint.and_then(instance));
    }
    rules
}

/// Whether `body` is an `ite` that calls the function of `call`. Folding it, as in `filter`, would
/// make every list of the elements that the condition rejects.
fn is_guarded_recursion(store: &Store, call: TermId, body: TermId) -> bool {
    store.head(body).kind == Kind::Ite && recurses(store, call, body)
}

/// Several subterms that bind all variables together: calls if they suffice, else whole literals.
pub(super) fn joint_trigger(
    store: &Store,
    premises: &[Literal],
    conclusion: Literal,
    variables: &[TermId],
    strategy: Strategy,
) -> Option<Vec<Fact<Node>>> {
    let terms = || std::iter::once(&conclusion).chain(premises).map(|literal| literal.term);
    let calls = terms().flat_map(|term| outermost_calls(store, term, strategy));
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
