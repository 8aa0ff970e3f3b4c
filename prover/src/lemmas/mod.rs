//! Finds lemmas: from the cases in which a goal gets stuck, and by exploring its functions.
//!
//! Tests keep false candidates away, and the prover proves each lemma before anything uses it. All
//! budgets are counts, so a run can be repeated; only the caller knows about time.

mod enumerate;
pub(crate) mod explore;
mod library;
mod speculate;

use congruence::MultiCongruence;
use explore::Explorer;
use library::Library;
use suites::logic::{Kind, TermId};
use suites::{Axiom, Node, Problem};

use crate::portfolio::{EARLY_ROUNDS, LATE_ROUNDS, Portfolio, Success, confirm, prepared};
use crate::search::outcome::{Outcome, Verdict};
use crate::values::definitions::MAX_FORMULA_SIZE;
use crate::values::refute::refute;
use crate::values::terms::size;

/// A goal that is proved, with the lemmas that were found on the way.
pub struct Proof {
    pub(crate) problem: Problem,
    pub(crate) lemmas: Vec<Success>,
    pub(crate) last: Success,
    outcome: Outcome,
}

impl Proof {
    /// The cases that proved the goal, one on each line.
    pub fn case_tree(&self) -> String {
        self.outcome.case_tree(&self.problem)
    }
}

/// How [`prove_with_lemmas`] ended.
#[non_exhaustive]
pub enum Finding {
    /// The goal follows from the axioms.
    Proved(Box<Proof>),
    /// Anything would follow from the axioms.
    ContradictoryAxioms,
    /// No proof was found.
    Unknown,
}

/// What [`prove_with_lemmas`] tells its caller as it goes.
#[non_exhaustive]
pub enum Setback<'a> {
    /// One of the first attempts has failed.
    Open(&'a Outcome),
    /// A test has refuted the goal, with these values, which satisfy every assertion.
    Refuted(&'a str),
}

enum Phase {
    /// Guesses to this depth.
    Guess(usize),
    /// Explores terms up to this size.
    Explore(usize),
    Conditions,
    /// Some rounds of the portfolio, with the lemmas that were found or without.
    Rounds(std::ops::Range<usize>, bool),
}

/// Each phase with its budget.
const PHASES: &[(Phase, usize)] = &[
    (Phase::Guess(1), 4000),
    (Phase::Guess(2), 6000),
    (Phase::Explore(5), 6000),
    (Phase::Guess(2), 6000),
    (Phase::Rounds(EARLY_ROUNDS..LATE_ROUNDS, false), 0),
    (Phase::Guess(3), 10_000),
    (Phase::Explore(7), 10_000),
    (Phase::Guess(2), 6000),
    (Phase::Rounds(LATE_ROUNDS..usize::MAX, false), 0),
    (Phase::Conditions, 15_000),
    (Phase::Guess(4), 30_000),
    (Phase::Rounds(0..usize::MAX, true), 0),
];

/// The goal, and if it has no variable, the equations among the ground axioms: a constant there
/// may stand for any value.
fn sources(Problem { store, goal, .. }: &Problem) -> Vec<TermId> {
    let facts = goal
        .axioms
        .iter()
        .map(|axiom| axiom.formula)
        .filter(|&fact| store.variables(fact).is_empty());
    let mut terms = store.subterms(facts.filter(|_| store.variables(goal.formula).is_empty()));
    terms.retain(|&term| {
        store.head(term).kind == Kind::Equal && size(store, term) <= MAX_FORMULA_SIZE
    });
    std::iter::once(goal.formula).chain(terms.into_iter().rev().take(16)).collect()
}

/// As [`prove`](crate::prove), but it tests the goal, and finds and proves the lemmas that it needs.
pub fn prove_with_lemmas<B: MultiCongruence<Node> + ?Sized>(
    problem: &Problem,
    given: &[Axiom],
    mut new_backend: impl FnMut() -> Box<B>,
    mut report: impl FnMut(Setback<'_>),
) -> Finding {
    let (problem, witnesses) = &prepared(problem);
    let (goal, portfolio) = (problem.goal.formula, Portfolio::new(problem, &[given, witnesses]));
    let mut found = portfolio
        .run(0..EARLY_ROUNDS, &mut new_backend, &mut |outcome| report(Setback::Open(&outcome)));
    let on_lemma = &mut |_: &Problem, _| ();
    let mut library = Library::new(problem, given, &mut new_backend, on_lemma);
    let mut seeks_lemmas = found.is_none() && size(&problem.store, goal) <= MAX_FORMULA_SIZE;
    if let Some(example) =
        seeks_lemmas.then(|| refute(&library.problem, &library.definitions)).flatten()
    {
        example.text.iter().for_each(|values| report(Setback::Refuted(values)));
        // Otherwise the axioms may still rule out the example, or themselves.
        if example.is_forced && !problem.accepts_any_contradiction() {
            return Finding::Unknown;
        }
        seeks_lemmas = false;
    }
    let mut explorer = None;
    for (phase, budget) in PHASES {
        (library.budget, library.keeps_corollaries) = (*budget, matches!(phase, Phase::Guess(_)));
        found = match phase {
            _ if found.is_some() => break,
            Phase::Rounds(rounds, false) => {
                portfolio.run(rounds.clone(), library.new_backend, &mut drop)
            }
            _ if !seeks_lemmas => None,
            Phase::Rounds(..) if library.lemmas.is_empty() => None,
            Phase::Rounds(rounds, true) => {
                library.aim_at(goal);
                Portfolio::new(&library.problem, &[]).run(
                    rounds.clone(),
                    library.new_backend,
                    &mut drop,
                )
            }
            &Phase::Guess(depth) => sources(problem)
                .into_iter()
                .find_map(|source| library.try_with_guesses(goal, source, depth)),
            Phase::Explore(_) | Phase::Conditions => {
                library.aim_at(goal);
                let functions = library.reach(goal);
                let explorer =
                    explorer.get_or_insert_with(|| Explorer::new(&mut library, &functions));
                explore_for(goal, phase, explorer, &mut library)
            }
        };
    }
    let Library { mut problem, lemmas, .. } = library;
    problem.goal.formula = goal;
    found.map_or(Finding::Unknown, |last| conclude(problem, lemmas, last, &mut new_backend))
}

/// Only the first attempts of [`prove_with_lemmas`], which settle an easy goal without any lemma.
#[doc(hidden)]
pub fn prove_at_once<B: MultiCongruence<Node> + ?Sized>(
    problem: &Problem,
    mut new_backend: impl FnMut() -> Box<B>,
) -> Finding {
    let (problem, witnesses) = prepared(problem);
    let found =
        Portfolio::new(&problem, &[&witnesses]).run(0..EARLY_ROUNDS, &mut new_backend, &mut drop);
    found.map_or(Finding::Unknown, |last| conclude(problem, Vec::new(), last, &mut new_backend))
}

fn conclude<B: MultiCongruence<Node> + ?Sized>(
    mut problem: Problem,
    lemmas: Vec<Success>,
    last: Success,
    new_backend: &mut dyn FnMut() -> Box<B>,
) -> Finding {
    problem.goal.axioms = last.axioms.clone();
    let outcome = confirm(&problem, &last.settings, new_backend);
    match outcome.verdict {
        Verdict::Proved => Finding::Proved(Box::new(Proof { problem, lemmas, last, outcome })),
        Verdict::ContradictoryAxioms => Finding::ContradictoryAxioms,
        _ => Finding::Unknown,
    }
}

/// Tries the goal after each batch of candidates, before more lemmas can flood its e-graph.
fn explore_for<B: MultiCongruence<Node> + ?Sized>(
    goal: TermId,
    phase: &Phase,
    explorer: &mut Explorer<B>,
    library: &mut Library<'_, B>,
) -> Option<Success> {
    let share = library.budget / 2;
    loop {
        let candidates = match *phase {
            Phase::Explore(size) if explorer.size() >= size => return None,
            Phase::Explore(_) => explorer.grow(library),
            _ => explorer.conditional(library),
        };
        library.budget = share;
        explorer.settle(library, candidates);
        library.budget = share;
        let success = library.try_directly(goal);
        if success.is_some() || matches!(phase, Phase::Conditions) {
            return success;
        }
    }
}
