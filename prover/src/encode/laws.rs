//! The laws of the connectives, of `ite` and `=`, and of datatypes.

use std::collections::BTreeSet;

use congruence::{Fact, Rule, Saturate};
use suites::logic::{Constructor, FunctionId, SortId, Store};
use suites::{Node, Problem};

use crate::encode::patterns::{Ast, app, is, law, truth, var, vars};

/// Distinctness takes a rule for each pair of constructors. Larger datatypes get only those pairs
/// that the problem mentions.
const MAX_PAIRED_CONSTRUCTORS: usize = 16;

/// Some sorts, and those of their fields to any depth.
pub(crate) fn contained_sorts(store: &Store, mut waiting: Vec<SortId>) -> BTreeSet<SortId> {
    let mut sorts = BTreeSet::new();
    while let Some(sort) = waiting.pop() {
        if sorts.insert(sort) {
            waiting.extend(store[sort].constructors.iter().flat_map(|c| &store[c.function].args));
        }
    }
    sorts
}

/// The symbols that a run can meet. Laws for any other would only cost time.
pub(crate) struct Vocabulary {
    pub functions: BTreeSet<FunctionId>,
    pub sorts: BTreeSet<SortId>,
}

impl Vocabulary {
    pub fn of(Problem { store, goal, pool }: &Problem) -> Self {
        let formulas = goal.axioms.iter().map(|axiom| axiom.formula).chain([goal.formula]);
        let terms = store.subterms(formulas.chain(pool.iter().copied()));
        let mut functions: BTreeSet<FunctionId> =
            terms.into_iter().map(|term| store[term].function).collect();
        let closure = |sorts| contained_sorts(store, sorts);
        let sorts = closure(functions.iter().map(|&function| store[function].result).collect());
        // Comparing two values compares their fields.
        let compared = closure(
            sorts.iter().copied().filter(|&s| functions.contains(&store[s].equal)).collect(),
        );
        functions.extend(compared.into_iter().map(|sort| store[sort].equal));
        Self { functions, sorts }
    }

    pub fn has(&self, function: FunctionId) -> bool {
        self.functions.contains(&function)
    }
}

struct Laws<'a, B: ?Sized> {
    store: &'a Store,
    vocabulary: &'a Vocabulary,
    backend: &'a mut B,
}

pub(crate) fn add_laws(
    store: &Store,
    vocabulary: &Vocabulary,
    backend: &mut (impl Saturate<Node> + ?Sized),
) {
    let mut laws = Laws { store, vocabulary, backend };
    laws.connectives();
    for &sort in &vocabulary.sorts {
        laws.ite_and_equality(sort);
        if sort != SortId::BOOL {
            laws.datatype(sort);
        }
    }
}

/// No value contains itself. `contains` relates each value to all its parts, which is quadratic.
pub(crate) fn add_containment(
    store: &Store,
    vocabulary: &Vocabulary,
    contains: FunctionId,
    backend: &mut (impl Saturate<Node> + ?Sized),
) {
    let has = |whole: Ast, part: usize| is(app(contains, &[whole, var(part)]), true);
    let constructors = vocabulary
        .sorts
        .iter()
        .flat_map(|&sort| &store[sort].constructors)
        .filter(|c| !c.selectors.is_empty());
    let direct = constructors.map(|c| {
        law(
            vec![Fact::Present(built(c, 0))],
            (0..c.selectors.len()).map(|at| has(built(c, 0), at)).collect(),
        )
    });
    let general = [
        law(vec![has(var(0), 1), has(var(1), 2)], vec![has(var(0), 2)]),
        law(vec![has(var(0), 0)], contradiction()),
    ];
    direct.chain(general).flatten().for_each(|rule| backend.add_rule(rule));
}

fn contradiction() -> Vec<Fact<Node>> {
    vec![is(truth(true), false)]
}

impl<B: Saturate<Node> + ?Sized> Laws<'_, B> {
    fn rewrite(&mut self, lhs: Ast, rhs: Ast) {
        Rule::rewrite(lhs, rhs).into_iter().for_each(|rule| self.backend.add_rule(rule));
    }

    fn infer(&mut self, premise: Fact<Node>, conclusions: Vec<Fact<Node>>) {
        law(vec![premise], conclusions).into_iter().for_each(|rule| self.backend.add_rule(rule));
    }

    fn connectives(&mut self) {
        for (connective, unit) in [(FunctionId::AND, true), (FunctionId::OR, false)] {
            self.rewrite(app(FunctionId::NOT, &[truth(unit)]), truth(!unit));
            self.infer(is(app(FunctionId::NOT, &[var(0)]), unit), vec![is(var(0), !unit)]);
            for (value, result) in [(unit, var(0)), (!unit, truth(!unit))] {
                self.rewrite(app(connective, &[truth(value), var(0)]), result.clone());
                self.rewrite(app(connective, &[var(0), truth(value)]), result);
            }
            self.infer(
                is(app(connective, &vars(0..2)), unit),
                vec![is(var(0), unit), is(var(1), unit)],
            );
        }
    }

    fn ite_and_equality(&mut self, sort: SortId) {
        let (ite, equal) = (self.store[sort].ite, self.store[sort].equal);
        if self.vocabulary.has(ite) {
            self.rewrite(app(ite, &[truth(true), var(0), var(1)]), var(0));
            self.rewrite(app(ite, &[truth(false), var(0), var(1)]), var(1));
        }
        if self.vocabulary.has(equal) {
            self.rewrite(app(equal, &[var(0), var(0)]), truth(true));
            self.rewrite(app(equal, &[var(0), var(1)]), app(equal, &[var(1), var(0)]));
            self.infer(is(app(equal, &vars(0..2)), true), vec![Fact::Equal(var(0), var(1))]);
            if sort == SortId::BOOL {
                self.rewrite(app(equal, &[var(0), truth(true)]), var(0));
                self.rewrite(app(equal, &[var(0), truth(false)]), app(FunctionId::NOT, &[var(0)]));
            }
        }
    }

    fn datatype(&mut self, sort: SortId) {
        let all = &self.store[sort].constructors;
        let is_paired = |c: &&Constructor| {
            all.len() <= MAX_PAIRED_CONSTRUCTORS || self.vocabulary.has(c.function)
        };
        let paired: Vec<&Constructor> = all.iter().filter(is_paired).collect();
        for constructor in all {
            self.one_constructor(sort, constructor);
        }
        let equal = Some(self.store[sort].equal).filter(|&equal| self.vocabulary.has(equal));
        for (index, first) in paired.iter().enumerate() {
            for second in &paired[index + 1..] {
                let pair = [built(first, 0), built(second, first.selectors.len())];
                self.infer(Fact::Equal(pair[0].clone(), pair[1].clone()), contradiction());
                equal.into_iter().for_each(|equal| self.rewrite(app(equal, &pair), truth(false)));
            }
        }
    }

    fn one_constructor(&mut self, sort: SortId, constructor: &Constructor) {
        let (store, arity) = (self.store, constructor.selectors.len());
        let (value, twin) = (built(constructor, 0), built(constructor, arity));
        let fields = &store[constructor.function].args;
        let equal = Some(store[sort].equal).filter(|&equal| self.vocabulary.has(equal));
        if arity > 0 {
            let same_fields = (0..arity).map(|at| Fact::Equal(var(at), var(arity + at))).collect();
            self.infer(Fact::Equal(value.clone(), twin.clone()), same_fields);
        }
        let compared =
            (0..arity).map(|at| app(store[fields[at]].equal, &[var(at), var(arity + at)]));
        if let Some((equal, all)) =
            equal.zip(compared.rev().reduce(|rest, one| app(FunctionId::AND, &[one, rest])))
        {
            self.rewrite(app(equal, &[value.clone(), twin]), all);
        }
        for (at, &selector) in constructor.selectors.iter().enumerate() {
            if self.vocabulary.has(selector) {
                self.rewrite(app(selector, std::slice::from_ref(&value)), var(at));
            }
            // No value is a part of itself.
            if fields[at] == sort {
                self.infer(Fact::Equal(value.clone(), var(at)), contradiction());
            }
        }
        if let Some(tester) = constructor.tester.filter(|&tester| self.vocabulary.has(tester)) {
            for other in &store[sort].constructors {
                self.rewrite(
                    app(tester, &[built(other, 0)]),
                    truth(other.function == constructor.function),
                );
            }
        }
    }
}

/// A constructor applied to the variables from `first` on.
pub(crate) fn built(constructor: &Constructor, first: usize) -> Ast {
    app(constructor.function, &vars(first..first + constructor.selectors.len()))
}
