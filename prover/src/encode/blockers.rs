//! The queries that find where a rule is blocked for lack of a constructor or of a comparison.

use std::collections::BTreeSet;

use congruence::{Fact, MultiCongruence, Rule};
use suites::logic::{FunctionId, Kind, SortId, Store, TermId};
use suites::{Node, Problem};

use crate::encode::laws::Vocabulary;
use crate::encode::patterns::{Ast, app, pattern, var};
use crate::encode::triggers::{Literal, is_defining_call};
use crate::settings::{Aim, Strategy};

/// Larger left sides are taken for data, not for cases of a definition.
const MAX_PATTERN_SYMBOLS: usize = 32;

/// How to read a match of one query. Each number is a place in the match.
#[derive(Clone, Copy)]
pub(crate) struct Blocker {
    pub sort: SortId,
    /// The class that lacks a constructor.
    pub scrutinee: usize,
    /// The class of the term that is blocked.
    pub blocked: usize,
    pub role: Role,
}

/// What the scrutinee is to the term that is blocked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Argument,
    /// The condition of an `ite`.
    Condition,
    /// A premise of its definition, and so no part of it.
    Guard,
}

/// A symbol of a pattern, in prefix order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Token {
    Function(FunctionId),
    Anything,
}

/// A pattern up to the place of its scrutinee. Anything may follow.
type Prefix = (Vec<Token>, SortId);

/// Registers the queries, which must be the backend's first.
pub(crate) fn add_blockers(
    problem: &Problem,
    vocabulary: &Vocabulary,
    strategy: Strategy,
    backend: &mut (impl MultiCongruence<Node> + ?Sized),
) -> Vec<Blocker> {
    let store = &problem.store;
    let mut prefixes: BTreeSet<Prefix> = BTreeSet::new();
    for &function in &vocabulary.functions {
        let signature = &store[function];
        let inspects_first = match signature.kind {
            Kind::Ite | Kind::Connective | Kind::Selector | Kind::Tester => true,
            Kind::Equal => {
                let forms = &store[signature.args[0]].constructors;
                signature.args[0] == SortId::BOOL
                    || (strategy.aim == Aim::Refute
                        && !forms.is_empty()
                        && forms.iter().all(|c| c.selectors.is_empty()))
            }
            _ => false,
        };
        if inspects_first {
            prefixes.insert((vec![Token::Function(function)], signature.args[0]));
        }
    }
    for clause in
        problem.goal.axioms.iter().flat_map(|axiom| Literal::holds(axiom.formula).conjuncts(store))
    {
        let conclusion = clause.implication(store).1;
        let call = conclusion.equation(store).map_or(conclusion.term, |(left, _)| left);
        if is_defining_call(store, call, strategy) {
            prefixes.extend(constructor_places(store, call));
        }
    }
    let register = |(tokens, sort): Prefix| {
        let scrutinee = tokens.iter().filter(|&&token| token == Token::Anything).count();
        let is_condition = matches!(tokens[0], Token::Function(f) if store[f].kind == Kind::Ite);
        let role = if is_condition { Role::Condition } else { Role::Argument };
        let mut blocked = 0;
        let pattern = complete(store, &mut tokens.into_iter(), &mut blocked);
        backend.add_query(Rule::new(vec![Fact::Equal(pattern, var(blocked))], Vec::new()).ok()?);
        Some(Blocker { sort, scrutinee, blocked, role })
    };
    prefixes.into_iter().filter_map(register).collect()
}

/// Registers the query for a call that waits for a guard. It must follow those of the other blockers.
pub(crate) fn add_guard_blocker(
    store: &Store,
    (call, guard): (TermId, TermId),
    backend: &mut (impl MultiCongruence<Node> + ?Sized),
) -> Option<Blocker> {
    // Neither is a variable, so their numbers are free to name their classes.
    let named = |term: TermId| Fact::Equal(pattern(store, term, |_| true), var(term.0 as usize));
    let query = Rule::new(vec![named(call), named(guard)], Vec::new()).ok()?;
    let place = |term: TermId| query.vars().iter().position(|it| it.as_u32() == Some(term.0));
    let (scrutinee, blocked) = (place(guard)?, place(call)?);
    backend.add_query(query);
    Some(Blocker { sort: SortId::BOOL, scrutinee, blocked, role: Role::Guard })
}

/// A prefix for each constructor in `call`: a definition looks at its arguments from left to right.
fn constructor_places(store: &Store, call: TermId) -> Vec<Prefix> {
    let (mut stack, mut tokens, mut prefixes) = (vec![call], Vec::new(), Vec::new());
    while let Some(term) = stack.pop().filter(|_| tokens.len() < MAX_PATTERN_SYMBOLS) {
        let head = store.head(term);
        if head.kind == Kind::Constructor {
            prefixes.push((tokens.clone(), head.result));
        }
        if matches!(head.kind, Kind::Variable | Kind::Arithmetic(_)) && term != call {
            tokens.push(Token::Anything);
            continue;
        }
        tokens.push(Token::Function(store[term].function));
        stack.extend(store[term].args.iter().rev());
    }
    prefixes
}

/// Builds the pattern of `tokens`, with a variable of its own for each place that they leave free.
fn complete(store: &Store, tokens: &mut impl Iterator<Item = Token>, made: &mut usize) -> Ast {
    let Some(Token::Function(function)) = tokens.next() else {
        *made += 1;
        return var(*made - 1);
    };
    let args: Vec<Ast> =
        store[function].args.iter().map(|_| complete(store, tokens, made)).collect();
    app(function, &args)
}
