//! `harness explore`: lemmas about the functions of a file.

use std::io::Write;
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use backends::Backend;
use prover::Discovery;
use suites::{Source, smt};

use super::values;
use crate::system::exit::Exit;

#[derive(clap::Args)]
pub struct Args {
    /// An SMT-LIB or TIP file. It needs no goal
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// When to stop
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0, value_parser = values::seconds)]
    timeout: f64,
    /// The most symbols on one side of a candidate
    #[arg(long, value_name = "N", default_value_t = 7, value_parser = clap::value_parser!(u8).range(1..=12))]
    max_size: u8,
}

pub fn run(args: &Args) -> Result<Exit> {
    let theory = smt::read_axioms(&Source::read(&args.path, smt::MAX_FILE_BYTES)?)?;
    theory.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let (problem, max_size) = (theory.problem(theory.goals.len() - 1), args.max_size.into());
    let ((sender, discoveries), started) = (mpsc::channel(), Instant::now());
    // The search knows no clock, so it runs beside us and ends with the process.
    let search = move || {
        let new_backend = || Backend::Colored.for_prover(false).expect("the prover runs on colors");
        prover::explore(&problem, max_size, new_backend, |discovery| drop(sender.send(discovery)));
    };
    let search = std::thread::Builder::new()
        .stack_size(64 << 20)
        .spawn(search)
        .context("cannot start a thread")?;
    let mut lemmas = 0;
    let ending = loop {
        match discoveries
            .recv_timeout(Duration::from_secs_f64(args.timeout).saturating_sub(started.elapsed()))
        {
            Ok(Discovery::Lemma(lemma)) => {
                writeln!(std::io::stdout(), "(assert {lemma})")?;
                lemmas += 1;
            }
            Ok(Discovery::Size { size, candidates }) => {
                eprintln!("size {size}: {candidates} candidates")
            }
            Ok(_) => {}
            Err(mpsc::RecvTimeoutError::Timeout) => break "out of time",
            Err(mpsc::RecvTimeoutError::Disconnected) => match search.join() {
                Ok(()) => break "done",
                Err(_) => return Ok(Exit::Failed),
            },
        }
    };
    eprintln!("{ending}: {lemmas} lemmas in {:.1} s", started.elapsed().as_secs_f64());
    Ok(Exit::Done)
}
