//! Lists terms by size, and pairs those that agree on all tests, as QuickSpec does. Only a term
//! that agrees with no earlier one is built upon.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use suites::logic::{Arithmetic, FunctionId, Kind, Meaning, SortId, Store, TermId};

use crate::arithmetic::terms::{digit, polynomial};
use crate::encode::triggers::Literal;
use crate::values::definitions::Definitions;
use crate::values::evaluate::{Value, Values};
use crate::values::terms::{Binding, Variables, is_variable, matches, size, substitute};
use crate::values::testing::Tester;

const TESTS: usize = 60;

/// A size with more terms than this is cut short.
const MAX_TERMS: usize = 40_000;

/// A condition must hold, and fail, in so many tests.
const MIN_CONDITION_TESTS: usize = 6;

type Outputs = Rc<[Option<Value>]>;

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub condition: Option<Literal>,
    pub left: TermId,
    pub right: TermId,
}

/// The terms as they are told apart by the tests that meet a condition, or by all.
#[derive(Default)]
struct Classes {
    condition: Option<Literal>,
    tests: Vec<usize>,
    firsts: FxHashMap<(SortId, Outputs), TermId>,
    seen: FxHashSet<TermId>,
    /// The terms that agree with an earlier one, or contain such a term.
    repeats: FxHashSet<TermId>,
    equations: FxHashMap<FunctionId, Vec<(TermId, TermId)>>,
    /// The sizes that it has been shown.
    sizes: usize,
}

impl Classes {
    /// Whether an earlier equation leads from `term` to a term that has been dealt with.
    fn is_instance(&self, store: &mut Store, term: TermId) -> bool {
        let fixed =
            self.condition.map_or_else(Vec::new, |condition| store.variables(condition.term));
        self.equations.get(&store[term].function).into_iter().flatten().any(|&(from, to)| {
            let mut binding: Binding = fixed.iter().map(|&variable| (variable, variable)).collect();
            matches(store, from, term, &mut binding) && {
                let image = substitute(store, to, &binding);
                self.seen.contains(&image) || size(store, image) < size(store, term)
            }
        })
    }

    /// Says whether the term is the first of its class.
    fn insert(
        &mut self,
        store: &mut Store,
        term: TermId,
        outputs: Outputs,
        found: &mut Vec<Candidate>,
    ) -> bool {
        let first = *self.firsts.entry((store.head(term).result, outputs)).or_insert(term);
        if first != term
            && polynomial(store, first) != polynomial(store, term)
            && !self.is_instance(store, term)
        {
            found.push(Candidate { condition: self.condition, left: term, right: first });
            for (from, to) in [(term, first), (first, term)] {
                self.equations.entry(store[from].function).or_default().push((from, to));
            }
        }
        self.seen.insert(term);
        first == term
    }
}

pub(super) struct Enumerator {
    /// Constructors come first, so that they stand for their classes.
    signature: Vec<FunctionId>,
    /// The first terms of the classes, by size from 1 on.
    levels: Vec<Vec<(TermId, Outputs)>>,
    all: Classes,
    conditional: Option<Vec<Classes>>,
}

impl Enumerator {
    /// Over those of `functions` that have a name and a definition, and the constructors that they need.
    /// If they add, then over 0, 1 and `+` too.
    pub fn new(store: &Store, definitions: &Definitions, functions: &BTreeSet<FunctionId>) -> Self {
        let is_wanted = |&function: &FunctionId| match store[function].kind {
            Kind::Uninterpreted => {
                !definitions.of(function).is_empty()
                    || store.meaning(function) == Meaning::Application
            }
            _ => false,
        };
        let calls: Vec<FunctionId> = functions.iter().copied().filter(is_wanted).collect();
        let sorts: BTreeSet<SortId> = calls
            .iter()
            .flat_map(|&f| store[f].args.iter().copied().chain([store[f].result]))
            .collect();
        let constructors =
            sorts.iter().flat_map(|&sort| &store[sort].constructors).map(|c| c.function);
        let is_sum =
            |&function: &FunctionId| store[function].kind == Kind::Arithmetic(Arithmetic::Add);
        let sum = functions.iter().copied().find(is_sum);
        let numbers = sum.into_iter().flat_map(|sum| [digit(store, 0), digit(store, 1), sum]);
        let signature = constructors.chain(numbers).chain(calls).collect();
        Self { signature, levels: Vec::new(), all: Classes::default(), conditional: None }
    }

    pub fn size(&self) -> usize {
        self.levels.len()
    }

    /// Each way to give `sorts` arguments with `total` symbols in all.
    fn arguments(
        &self,
        store: &Store,
        sorts: &[SortId],
        total: usize,
    ) -> Vec<Vec<(TermId, Outputs)>> {
        let Some((&sort, rest)) = sorts.split_last() else {
            return vec![Vec::new(); usize::from(total == 0)];
        };
        let mut lists = Vec::new();
        for own in
            (1..=total.saturating_sub(rest.len())).filter(|&own| !rest.is_empty() || own == total)
        {
            let starts = self.arguments(store, rest, total - own);
            for last in self.levels[own - 1].iter().filter(|last| store.head(last.0).result == sort)
            {
                let room = MAX_TERMS / 4 - lists.len();
                lists.extend(
                    starts
                        .iter()
                        .take(room)
                        .map(|start| [&start[..], std::slice::from_ref(last)].concat()),
                );
            }
        }
        lists
    }

    /// Lists the terms of the next size, and returns the equations that they suggest.
    pub fn grow(
        &mut self,
        store: &mut Store,
        definitions: &Definitions,
        variables: &mut Variables,
        tester: &mut Tester,
    ) -> Vec<Candidate> {
        let mut terms: Vec<(TermId, Outputs)> = Vec::new();
        if self.levels.is_empty() {
            let sorts: BTreeSet<SortId> =
                self.signature.iter().flat_map(|&f| store[f].args.clone()).collect();
            for (sort, number) in
                sorts.into_iter().flat_map(|sort| (0..3).map(move |number| (sort, number)))
            {
                let variable = variables.get(store, sort, number);
                terms.push((
                    variable,
                    (0..TESTS).map(|test| tester.input(store, variable, test)).collect(),
                ));
            }
        }
        for &function in &self.signature {
            for args in self
                .arguments(store, &store[function].args, self.levels.len())
                .into_iter()
                .take(MAX_TERMS.saturating_sub(terms.len()))
            {
                let term = store.add_term(function, args.iter().map(|arg| arg.0).collect());
                let unfolds = |call: TermId| {
                    !store[call].args.iter().all(|&arg| is_variable(store, arg))
                        && matches(store, call, term, &mut Binding::new())
                };
                if definitions.of(function).iter().any(|clause| unfolds(clause.call)) {
                    continue;
                }
                let output = |test: usize| {
                    let values: Option<Values> = args.iter().map(|arg| arg.1[test]).collect();
                    tester.evaluator.call((store, definitions), function, values?)
                };
                let outputs: Outputs = (0..TESTS).map(output).collect();
                terms.extend(
                    (2 * outputs.iter().flatten().count() > TESTS).then_some((term, outputs)),
                );
            }
        }
        // General terms come before their instances.
        terms.sort_by_cached_key(|(term, _)| std::cmp::Reverse(store.variables(*term).len()));
        let mut found = Vec::new();
        terms.retain(|(term, outputs)| self.all.insert(store, *term, outputs.clone(), &mut found));
        self.levels.push(terms);
        found
    }

    /// Each predicate on distinct variables and its negation, and that two variables differ.
    fn conditions(&self, store: &mut Store, tester: &mut Tester) -> Vec<Classes> {
        let mut predicates = BTreeMap::new();
        for (term, outputs) in
            self.levels.iter().flatten().filter(|pair| store.head(pair.0).result == SortId::BOOL)
        {
            let args = &store[*term].args;
            if !args.is_empty()
                && args.len() == store.variables(*term).len()
                && args.iter().all(|&arg| is_variable(store, arg))
            {
                predicates.entry(store[*term].function).or_insert((*term, outputs.clone()));
            }
        }
        for pair in self.levels[0]
            .windows(2)
            .filter(|pair| pair.iter().all(|side| is_variable(store, side.0)))
            .collect::<Vec<_>>()
        {
            let ([a, b], sort) = ([&pair[0], &pair[1]], store.head(pair[0].0).result);
            let is_compared = self.signature.iter().any(|&f| {
                store[f].result != sort
                    && store[f].args.contains(&sort)
                    && store[f].kind == Kind::Constructor
            });
            if store.head(b.0).result == sort && is_compared {
                let outputs =
                    a.1.iter()
                        .zip(&*b.1)
                        .map(|(a, b)| (a != b).then(|| tester.evaluator.truth(false)))
                        .collect();
                let equal = store[sort].equal;
                predicates.entry(equal).or_insert((store.add_term(equal, vec![a.0, b.0]), outputs));
            }
        }
        let literals =
            predicates.into_values().flat_map(|pair| [(pair.clone(), true), (pair, false)]);
        let classes = literals.map(|((term, outputs), value)| {
            let tests = (0..TESTS)
                .filter(|&test| outputs[test] == Some(tester.evaluator.truth(value)))
                .collect();
            Classes { condition: Some(Literal { term, value }), tests, ..Classes::default() }
        });
        classes
            .filter(|classes| {
                (MIN_CONDITION_TESTS..=TESTS - MIN_CONDITION_TESTS).contains(&classes.tests.len())
            })
            .collect()
    }

    /// The equations that hold only under a condition, among the terms so far up to `max_size`.
    pub fn conditional(
        &mut self,
        store: &mut Store,
        tester: &mut Tester,
        max_size: usize,
    ) -> Vec<Candidate> {
        let (mut all, mut found) =
            (self.conditional.take().unwrap_or_else(|| self.conditions(store, tester)), Vec::new());
        for classes in &mut all {
            for (term, outputs) in self.levels[classes.sizes..max_size].iter().flatten() {
                let outputs = classes.tests.iter().map(|&test| outputs[test]).collect();
                if store[*term].args.iter().any(|arg| classes.repeats.contains(arg))
                    || !classes.insert(store, *term, outputs, &mut found)
                {
                    classes.repeats.insert(*term);
                }
            }
            classes.sizes = max_size;
        }
        self.conditional = Some(all);
        found.retain(|found| {
            let mentioned = store.subterms([found.left, found.right]);
            found
                .condition
                .iter()
                .flat_map(|condition| store.variables(condition.term))
                .all(|v| mentioned.contains(&v))
        });
        found.sort_by_cached_key(|found| size(store, found.left) + size(store, found.right));
        found
    }
}
