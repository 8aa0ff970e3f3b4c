//! Functions that are defined by cases on an integer, as in `n >= 0 => f(n + 1) = ..`.

use std::collections::BTreeSet;

use congruence::{Fact, Rule};
use suites::logic::{Arithmetic, Kind, SortId, Store, TermId};
use suites::{Node, Problem};

use crate::arithmetic::terms::{is_arithmetic, is_comparison, offset, operator, peel, relation};
use crate::encode::patterns::{Ast, app, law, pattern, var};
use crate::encode::triggers::{Literal, is_defining_call};
use crate::settings::Strategy;
use crate::values::terms::{is_general, is_variable, reaching, recurses, size};

/// A larger left side or guard is not looked into, which bounds the recursion over it.
const MAX_SYMBOLS: usize = 32;

struct Case {
    clause: TermId,
    guards: Vec<TermId>,
    call: TermId,
    /// The patterns such as `n + 1` in the call, each with its variable.
    offsets: Vec<(TermId, TermId)>,
    /// It holds of any arguments that meet its guards, and does not recurse.
    is_closed: bool,
}

pub(crate) struct Counting<'a> {
    store: &'a Store,
    cases: Vec<Case>,
}

impl<'a> Counting<'a> {
    pub fn of(Problem { store, goal, .. }: &'a Problem, strategy: Strategy) -> Self {
        let clauses = goal.axioms.iter().flat_map(|it| Literal::holds(it.formula).conjuncts(store));
        let mut cases: Vec<Case> = clauses.filter_map(|it| case(store, it, strategy)).collect();
        // With a closed form at hand, nothing is gained by counting down.
        let function = |case: &Case| store[case.call].function;
        let closed: BTreeSet<_> = cases.iter().filter(|it| it.is_closed).map(function).collect();
        let open =
            |it: &&Case| !it.is_closed && it.offsets.is_empty() && is_general(store, it.call);
        let recursive: BTreeSet<_> = cases.iter().filter(open).map(function).collect();
        cases.retain(|case| {
            case.is_closed
                || !closed.contains(&function(case))
                || recursive.contains(&function(case))
        });
        Self { store, cases }
    }

    /// For a call `f(m)`, these write `m` as `(m - 1) + 1`, so that `f(n + 1)` matches. They also
    /// add the guards, which saves a step.
    pub fn laws(&self) -> Vec<Rule<Node>> {
        let store = self.store;
        let law_of = |case: &Case| {
            let whole =
                |term| case.offsets.iter().find(|it| it.0 == term).map(|it| var(it.0.0 as usize));
            let part =
                |term| case.offsets.iter().find(|it| it.1 == term).map(|it| self.solved(it.0));
            let sums = case.offsets.iter().map(|&(sum, variable)| {
                let own = |term| (term == variable).then(|| self.solved(sum));
                Fact::Equal(replaced(store, sum, &own), var(sum.0 as usize))
            });
            let guards = case.guards.iter().map(|&it| Fact::Present(replaced(store, it, &part)));
            law(
                vec![Fact::Present(replaced(store, case.call, &whole))],
                sums.chain(guards).collect(),
            )
        };
        self.cases.iter().filter(|case| !case.offsets.is_empty()).filter_map(law_of).collect()
    }

    /// The value of the variable in `sum`, given the pattern variable that stands for all of `sum`.
    fn solved(&self, mut sum: TermId) -> Ast {
        let (store, mut value) = (self.store, var(sum.0 as usize));
        while let Some((inner, literal)) = peel(store, sum) {
            let literal = pattern(store, literal, |_| true);
            (sum, value) = (inner, app(operator(store, Arithmetic::Subtract), &[value, literal]));
        }
        value
    }

    /// Each call with a guard that tells its case from another, and so is worth a split.
    pub fn choices(&self) -> Vec<(TermId, TermId)> {
        let store = self.store;
        let by_guards = |case: &Case| !case.guards.is_empty() && is_general(store, case.call);
        let mut choices = Vec::new();
        for case in &self.cases {
            let is_rival =
                |it: &&Case| by_guards(it) && store[it.call].function == store[case.call].function;
            let has_rival = by_guards(case) && self.cases.iter().filter(is_rival).count() > 1;
            let counts =
                |guard| case.offsets.iter().any(|it| store.variables(guard).contains(&it.1));
            let guards = case.guards.iter().filter(|&&guard| has_rival || counts(guard));
            choices.extend(guards.map(|&guard| (case.call, guard)));
        }
        choices
    }

    /// The integer variables of `formula` that reach an argument which some function counts down.
    pub fn counters(&self, formula: TermId) -> BTreeSet<TermId> {
        let (store, mut places) = (self.store, BTreeSet::new());
        loop {
            let before = places.len();
            for case in &self.cases {
                let passed_on = reaching(store, case.clause, &places, takes_only_integers);
                for (at, &arg) in store[case.call].args.iter().enumerate() {
                    let is_offset = case.offsets.iter().any(|it| it.0 == arg);
                    if is_offset || passed_on.contains(&arg) || is_stepped(store, case, arg) {
                        places.insert((store[case.call].function, at));
                    }
                }
            }
            if places.len() == before {
                return reaching(store, formula, &places, takes_only_integers);
            }
        }
    }
}

fn case(store: &Store, clause: Literal, strategy: Strategy) -> Option<Case> {
    let (premises, conclusion) = clause.implication(store);
    let (call, body) =
        conclusion.equation(store).map_or((conclusion.term, None), |(a, b)| (a, Some(b)));
    if !is_defining_call(store, call, strategy) || size(store, call) > MAX_SYMBOLS {
        return None;
    }
    let variables = store.variables(call);
    let is_guard = |&term: &TermId| {
        is_comparison(store, term)
            && size(store, term) <= MAX_SYMBOLS
            && store.variables(term).iter().all(|it| variables.contains(it))
    };
    let guards: Vec<TermId> = premises.iter().map(|it| it.term).filter(is_guard).collect();
    let (mut offsets, mut waiting) = (Vec::new(), vec![call]);
    while let Some(term) = waiting.pop() {
        match offset(store, term) {
            Some((variable, _)) => offsets.push((term, variable)),
            None => waiting.extend(&store[term].args),
        }
    }
    let is_closed = body.is_some_and(|body| !recurses(store, call, body))
        && guards.len() == premises.len()
        && is_general(store, call);
    Some(Case { clause: clause.term, guards, call, offsets, is_closed })
}

/// Whether a case compares `variable`, and calls a function on the result of arithmetic with it.
fn is_stepped(store: &Store, case: &Case, variable: TermId) -> bool {
    if store.head(variable).result != SortId::INT || !is_variable(store, variable) {
        return false;
    }
    let terms = store.subterms([case.clause]);
    let compares = |&term: &TermId| {
        relation(store, store[term].function).is_some() && store[term].args.contains(&variable)
    };
    let calls = terms.iter().filter(|&&term| store.head(term).kind == Kind::Uninterpreted);
    let mut args = calls.flat_map(|&call| &store[call].args);
    terms.iter().any(compares)
        && args.any(|&arg| is_arithmetic(store, arg) && store[arg].args.contains(&variable))
}

fn takes_only_integers(store: &Store, term: TermId) -> bool {
    store.head(term).args.iter().all(|&sort| sort == SortId::INT)
}

/// The pattern of a small term, in which `image` replaces some subterms.
fn replaced(store: &Store, term: TermId, image: &impl Fn(TermId) -> Option<Ast>) -> Ast {
    image(term).unwrap_or_else(|| match &store[term].args[..] {
        [] => pattern(store, term, |_| true),
        args => {
            let args: Vec<Ast> = args.iter().map(|&arg| replaced(store, arg, image)).collect();
            app(store[term].function, &args)
        }
    })
}
