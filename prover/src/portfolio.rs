//! Proof search: attempts of growing cost, each aimed at the goal.

use std::collections::BTreeMap;
use std::ops::Range;

use congruence::MultiCongruence;
use suites::logic::{FunctionId, TermId};
use suites::{Axiom, Node, Problem};

use crate::arithmetic::terms::{complete, is_comparison};
use crate::encode::hypotheses::induction_variables;
use crate::encode::triggers::Literal;
use crate::encode::witnesses::witness_instances;
use crate::search::attempt::attempt;
use crate::search::outcome::{Outcome, Verdict};
use crate::settings::Preference::{self, Conditions, Nearest, Smallest};
use crate::settings::{Aim, Order, Settings, Strategy};

#[derive(Clone, Copy)]
struct Round {
    induction_depth: usize,
    depth: usize,
    best_by: Preference,
    eager: bool,
    folds: bool,
    orients: bool,
    finds_cycles: bool,
    lifts: bool,
    follows_triggers: bool,
    steps: usize,
    assumptions: usize,
}

const fn round(induction_depth: usize, depth: usize, best_by: Preference) -> Round {
    Round {
        induction_depth,
        depth,
        best_by,
        eager: false,
        folds: false,
        orients: false,
        finds_cycles: false,
        lifts: false,
        follows_triggers: false,
        steps: 5,
        assumptions: 1500,
    }
}

const SHORT_ROUNDS: &[Round] = &[
    round(0, 3, Conditions),
    Round { orients: true, ..round(1, 5, Conditions) },
    Round { eager: true, ..round(1, 5, Nearest) },
    Round { orients: true, ..round(2, 3, Conditions) },
];

/// So many rounds come before any lemma is sought.
pub(crate) const EARLY_ROUNDS: usize = 3;

/// A file with triggers seldom needs induction. So the rounds below this one that have none follow
/// its triggers at the very start.
const VERIFIER_ROUNDS: usize = 6;

/// The rounds from this one on are costly.
pub(crate) const LATE_ROUNDS: usize = 12;

const ROUNDS: &[Round] = &[
    round(0, 4, Conditions),
    round(1, 5, Conditions),
    round(1, 5, Nearest),
    Round { steps: 400, ..round(0, 0, Conditions) },
    Round { lifts: true, ..round(0, 3, Conditions) },
    Round { assumptions: 4000, ..round(0, 40, Nearest) },
    Round { finds_cycles: true, ..round(0, 2, Conditions) },
    Round { eager: true, ..round(1, 6, Smallest) },
    round(2, 4, Conditions),
    // A definition that calls itself twice doubles with every step.
    Round { steps: 3, ..round(1, 5, Conditions) },
    Round { folds: true, ..round(1, 3, Conditions) },
    Round { eager: true, ..round(0, 8, Nearest) },
    Round { eager: true, ..round(1, 10, Conditions) },
    Round { eager: true, ..round(2, 7, Nearest) },
    round(1, 14, Nearest),
    Round { folds: true, eager: true, ..round(2, 3, Smallest) },
    round(3, 6, Conditions),
    round(0, 14, Conditions),
];

/// The e-nodes that a color may see. Large literals in the goal or the axioms get room of their own,
/// and so does unfolding a large definition.
fn node_budget(Problem { store, goal, .. }: &Problem) -> usize {
    let axioms = goal.axioms.iter().map(|axiom| axiom.formula);
    let (facts, laws): (Vec<_>, Vec<_>) = axioms.partition(|&it| store.variables(it).is_empty());
    let mut definitions = BTreeMap::<FunctionId, Vec<TermId>>::new();
    for clause in laws.into_iter().flat_map(|law| Literal::holds(law).conjuncts(store)) {
        let conclusion = clause.implication(store).1;
        let call = conclusion.equation(store).map_or(conclusion.term, |(left, _)| left);
        definitions.entry(store[call].function).or_default().push(clause.term);
    }
    let terms = definitions.into_values().chain([[facts, vec![goal.formula]].concat()]);
    terms.map(|terms| 8 * store.subterms(terms).len()).fold(2000, usize::max)
}

/// Whether an axiom waits for comparisons, which doubles the steps that it takes to use it.
fn has_guards(Problem { store, goal, .. }: &Problem) -> bool {
    let mut premises =
        goal.axioms.iter().flat_map(|it| Literal::holds(it.formula).implication(store).0);
    premises.any(|premise| is_comparison(store, premise.term))
}

fn has_triggers(Problem { store, goal, .. }: &Problem) -> bool {
    let terms = store.subterms(goal.axioms.iter().map(|axiom| axiom.formula));
    terms.into_iter().any(|term| !store.triggers(term).is_empty())
}

/// The attempts of some rounds, with induction starting on each candidate variable.
fn schedule<'a>(
    problem: &Problem,
    rounds: &'a [Round],
    max_nodes: usize,
) -> impl Iterator<Item = Settings> + use<'a> {
    let variables = induction_variables(problem, Strategy::REFUTE).len();
    let extra_steps = if has_guards(problem) { 4 } else { 0 };
    rounds.iter().flat_map(move |round| {
        let Round {
            induction_depth,
            depth,
            best_by,
            eager,
            folds,
            orients,
            finds_cycles,
            lifts,
            follows_triggers,
            ..
        } = *round;
        let starts = match induction_depth {
            0 => 1,
            _ if induction_depth > variables => 0,
            _ => variables,
        };
        (0..starts).map(move |first| Settings {
            depth,
            induction_depth,
            root_steps: round.steps + extra_steps,
            split_steps: round.steps + extra_steps,
            max_assumptions: round.assumptions,
            max_nodes,
            max_new_terms: Some(2 * max_nodes),
            order: Order::BreadthFirst,
            max_total_nodes: usize::MAX,
            strategy: Strategy {
                folds,
                eager,
                best_by,
                first_variable: Some(first),
                orients,
                finds_cycles,
                lifts,
                follows_triggers,
                ..Strategy::REFUTE
            },
        })
    })
}

/// The attempts at a lemma, of which there are hundreds.
pub(crate) fn short_schedule(problem: &Problem) -> impl Iterator<Item = Settings> + use<> {
    schedule(problem, SHORT_ROUNDS, 1000)
        .map(|settings| Settings { max_assumptions: 80, ..settings })
}

/// The problem with the symbols of arithmetic, and some guesses for its inner quantifiers.
pub(crate) fn prepared(problem: &Problem) -> (Problem, Vec<Axiom>) {
    let mut problem = problem.clone();
    complete(&mut problem.store);
    let witnesses = witness_instances(&mut problem);
    (problem, witnesses)
}

/// A problem alone, and with each set of further axioms that is not empty.
pub(crate) struct Portfolio(Vec<Problem>);

impl Portfolio {
    pub fn new(problem: &Problem, further: &[&[Axiom]]) -> Self {
        let mut problems = vec![problem.clone()];
        for &axioms in further.iter().filter(|axioms| !axioms.is_empty()) {
            let mut problem = problem.clone();
            problem.goal.axioms.extend(axioms);
            problems.push(problem);
        }
        Self(problems)
    }

    /// The first attempt of some rounds that ends in a verdict. If the file gives triggers, all these
    /// rounds follow them before any chooses its own.
    pub fn run<B: MultiCongruence<Node> + ?Sized>(
        &self,
        rounds: Range<usize>,
        new_backend: &mut dyn FnMut() -> Box<B>,
        progress: &mut dyn FnMut(Outcome),
    ) -> Option<Success> {
        let end = rounds.end.min(ROUNDS.len());
        let follows = |at: &usize| match ROUNDS[*at].induction_depth {
            0 if *at < VERIFIER_ROUNDS => rounds.start == 0,
            _ => rounds.contains(at),
        };
        let with_triggers = (0..ROUNDS.len()).filter(follows).filter(|_| has_triggers(&self.0[0]));
        let with_triggers = with_triggers.map(|at| Round { follows_triggers: true, ..ROUNDS[at] });
        let rounds: Vec<Round> =
            with_triggers.chain(ROUNDS[rounds.start..end].iter().copied()).collect();
        for settings in schedule(&self.0[0], &rounds, node_budget(&self.0[0])) {
            for problem in &self.0 {
                let outcome = attempt(problem, &settings, &mut *new_backend(), || ());
                if outcome.verdict != Verdict::Unknown {
                    return Some(Success {
                        formula: problem.goal.formula,
                        axioms: problem.goal.axioms.clone(),
                        settings,
                    });
                }
                progress(outcome);
            }
        }
        None
    }
}

/// An attempt that succeeded, as it can be made again.
#[derive(Clone)]
pub(crate) struct Success {
    pub formula: TermId,
    pub axioms: Vec<Axiom>,
    pub settings: Settings,
}

/// The outcome of an attempt that has succeeded before. A refutation can rest on the axioms alone,
/// so this also searches once without the goal.
pub(crate) fn confirm<B: MultiCongruence<Node> + ?Sized>(
    problem: &Problem,
    settings: &Settings,
    new_backend: &mut dyn FnMut() -> Box<B>,
) -> Outcome {
    let strategy = Strategy { aim: Aim::CheckAxioms, ..settings.strategy };
    let probe =
        Settings { induction_depth: 0, depth: settings.depth.min(4), strategy, ..*settings };
    let mut run = |settings| attempt(problem, settings, &mut *new_backend(), || ());
    let check = (!problem.accepts_any_contradiction()).then(|| run(&probe));
    check
        .filter(|check| check.verdict == Verdict::ContradictoryAxioms)
        .unwrap_or_else(|| run(settings))
}

/// Tries a fixed series of attempts, each on a new backend, and stops at the first proof.
///
/// `lemmas` must follow from the axioms. They can also flood the e-graph, so each attempt is made
/// without them first. `progress` sees each attempt that fails. The series ends by itself, but can
/// take long: a caller with a deadline runs it in a process that it can stop.
pub fn prove<B: MultiCongruence<Node> + ?Sized>(
    problem: &Problem,
    lemmas: &[Axiom],
    mut new_backend: impl FnMut() -> Box<B>,
    mut progress: impl FnMut(&Outcome),
) -> Outcome {
    let ((mut problem, witnesses), mut last) = (prepared(problem), None);
    let found = Portfolio::new(&problem, &[lemmas, &witnesses]).run(
        0..usize::MAX,
        &mut new_backend,
        &mut |outcome| progress(last.insert(outcome)),
    );
    let Some(Success { axioms, settings, .. }) = found else {
        return last.expect("the first round needs no variable");
    };
    problem.goal.axioms = axioms;
    confirm(&problem, &settings, &mut new_backend)
}
