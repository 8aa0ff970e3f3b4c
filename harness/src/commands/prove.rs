//! `harness prove`: a verdict for each goal.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use suites::{Axiom, Goal, InputError, Source, Theory, smt};

use super::certificates::Certificates;
use crate::experiment::inputs::{find_files, is_trace, read_theory};
use crate::system::exit::Exit;
use crate::system::units;
use crate::worker::job::{Caps, Job, Message, Task};
use crate::worker::process::{Ending, run_job};
use backends::Backend;

#[derive(clap::Args)]
pub struct Args {
    /// SMT-LIB or TIP files, or folders of them
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// The time for each goal, and once more for showing its proof
    #[arg(long, value_name = "SECONDS", default_value_t = 10.0, value_parser = units::seconds)]
    timeout: f64,
    /// The heap for each goal
    #[arg(long, value_name = "BYTES", default_value = "2G", value_parser = units::bytes)]
    memory_limit: u64,
    /// The backend to prove with
    #[arg(long, value_name = "NAME", default_value = "colored")]
    backend: Backend,
    /// Below each verdict, show the cases that proved the goal or were left open
    #[arg(long)]
    cases: bool,
    /// Below each proved goal, show its lemmas, its cases and the equalities in each
    #[arg(long)]
    explain: bool,
    /// Write SMT-LIB scripts with which another solver can check each proof
    #[arg(long, value_name = "DIR")]
    certificates: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<Exit> {
    args.backend.require()?;
    ensure!(
        args.backend.for_prover(false).is_some(),
        "the backend {} replays traces only",
        args.backend.name()
    );
    let mut files = find_files(&args.paths, false)?;
    files.retain(|file| !is_trace(file) || args.paths.contains(file));
    ensure!(!files.is_empty(), "there is no .smt2 file to prove");
    let (mut has_bad_input, mut has_crash) = (false, false);
    let mut certificates = args.certificates.as_deref().map(Certificates::open).transpose()?;
    for file in &files {
        let source = match is_trace(file) {
            true => {
                Err(InputError::new(file.display(), "a trace has no goal; use `harness replay`"))
            }
            false => Source::read(file, smt::MAX_FILE_BYTES),
        };
        match source.and_then(|source| read_theory(&source)) {
            Ok(theory) => {
                let origin =
                    if files.len() > 1 { format!("{}: ", file.display()) } else { String::new() };
                warn_of_recursion(file, &theory);
                certificates.iter_mut().try_for_each(|folder| folder.begin(file, &theory.goals))?;
                has_crash |= !prove_all(args, &theory, &origin, &mut certificates)?;
            }
            Err(error) => {
                eprintln!("error: {error}");
                has_bad_input = true;
            }
        }
    }
    Ok(match (has_crash, has_bad_input) {
        (true, _) => Exit::Failed,
        (_, true) => Exit::BadInput,
        _ => Exit::Done,
    })
}

pub fn warn_of_recursion(file: &Path, theory: &Theory) {
    for (line, name) in prover::unfounded_definitions(theory) {
        eprintln!(
            "warning: {}:{line}: cannot show that `{}` terminates; if it does not, anything may follow",
            file.display(),
            name.replace(char::is_control, " ")
        );
    }
}

/// A goal that was proved is a lemma wherever all its axioms are still in scope.
fn lemmas(goal: &Goal, proved: &[&Goal]) -> Vec<Axiom> {
    let in_scope: BTreeSet<_> = goal.axioms.iter().map(|axiom| axiom.formula).collect();
    let valid = proved
        .iter()
        .filter(|lemma| lemma.axioms.iter().all(|axiom| in_scope.contains(&axiom.formula)));
    valid.map(|lemma| Axiom { formula: lemma.formula, line: lemma.line }).collect()
}

/// Returns false if a worker crashed.
fn prove_all(
    args: &Args,
    theory: &Theory,
    origin: &str,
    certificates: &mut Option<Certificates>,
) -> Result<bool> {
    let (mut proved, mut all_ended_well) = (Vec::new(), true);
    for (index, goal) in theory.goals.iter().enumerate() {
        let (messages, ending) = run_job(&Job {
            task: Task::Prove(
                Box::new(theory.problem(index)),
                lemmas(goal, &proved),
                args.explain || certificates.is_some(),
            ),
            backend: args.backend,
            threads: 1,
            repeat: None,
            is_profiled: false,
            caps: Caps {
                timeout: Duration::from_secs_f64(args.timeout),
                memory_limit: args.memory_limit,
            },
        })?;
        all_ended_well &= !matches!(ending, Ending::Crashed(_));
        let why = ending.cause().unwrap_or("no proof found");
        let name = format!("{origin}{}", goal.name).replace(char::is_control, " ");
        let (mut verdict, mut cases, mut proof) =
            (format!("unknown {name} ({why})"), String::new(), String::new());
        let mut scripts = Vec::new();
        for message in messages {
            match message {
                Message::Proved(tree) => {
                    proved.push(goal);
                    (verdict, cases) = (format!("proved {name}"), tree);
                }
                Message::ContradictoryAxioms => {
                    (verdict, cases) =
                        (format!("unknown {name} (the axioms are contradictory)"), String::new())
                }
                Message::Refuted(values) if values.is_empty() => {
                    verdict = format!("unknown {name} (false, as evaluating it shows)")
                }
                Message::Refuted(values) => {
                    verdict = format!("unknown {name} (false for {values})")
                }
                Message::Open(tree) => cases = tree,
                Message::Evidence { lemma, text, certificate } => {
                    proof += &text;
                    scripts.push((lemma, certificate));
                }
                _ => {}
            }
        }
        if verdict.starts_with("proved") && !matches!(ending, Ending::Done) {
            eprintln!("error: {name}: cannot show the proof: {why}");
            all_ended_well = false;
        } else if let Some(folder) = certificates {
            folder.write(&goal.name, &scripts)?;
        }
        let [cases, proof] = [(args.cases, cases), (args.explain, proof)]
            .map(|(is_wanted, text)| if is_wanted { text } else { String::new() });
        write!(std::io::stdout(), "{verdict}\n{cases}{proof}")?;
    }
    Ok(all_ended_well)
}
