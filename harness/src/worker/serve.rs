//! The process that does one run, so that a crash or a cap costs one row and peaks start from zero.
//!
//! It reads a job as a line of JSON, and writes messages in the same way. It exits when its standard
//! input closes, which happens however the harness dies.

use std::io::{BufRead, Read, Write};

use anyhow::Result;
use backends::{Recorder, start_threads};
use prover::{Discovery, Evidence, Finding, Setback};
use suites::{Axiom, Problem, trace};

use crate::system::exit::Exit;
use crate::worker::job::{Caps, Job, Message, Task};
use crate::worker::measure::Bench;
use crate::worker::watchdog::Watchdog;
use crate::worker::{allocator, rows, supervisor};

fn send(message: &Message) -> Result<()> {
    Ok(writeln!(std::io::stdout(), "{}", serde_json::to_string(message)?)?)
}

pub fn run() -> Result<Exit> {
    let mut line = String::new();
    std::io::stdin().lock().read_line(&mut line)?;
    let Job { task, backend, threads, repeat, is_profiled, caps } = serde_json::from_str(&line)?;
    let Caps { timeout, memory_limit } = caps;
    drop(line);
    if let Task::Program(program) = &task {
        let run = supervisor::run(program, timeout, memory_limit)?;
        return send(&Message::Ran(run)).map(|()| Exit::Done);
    }
    std::thread::spawn(|| {
        let _ = std::io::stdin().read(&mut [0]);
        std::process::exit(Exit::Failed as i32);
    });
    let (parallel, watchdog) = (start_threads(threads)?, Watchdog::start(timeout));
    let bench = Bench { backend, parallel, memory_limit, repeat, is_profiled, watchdog: &watchdog };
    let row = match task {
        Task::Attempt(problem, settings) => bench.problem(&problem, &settings),
        Task::Record(problem, settings) => return record(&bench, &problem, &settings),
        Task::Explore(problem) => bench.exploration(&problem),
        Task::Discover(problem, max_size) => return discover(&bench, &problem, max_size),
        Task::Prove(problem, lemmas, wants_evidence) => {
            return prove(&bench, &problem, &lemmas, wants_evidence);
        }
        task => {
            let counts_derived = matches!(task, Task::Rules { counts_derived: true, .. });
            let trace = trace::read(&task.trace_source()?)?;
            let (mut row, counts) = bench.trace(&trace);
            if counts_derived {
                row.detail = rows::derived(counts);
            }
            row
        }
    };
    send(&Message::Measured(Box::new(row))).map(|()| Exit::Done)
}

fn record(bench: &Bench<'_>, problem: &Problem, settings: &prover::Settings) -> Result<Exit> {
    bench.watchdog.arm();
    allocator::start(allocator::Mode::OneThread, bench.memory_limit);
    let mut recorder = Recorder::new(&problem.store);
    prover::attempt(problem, settings, &mut recorder, || ());
    allocator::stop();
    bench.watchdog.disarm();
    let recorded = recorder.finish().map_err(|error| error.to_string());
    send(&Message::Recorded(recorded)).map(|()| Exit::Done)
}

fn prove(
    bench: &Bench<'_>,
    problem: &Problem,
    lemmas: &[Axiom],
    wants_evidence: bool,
) -> Result<Exit> {
    bench.watchdog.arm();
    allocator::start(allocator::Mode::OneThread, bench.memory_limit);
    let new_backend = || bench.backend.for_prover(false).expect("the harness has checked it");
    // The first attempt has no induction, and later ones grow too large to read.
    let mut attempts = 0;
    let report = |setback: Setback<'_>| {
        attempts += 1;
        let _ = match setback {
            Setback::Open(outcome) if attempts <= 2 + usize::from(!lemmas.is_empty()) => {
                send(&Message::Open(outcome.case_tree(problem)))
            }
            Setback::Refuted(values) => send(&Message::Refuted(values.into())),
            _ => Ok(()),
        };
    };
    let finding = prover::prove_with_lemmas(problem, lemmas, new_backend, report);
    // Evidence has the same time again, so that asking for it changes no verdict.
    bench.watchdog.arm();
    match finding {
        Finding::Proved(proof) => {
            send(&Message::Proved(proof.case_tree()))?;
            for Evidence { lemma, text, certificate, .. } in
                if wants_evidence { proof.evidence() } else { Vec::new() }
            {
                send(&Message::Evidence { lemma, text, certificate })?;
            }
        }
        Finding::ContradictoryAxioms => send(&Message::ContradictoryAxioms)?,
        _ => {}
    }
    Ok(Exit::Done)
}

/// Sends each lemma as soon as it is proved.
fn discover(bench: &Bench<'_>, problem: &Problem, max_size: usize) -> Result<Exit> {
    bench.watchdog.arm();
    allocator::start(allocator::Mode::OneThread, bench.memory_limit);
    let new_backend = || bench.backend.for_prover(false).expect("the harness has checked it");
    prover::explore(problem, max_size, new_backend, |discovery| {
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
