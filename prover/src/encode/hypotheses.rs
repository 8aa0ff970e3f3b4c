//! The variables of an induction, and its hypothesis as rules.

use std::collections::BTreeSet;

use congruence::{Fact, Rule};
use suites::logic::{Arithmetic, FunctionId, Kind, SortId, Store, TermId};
use suites::{Node, Problem};

use crate::arithmetic::terms::{digit, is_comparison, operator};
use crate::encode::axioms::{fact, joint_trigger};
use crate::encode::counting::Counting;
use crate::encode::laws::{built, contained_sorts};
use crate::encode::patterns::{Ast, app, is, law, pattern, var};
use crate::encode::triggers::{Literal, Trigger, innermost_calls, outermost_calls};
use crate::settings::{Aim, Strategy};
use crate::values::terms::size;

/// Induction is tried on at most this many variables, because nesting it multiplies them.
const MAX_INDUCTION_VARIABLES: usize = 6;

const MAX_BOUND_SIZE: usize = 32;

/// The variables of the goal whose sort is recursive, and the integers that a function counts down.
pub(crate) fn induction_variables(problem: &Problem, strategy: Strategy) -> Vec<TermId> {
    let (store, goal) = (&problem.store, problem.goal.formula);
    let mut variables = store.variables(goal);
    let has_integers = variables.iter().any(|&it| store.head(it).result == SortId::INT);
    let counters = match has_integers && strategy.calculates() {
        true => Counting::of(problem, strategy).counters(goal),
        false => BTreeSet::new(),
    };
    // A bound stays fixed, so no other induction may shrink a part of it.
    let fixed = bound_variables(problem, counters.iter().copied());
    variables.retain(|variable| {
        let sort = store.head(*variable).result;
        let forms = store[sort].constructors.iter();
        let fields: Vec<SortId> = forms.flat_map(|it| store[it.function].args.clone()).collect();
        let is_recursive = fields.contains(&sort)
            || (strategy.aim == Aim::Refute && contained_sorts(store, fields).contains(&sort));
        (is_recursive || counters.contains(variable)) && !fixed.contains(variable)
    });
    variables.truncate(MAX_INDUCTION_VARIABLES);
    variables
}

/// What an induction on an integer counts down to: its lower bound among the premises of the goal,
/// or else the problem's least number. Any term without the variable would be sound.
pub(crate) fn lower_bound(Problem { store, goal, .. }: &Problem, variable: TermId) -> Bound {
    let (premises, _) = Literal::holds(goal.formula).implication(store);
    let stated = premises.iter().filter(|it| is_comparison(store, it.term)).find_map(|premise| {
        let [lower, upper] =
            [!premise.value, premise.value].map(|side| store[premise.term].args[usize::from(side)]);
        let is_apart =
            size(store, lower) <= MAX_BOUND_SIZE && !store.variables(lower).contains(&variable);
        (upper == variable && is_apart).then_some(lower)
    });
    let least = store.functions().filter_map(|function| match store[function].kind {
        Kind::Literal(value) if value < 0 => Some((value, function)),
        _ => None,
    });
    match stated {
        Some(term) => Bound::Term(term),
        None => Bound::Number(least.min().map_or_else(|| digit(store, 0), |pair| pair.1)),
    }
}

pub(crate) enum Bound {
    Term(TermId),
    Number(FunctionId),
}

fn bound_variables(problem: &Problem, variables: impl Iterator<Item = TermId>) -> Vec<TermId> {
    let integers = variables.filter(|&it| problem.store.head(it).result == SortId::INT);
    let of_bound = |variable| match lower_bound(problem, variable) {
        Bound::Term(term) => problem.store.variables(term),
        Bound::Number(_) => Vec::new(),
    };
    integers.flat_map(of_bound).collect()
}

/// Whatever is at most a smaller integer is smaller. That is asked of each argument that stands
/// where the goal has `variable`.
fn integer_order(
    store: &Store,
    goal: TermId,
    variable: TermId,
    marker: FunctionId,
) -> Vec<Rule<Node>> {
    let at_most = app(operator(store, Arithmetic::LessOrEqual), &[var(0), var(1)]);
    let is_smaller = |number| is(app(marker, &[var(number)]), true);
    let mut calls = store.subterms([goal]);
    calls.retain(|&it| {
        store.head(it).kind == Kind::Uninterpreted && store[it].args.contains(&variable)
    });
    let asks = calls.into_iter().map(|call| {
        let args = store[call].args.iter().zip(2..);
        let args: Vec<Ast> =
            args.map(|(&arg, own)| var(if arg == variable { 0 } else { own })).collect();
        let given = vec![is_smaller(1), Fact::Present(app(store[call].function, &args))];
        law(given, vec![Fact::Present(at_most.clone())])
    });
    let order = law(vec![is_smaller(1), is(at_most.clone(), true)], vec![is_smaller(0)]);
    asks.chain([order]).flatten().collect()
}

/// The cheap part of that order: with `n - 1`, each `n - k` that a definition recurses on is smaller.
fn longer_steps(Problem { store, goal, .. }: &Problem, marker: FunctionId) -> Vec<Rule<Node>> {
    let subtract = operator(store, Arithmetic::Subtract);
    let terms = store.subterms(goal.axioms.iter().map(|axiom| axiom.formula));
    let calls = terms.iter().filter(|&&it| store.head(it).kind == Kind::Uninterpreted);
    let differences =
        calls.flat_map(|&it| &store[it].args).filter(|&&it| store[it].function == subtract);
    let steps: BTreeSet<FunctionId> = differences
        .map(|&it| store[store[it].args[1]].function)
        .filter(|&step| matches!(store[step].kind, Kind::Literal(2..)))
        .collect();
    let less = |step| app(subtract, &[var(0), app(step, &[])]);
    let is_smaller = |step| is(app(marker, &[less(step)]), true);
    let rule = |step| {
        law(vec![is_smaller(digit(store, 1)), Fact::Present(less(step))], vec![is_smaller(step)])
    };
    steps.into_iter().filter_map(rule).collect()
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
/// variable, and so it is usable in that color alone. The earlier variables of `path` stay fixed,
/// and so do the bounds of integers. Each other variable is generalized where a trigger binds it.
pub(crate) fn hypothesis_rules(
    problem: &Problem,
    path: &[TermId],
    marker: FunctionId,
    strategy: Strategy,
) -> Vec<Rule<Node>> {
    let (store, goal) = (&problem.store, problem.goal.formula);
    let (&variable, earlier) = path.split_last().expect("induction has a variable");
    let fixed = [earlier, &bound_variables(problem, path.iter().copied())].concat();
    let is_smaller = |value: Ast| is(app(marker, &[value]), true);
    let sort = store.head(variable).result;
    let mut rules = Vec::new();
    if sort == SortId::INT && strategy.eager {
        rules.extend(integer_order(store, goal, variable, marker));
    } else if sort == SortId::INT {
        rules.extend(longer_steps(problem, marker));
    }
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
        let mut triggers = outermost_calls(store, clause.term, strategy);
        triggers.retain(generalizes);
        if strategy.eager {
            triggers.extend(innermost_calls(store, clause.term, strategy, generalizes));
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
            let given = joint_trigger(store, &premises, conclusion, &variables, strategy)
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
