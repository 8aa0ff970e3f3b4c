//! The work of `prove` and `explore`. Reading the file is a part of it, so that the caps hold for that too.

use std::collections::BTreeSet;

use anyhow::Result;
use prover::{Discovery, Evidence, Finding, Setback};
use suites::{Axiom, Goal, InputError, Source, Theory, smt};

use crate::system::exit::Exit;
use crate::worker::allocator;
use crate::worker::job::{Message, Proving};
use crate::worker::measure::Bench;
use crate::worker::serve::send;

/// After so many proofs, a goal is first tried without the others and their terms. A file of many easy
/// goals then takes linear time.
const FEW_LEMMAS: usize = 32;

/// What the reader has left out of a file, and what the prover will.
pub fn omissions(source: &Source, theory: &Theory) -> Vec<String> {
    let axioms = theory.goals.iter().flat_map(|goal| &goal.axioms);
    let axioms: BTreeSet<_> = axioms.map(|axiom| (axiom.line, axiom.formula)).collect();
    let is_unusable =
        |&(line, formula): &_| !prover::is_usable(&theory.store, &Axiom { formula, line });
    let lines: BTreeSet<usize> = axioms.into_iter().filter(is_unusable).map(|it| it.0).collect();
    let cause = "no rule can be made of a part of this axiom, so that part is left out";
    let unusable = lines.into_iter().map(|line| format!("{}:{line}: {cause}", source.name()));
    theory.warnings.iter().map(InputError::to_string).chain(unusable).collect()
}

/// Starts the caps, and reads a file. `None` if it has a fault.
pub fn read(
    bench: &Bench<'_>,
    source: &Source,
    reader: fn(&Source) -> Result<Theory, InputError>,
) -> Result<Option<Theory>> {
    bench.watchdog.arm();
    allocator::start(allocator::Mode::OneThread, bench.memory_limit);
    let theory = reader(source);
    send(&match &theory {
        Ok(theory) => Message::Read {
            goals: theory.goals.iter().map(|goal| goal.name.clone()).collect(),
            warnings: omissions(source, theory),
        },
        Err(error) => Message::Unreadable(error.to_string()),
    })?;
    Ok(theory.ok())
}

fn check_termination(source: &Source, theory: &Theory) -> Result<()> {
    let warning = |(line, name): (usize, String)| {
        format!(
            "{}:{line}: cannot show that `{}` terminates; if it does not, anything may follow",
            source.name(),
            name.replace(char::is_control, " ")
        )
    };
    send(&Message::Checked(
        prover::unfounded_definitions(theory).into_iter().map(warning).collect(),
    ))
}

pub fn prove(bench: &Bench<'_>, task: Proving) -> Result<Exit> {
    let Proving { file, checks_termination, first_goal, mut proved, wants_evidence } = task;
    let source = file.into();
    let Some(theory) = read(bench, &source, smt::read)? else { return Ok(Exit::Done) };
    if checks_termination {
        check_termination(&source, &theory)?;
    }
    for goal in first_goal..theory.goals.len() {
        bench.watchdog.arm();
        let finding = search(bench, &theory, goal, &proved);
        // Evidence has the same time again, so that asking for it changes no verdict.
        bench.watchdog.arm();
        match finding {
            Finding::Proved(proof) => {
                proved.push(goal);
                send(&Message::Proved(proof.case_tree()))?;
                let evidence = if wants_evidence { proof.evidence() } else { Vec::new() };
                for Evidence { lemma, text, certificate, .. } in evidence {
                    send(&Message::Evidence { lemma, text, certificate })?;
                }
            }
            Finding::ContradictoryAxioms => send(&Message::ContradictoryAxioms)?,
            _ => {}
        }
        send(&Message::GoalEnded)?;
    }
    Ok(Exit::Done)
}

fn search(bench: &Bench<'_>, theory: &Theory, goal: usize, proved: &[usize]) -> Finding {
    let new_backend = || bench.backend.for_prover(false).expect("the harness has checked it");
    if proved.len() > FEW_LEMMAS
        && let proof @ Finding::Proved(_) =
            prover::prove_at_once(&theory.sliced_problem(goal), new_backend)
    {
        return proof;
    }
    let problem = theory.problem(goal);
    let lemmas = lemmas(&problem.goal, proved.iter().map(|&at| &theory.goals[at]));
    // The first attempt has no induction, and later ones grow too large to read.
    let mut attempts = 0;
    let report = |setback: Setback<'_>| {
        attempts += 1;
        let _ = match setback {
            Setback::Open(outcome) if attempts <= 2 + usize::from(!lemmas.is_empty()) => {
                send(&Message::Open(outcome.case_tree(&problem)))
            }
            Setback::Refuted(values) => send(&Message::Refuted(values.into())),
            _ => Ok(()),
        };
    };
    prover::prove_with_lemmas(&problem, &lemmas, new_backend, report)
}

/// A goal that was proved is a lemma wherever all its axioms are still in scope.
fn lemmas<'a>(goal: &Goal, proved: impl Iterator<Item = &'a Goal>) -> Vec<Axiom> {
    let in_scope: BTreeSet<_> = goal.axioms.iter().map(|axiom| axiom.formula).collect();
    let valid = proved.filter(|lemma| lemma.axioms.iter().all(|it| in_scope.contains(&it.formula)));
    valid.map(|lemma| Axiom { formula: lemma.formula, line: lemma.line }).collect()
}

/// Sends each lemma as soon as it is proved.
pub fn discover(bench: &Bench<'_>, source: &Source, max_size: usize) -> Result<Exit> {
    let Some(theory) = read(bench, source, smt::read_axioms)? else { return Ok(Exit::Done) };
    check_termination(source, &theory)?;
    let new_backend = || bench.backend.for_prover(false).expect("the harness has checked it");
    prover::explore(&theory.problem(theory.goals.len() - 1), max_size, new_backend, |discovery| {
        let sent = match discovery {
            Discovery::Lemma(lemma) => send(&Message::Lemma(lemma)),
            Discovery::Size { size, candidates } => send(&Message::Listed { size, candidates }),
            _ => Ok(()),
        };
        if sent.is_err() {
            // Nobody listens any more.
            std::process::exit(Exit::Done as i32);
        }
    });
    Ok(Exit::Done)
}
