//! `harness record`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use backends::Recorder;
use suites::{Source, Suite, smt};

use super::flags::Order;
use crate::experiment::inputs::{find_files, is_trace, read_theory};
use crate::system::exit::Exit;

#[derive(clap::Args)]
pub struct Args {
    /// An SMT-LIB or TIP file
    file: PathBuf,
    /// The goal to record [default: the first]
    #[arg(long, value_name = "NAME")]
    goal: Option<String>,
    /// Levels of case splits
    #[arg(long, value_name = "N", default_value_t = 2)]
    depth: u16,
    /// Keep every open case, or visit each and drop it
    #[arg(long, default_value = "breadth-first")]
    order: Order,
    /// Give the root only the goal's own terms
    #[arg(long)]
    no_pool: bool,
    /// More files or folders whose goals join the pool
    #[arg(long, value_name = "PATH", num_args = 1.., conflicts_with = "no_pool")]
    pool: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<Exit> {
    let mut others = find_files(&args.pool, false)?;
    others.retain(|other| {
        !is_trace(other) && other.canonicalize().ok() != args.file.canonicalize().ok()
    });
    let read = |path: &PathBuf| read_theory(&Source::read(path, smt::MAX_FILE_BYTES)?);
    let suite =
        Suite::new([&args.file].into_iter().chain(&others).map(read).collect::<Result<_, _>>()?);
    let theory = &suite.theories()[0];
    let goal = theory
        .goals
        .iter()
        .position(|goal| args.goal.as_ref().is_none_or(|name| *name == goal.name));
    let goal = goal.with_context(|| {
        format!(
            "{} has no goal `{}`",
            args.file.display(),
            args.goal.as_deref().unwrap_or_default()
        )
    })?;
    if args.goal.is_none() && theory.goals.len() > 1 {
        eprintln!(
            "warning: this is the first of {} goals; --goal chooses another",
            theory.goals.len()
        );
    }
    let problem = if args.no_pool { theory.problem(goal) } else { suite.problem(0, goal) };
    let mut recorder = Recorder::new(&problem.store);
    let mut settings = prover::Settings::experiment(args.depth.into());
    settings.order = args.order.into();
    prover::attempt(&problem, &settings, &mut recorder, || ());
    let text =
        recorder.finish().with_context(|| format!("cannot record {}", args.file.display()))?;
    std::io::stdout().write_all(text.as_bytes())?;
    Ok(Exit::Done)
}
