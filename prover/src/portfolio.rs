//! Proof search: attempts of growing cost, each aimed at the goal.

use congruence::MultiCongruence;
use suites::{Axiom, Node, Problem};

use crate::search::attempt::{attempt, induction_variables};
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
}

const fn round(induction_depth: usize, depth: usize, best_by: Preference) -> Round {
    Round { induction_depth, depth, best_by, eager: false, folds: false }
}

const ROUNDS: &[Round] = &[
    round(0, 4, Conditions),
    round(1, 5, Conditions),
    round(1, 5, Nearest),
    Round { eager: true, ..round(1, 6, Smallest) },
    round(2, 4, Conditions),
    Round { folds: true, ..round(1, 3, Conditions) },
    Round { eager: true, ..round(0, 8, Nearest) },
    Round { eager: true, ..round(1, 10, Conditions) },
    Round { eager: true, ..round(2, 7, Nearest) },
    round(1, 14, Nearest),
    Round { folds: true, eager: true, ..round(2, 3, Smallest) },
    round(3, 6, Conditions),
    round(0, 14, Conditions),
];

/// The e-nodes that a color may see. Large literals in the goal or the axioms get room of their own.
fn node_budget(Problem { store, goal, .. }: &Problem) -> usize {
    let axioms = goal.axioms.iter().map(|axiom| axiom.formula);
    let facts = axioms.filter(|&formula| store.variables(formula).is_empty());
    (8 * store.subterms(facts.chain([goal.formula])).len()).max(2000)
}

/// Each round, with induction starting on each candidate variable.
fn schedule(variables: usize, max_nodes: usize) -> impl Iterator<Item = Settings> {
    let rounds = ROUNDS.iter().filter(move |round| round.induction_depth <= variables);
    rounds.flat_map(move |&Round { induction_depth, depth, best_by, eager, folds }| {
        let starts = if induction_depth == 0 { 1 } else { variables };
        (0..starts).map(move |first| Settings {
            depth,
            induction_depth,
            root_steps: 5,
            split_steps: 5,
            max_assumptions: 1500,
            max_nodes,
            max_new_terms: Some(2 * max_nodes),
            order: Order::BreadthFirst,
            max_total_nodes: usize::MAX,
            strategy: Strategy {
                aim: Aim::Refute,
                folds,
                eager,
                best_by,
                ignores_growth: true,
                takes_detours: false,
                first_variable: Some(first),
            },
        })
    })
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
    let with_lemmas = (!lemmas.is_empty()).then(|| {
        let mut problem = problem.clone();
        problem.goal.axioms.extend(lemmas);
        problem
    });
    let mut last = None;
    for settings in schedule(induction_variables(problem).len(), node_budget(problem)) {
        for problem in std::iter::once(problem).chain(&with_lemmas) {
            let outcome = attempt(problem, &settings, &mut *new_backend(), || ());
            match outcome.verdict {
                Verdict::Unknown => progress(last.insert(outcome)),
                Verdict::ContradictoryAxioms => return outcome,
                Verdict::Proved if problem.accepts_any_contradiction() => return outcome,
                Verdict::Proved => {
                    // A refutation can rest on the axioms alone, so search once without the goal.
                    let strategy = Strategy { aim: Aim::CheckAxioms, ..settings.strategy };
                    let probe = Settings {
                        induction_depth: 0,
                        depth: settings.depth.min(4),
                        strategy,
                        ..settings
                    };
                    let check = attempt(problem, &probe, &mut *new_backend(), || ());
                    return if check.verdict == Verdict::ContradictoryAxioms {
                        check
                    } else {
                        outcome
                    };
                }
            }
        }
    }
    last.expect("the first round needs no variable")
}
