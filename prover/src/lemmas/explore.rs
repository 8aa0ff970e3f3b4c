//! Theory exploration. One e-graph holds every candidate, with a color for each condition. A lemma
//! that is proved becomes a rule there, and settles the candidates that it gives by rewriting.

use std::collections::BTreeSet;

use congruence::{Color, Fact, MultiCongruence, Rule};
use suites::logic::{FunctionId, Meaning, Store, TermId};
use suites::{Node, Problem};

use super::enumerate::{Candidate, Enumerator};
use super::library::Library;
use crate::arithmetic::terms::{complete, is_comparison};
use crate::encode::axioms::clause_rules;
use crate::encode::laws::{Vocabulary, add_laws};
use crate::encode::patterns::{ground, pattern};
use crate::encode::triggers::Literal;
use crate::settings::{FOUND, Strategy};
use crate::values::terms::{equation, formula, implication, is_variable, sides, statement};

/// The steps after each change, while the root has at most `MAX_NODES` e-nodes.
const STEPS: usize = 3;
const MAX_NODES: usize = 30_000;

/// The largest terms of a conditional equation.
const MAX_CONDITIONAL_SIZE: usize = 5;

/// The e-graph of candidates has no solver, and only spares attempts, so it takes guards to hold.
fn without_guards(store: &Store, clause: Literal) -> Literal {
    let (premises, conclusion) = clause.implication(store);
    let is_guard = |premise: &Literal| {
        is_comparison(store, premise.term)
            && store[store[premise.term].args[0]].args.is_empty()
            && store.variables(premise.term).len() == 1
    };
    if !premises.is_empty() && premises.iter().all(is_guard) { conclusion } else { clause }
}

pub(super) struct Explorer<B: ?Sized> {
    enumerator: Enumerator,
    backend: Box<B>,
    /// `None` once a color has outgrown its budget.
    colors: Vec<(Literal, Option<Color>)>,
    /// How many lemmas of the library are rules.
    known: usize,
    unproved: Vec<(Candidate, TermId)>,
}

impl<B: MultiCongruence<Node> + ?Sized> Explorer<B> {
    pub fn new(library: &mut Library<'_, B>, functions: &BTreeSet<FunctionId>) -> Self {
        let (mut backend, problem) = ((library.new_backend)(), &library.problem);
        add_laws(&problem.store, &Vocabulary::of(problem), &mut *backend);
        let (store, strategy) = (&mut library.problem.store, Strategy::REFUTE);
        for axiom in library.problem.goal.axioms.iter().filter(|axiom| axiom.line != FOUND) {
            for clause in Literal::holds(axiom.formula).conjuncts(store) {
                let clause = without_guards(store, clause);
                if store.variables(clause.term).is_empty() {
                    let (a, b) = sides(store, clause);
                    backend.union_terms(Color::ROOT, &ground(store, a), &ground(store, b));
                } else {
                    clause_rules(store, clause, strategy)
                        .into_iter()
                        .for_each(|rule| backend.add_rule(rule));
                }
            }
        }
        let enumerator = Enumerator::new(store, &library.definitions, functions);
        Self { enumerator, backend, colors: Vec::new(), known: 0, unproved: Vec::new() }
    }

    /// The size of the largest terms so far.
    pub fn size(&self) -> usize {
        self.enumerator.size()
    }

    fn color(&mut self, library: &mut Library<'_, B>, condition: Option<Literal>) -> Option<Color> {
        let Some(condition) = condition else { return Some(Color::ROOT) };
        if let Some(known) = self.colors.iter().find(|known| known.0 == condition) {
            return known.1;
        }
        let (color, store) = (self.backend.branch(Color::ROOT), &mut library.problem.store);
        let (a, b) = sides(store, condition);
        self.backend.union_terms(color, &ground(store, a), &ground(store, b));
        self.colors.push((condition, Some(color)));
        Some(color)
    }

    /// Adds the new lemmas, each from its larger side to its smaller, and takes some steps.
    fn rewrite(&mut self, library: &mut Library<'_, B>) {
        let store = &mut library.problem.store;
        for lemma in &library.lemmas[std::mem::replace(&mut self.known, library.lemmas.len())..] {
            let (premises, conclusion) =
                without_guards(store, Literal::holds(lemma.formula)).implication(store);
            let is_bare =
                conclusion.equation(store).is_some_and(|(left, _)| is_variable(store, left));
            let mut patterns = |literal| {
                <[TermId; 2]>::from(sides(store, literal))
                    .map(|side| pattern(store, side, |_| true))
            };
            let conditions =
                premises.into_iter().map(&mut patterns).map(|[a, b]| Fact::Equal(a, b)).collect();
            let [left, right] = patterns(conclusion);
            Rule::conditional(left, right, conditions)
                .into_iter()
                .filter(|_| !is_bare)
                .for_each(|rule| self.backend.add_rule(rule));
        }
        for _ in 0..STEPS {
            if self.backend.size(Color::ROOT).nodes > MAX_NODES {
                break;
            }
            let step = self.backend.step_within(MAX_NODES);
            self.colors.iter_mut().for_each(|(_, color)| {
                *color = color.filter(|color| !step.overflowed.contains(color))
            });
            if !step.changed {
                break;
            }
        }
    }

    /// Lists the candidates of the next size.
    pub fn grow(&mut self, library: &mut Library<'_, B>) -> Vec<Candidate> {
        let Library { problem, definitions, variables, tester, .. } = library;
        self.enumerator.grow(&mut problem.store, definitions, variables, tester)
    }

    pub fn conditional(&mut self, library: &mut Library<'_, B>) -> Vec<Candidate> {
        let size = self.size().min(MAX_CONDITIONAL_SIZE);
        self.enumerator.conditional(&mut library.problem.store, &mut library.tester, size)
    }

    /// Proves what it can of `candidates`, and then of all that have failed so far.
    pub fn settle(&mut self, library: &mut Library<'_, B>, candidates: Vec<Candidate>) {
        let mut waiting = Vec::new();
        for candidate @ Candidate { condition, left, right } in candidates {
            self.color(library, condition);
            let store = &mut library.problem.store;
            [left, right]
                .into_iter()
                .for_each(|side| self.backend.add_term(Color::ROOT, &ground(store, side)));
            let conclusion = equation(store, left, right);
            let lemma = implication(store, condition.as_slice(), conclusion);
            let lemma = library.variables.canonical(store, lemma);
            waiting.push((candidate, library.definitions.guarded(store, lemma)));
        }
        self.rewrite(library);
        let earlier = std::mem::take(&mut self.unproved);
        self.try_all(library, waiting, 0);
        let failed = std::mem::take(&mut self.unproved);
        self.try_all(library, [earlier, failed].concat(), 1);
    }

    fn try_all(
        &mut self,
        library: &mut Library<'_, B>,
        candidates: Vec<(Candidate, TermId)>,
        depth: usize,
    ) {
        for (candidate, lemma) in candidates {
            if library.budget == 0 {
                self.unproved.push((candidate, lemma));
                continue;
            } else if self.known < library.lemmas.len() {
                self.rewrite(library);
            }
            let (color, store) = (self.color(library, candidate.condition), &library.problem.store);
            let [left, right] = [candidate.left, candidate.right].map(|side| ground(store, side));
            if !color.is_some_and(|color| self.backend.equal_terms(color, &left, &right))
                && library.tester.is_plausible((store, &library.definitions), lemma)
                && !library.establish(lemma, depth)
            {
                self.unproved.push((candidate, lemma));
            }
        }
    }
}

/// What [`explore`] tells its caller as it goes.
#[non_exhaustive]
pub enum Discovery {
    /// A lemma is proved. It is a closed formula of SMT-LIB.
    Lemma(String),
    /// It has listed the terms of one more size.
    Size {
        /// The number of their symbols.
        size: usize,
        /// How many equations they suggest.
        candidates: usize,
    },
}

/// What [`explore`] leaves.
#[non_exhaustive]
pub struct Exploration<B: ?Sized> {
    /// The e-graph of all candidates.
    pub backend: Box<B>,
    /// Each condition, with its color in that e-graph.
    pub conditions: Vec<(String, Color)>,
}

/// Proves equations between the problem's functions, on terms of up to `max_size` symbols, some
/// under a condition. Its goal is ignored. All budgets are counts, so exact backends agree.
pub fn explore<B: MultiCongruence<Node> + ?Sized>(
    problem: &Problem,
    max_size: usize,
    mut new_backend: impl FnMut() -> Box<B>,
    report: impl Fn(Discovery),
) -> Exploration<B> {
    const BUDGET_PER_SIZE: usize = 60_000;
    let on_lemma =
        &mut |problem: &Problem, lemma| report(Discovery::Lemma(statement(&problem.store, lemma)));
    let mut problem = problem.clone();
    complete(&mut problem.store);
    let mut library = Library::new(&problem, &[], &mut new_backend, on_lemma);
    let store = &problem.store;
    let applications =
        store.functions().filter(|&function| store.meaning(function) == Meaning::Application);
    let defined = library.definitions.functions().flat_map(|it| library.definitions.of(it));
    let mut functions =
        library.definitions.reach(store, defined.map(|clause| clause.call).collect());
    functions.extend(applications);
    let mut explorer = Explorer::new(&mut library, &functions);
    for size in 1..=max_size {
        let mut candidates = explorer.grow(&mut library);
        if size >= 4 {
            candidates.extend(explorer.conditional(&mut library));
        }
        report(Discovery::Size { size, candidates: candidates.len() });
        library.budget = BUDGET_PER_SIZE;
        explorer.settle(&mut library, candidates);
    }
    let store = &mut library.problem.store;
    let named = |(condition, color): (Literal, Option<Color>)| {
        let condition = formula(store, condition);
        Some((statement(store, condition), color?))
    };
    Exploration {
        backend: explorer.backend,
        conditions: explorer.colors.into_iter().filter_map(named).collect(),
    }
}
