//! The structure of formulas, and the subterms whose presence calls for an instance of one.

use rustc_hash::FxHashSet;
use suites::logic::{FunctionId, Kind, Meaning, Store, TermId};

use crate::arithmetic::terms::offset;
use crate::settings::Strategy;

/// Larger terms are poor triggers, and costly to examine.
const MAX_TRIGGER_TERMS: usize = 64;

/// Nested quantifiers multiply their triggers. A clause follows no more than these.
const MAX_GIVEN_TRIGGERS: usize = 32;

/// A formula, or its negation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Literal {
    pub term: TermId,
    pub value: bool,
}

impl Literal {
    pub fn holds(term: TermId) -> Self {
        Self { term, value: true }
    }

    pub fn negated(self) -> Self {
        Self { value: !self.value, ..self }
    }

    /// The parts that must all hold, from left to right.
    pub fn conjuncts(self, store: &Store) -> Vec<Literal> {
        let parts = store.conjuncts(self.term, self.value).into_iter();
        parts.map(|(term, value)| Literal { term, value }).collect()
    }

    /// Reads a disjunction as premises that imply its last part.
    pub fn implication(self, store: &Store) -> (Vec<Literal>, Literal) {
        let mut premises = self.negated().conjuncts(store);
        let conclusion = premises.pop().expect("a formula has at least one part").negated();
        (premises, conclusion)
    }

    /// The two sides, if this says that they are equal.
    pub fn equation(self, store: &Store) -> Option<(TermId, TermId)> {
        let args = &store[self.term].args;
        (self.value && store.head(self.term).kind == Kind::Equal).then(|| (args[0], args[1]))
    }
}

/// A call of one of the problem's own functions, with its variables.
#[derive(Clone)]
pub(crate) struct Trigger {
    pub term: TermId,
    pub variables: Vec<TermId>,
}

impl Trigger {
    pub fn new(store: &Store, term: TermId) -> Self {
        Self { term, variables: store.variables(term) }
    }

    pub fn covers(&self, variables: &[TermId]) -> bool {
        variables.iter().all(|variable| self.variables.contains(variable))
    }
}

/// With a solver, a sum can be written in many ways, and so is no trigger.
fn is_call(store: &Store, term: TermId, strategy: Strategy) -> bool {
    match store.head(term).kind {
        Kind::Uninterpreted | Kind::Selector | Kind::Tester => true,
        Kind::Arithmetic(_) => !strategy.calculates(),
        _ => false,
    }
}

/// The outermost calls in `term` that have variables.
pub(crate) fn outermost_calls(store: &Store, term: TermId, strategy: Strategy) -> Vec<Trigger> {
    let (mut stack, mut calls, mut seen) = (vec![term], Vec::new(), FxHashSet::default());
    while let Some(term) = stack.pop().filter(|_| calls.len() < MAX_TRIGGER_TERMS) {
        if !seen.insert(term) {
            continue;
        }
        if is_call(store, term, strategy) {
            calls.extend(Some(Trigger::new(store, term)).filter(|call| !call.variables.is_empty()));
        } else {
            stack.extend(store[term].args.iter().rev());
        }
    }
    calls
}

/// The calls in `term` that `accepts`, and that have no such call inside them.
pub(crate) fn innermost_calls(
    store: &Store,
    term: TermId,
    strategy: Strategy,
    accepts: impl Fn(&Trigger) -> bool,
) -> Vec<Trigger> {
    let (mut calls, mut examined) = (Vec::new(), 0);
    store.fold(term, |term, below: &[bool]| {
        let before = calls.len();
        if !below.contains(&true) && is_call(store, term, strategy) && examined < MAX_TRIGGER_TERMS
        {
            examined += 1;
            calls.extend(Some(Trigger::new(store, term)).filter(&accepts));
        }
        below.contains(&true) || calls.len() > before
    });
    calls
}

/// Whether `term` is a function applied to constructors and variables, as in a definition. With a
/// solver, numbers and patterns such as `n + 1` count too.
pub(crate) fn is_defining_call(store: &Store, term: TermId, strategy: Strategy) -> bool {
    let is_pattern = |term| match store.head(term).kind {
        Kind::Constructor | Kind::Variable => true,
        Kind::Literal(_) => strategy.calculates(),
        _ => strategy.calculates() && offset(store, term).is_some(),
    };
    is_call(store, term, strategy)
        && store.subterms(store[term].args.iter().copied()).into_iter().all(is_pattern)
}

/// The triggers that the file gives a clause: one of each quantifier that binds a variable of it.
/// Each is some terms that have all those variables between them.
pub(crate) fn given_triggers(store: &Store, clause: TermId) -> Vec<Vec<TermId>> {
    let mut triggers = vec![Vec::new()];
    let mut variables = store.variables(clause);
    if store.defined_by(clause).is_some_and(|it| store.meaning(it) == Meaning::Quantifier) {
        // The predicate that stands for an inner quantifier gives the values of its free variables.
        let (FunctionId::OR, &[fails, _]) = (store[clause].function, &store[clause].args[..])
        else {
            return Vec::new();
        };
        let free = store.variables(fails);
        variables.retain(|variable| !free.contains(variable));
        triggers[0].extend(&store[fails].args);
    }
    let mut quantifiers: Vec<_> = variables.iter().map(|&it| store.triggers(it)).collect();
    quantifiers.retain(|choices| !choices.is_empty());
    quantifiers.dedup();
    for choices in &quantifiers {
        let extended = |terms| choices.iter().map(move |more| [terms, &more[..]].concat());
        triggers = triggers.iter().flat_map(|it| extended(it)).take(MAX_GIVEN_TRIGGERS).collect();
    }
    triggers.retain(|terms| {
        let subterms = store.subterms(terms.iter().copied());
        !quantifiers.is_empty() && variables.iter().all(|it| subterms.binary_search(it).is_ok())
    });
    triggers
}
