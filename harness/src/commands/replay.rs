//! `harness replay`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use congruence::Color;
use suites::Source;
use suites::trace::{self, Trace};

use crate::experiment::inputs::{read_given_rules, rules_as_trace};
use crate::experiment::settings::RULE_STEPS;
use crate::system::exit::Exit;
use crate::system::machine::usable_memory;
use crate::system::units;
use crate::worker::allocator::{self, Mode};
use crate::worker::process::Ending;
use backends::{Backend, start_threads};

#[derive(clap::Args)]
pub struct Args {
    /// A trace, or a rule file
    file: PathBuf,
    /// For a rule file: answer which of its rules the rules of this one derive
    #[arg(long, value_name = "FILE")]
    with_rules: Option<PathBuf>,
    /// For a rule file: the steps that the rules take
    #[arg(long, value_name = "N", default_value_t = RULE_STEPS)]
    rule_steps: usize,
    /// The backend that answers
    #[arg(long, value_name = "NAME", default_value = "colored")]
    backend: Backend,
    /// The threads that it may use
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: u16,
    /// When to give up [default: never]
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds)]
    timeout: Option<f64>,
    /// The heap at which to give up [default: nine tenths of the machine's memory]
    #[arg(long, value_name = "BYTES", value_parser = units::bytes)]
    memory_limit: Option<u64>,
}

pub fn read(path: &Path, with_rules: Option<&Path>, steps: usize) -> Result<Trace> {
    let (source, rules) =
        (Source::read(path, trace::MAX_FILE_BYTES)?, read_given_rules(with_rules)?);
    let made = rules_as_trace(path, &source, rules.as_ref(), steps)?;
    match (&made, &rules) {
        (None, Some(_)) => bail!("--with-rules needs a rule file, and {} is none", path.display()),
        (Some(_), None) => eprintln!(
            "note: each rule derives itself, so `true` says nothing of it; see --with-rules"
        ),
        _ => {}
    }
    Ok(trace::read(&made.unwrap_or(source))?)
}

/// Ends the process at either cap.
fn start_caps(args: &Args) {
    let message = |ending: Ending| {
        format!("error: {}: cannot finish it: {}\n", args.file.display(), ending.cause_and_flag())
    };
    if let Some(seconds) = args.timeout {
        let message = message(Ending::OutOfTime);
        std::thread::spawn(move || {
            std::thread::sleep(Duration::from_secs_f64(seconds));
            eprint!("{message}");
            std::process::exit(Exit::Failed as i32);
        });
    }
    allocator::say_at_cap(message(Ending::OutOfMemory { is_early: false }));
    let mode = if args.threads > 1 { Mode::ManyThreads } else { Mode::OneThread };
    allocator::start(mode, args.memory_limit.unwrap_or_else(|| usable_memory() / 10 * 9));
}

pub fn run(args: &Args) -> Result<Exit> {
    args.backend.require()?;
    start_caps(args);
    let trace = read(&args.file, args.with_rules.as_deref(), args.rule_steps)?;
    let mut backend = args.backend.for_traces(start_threads(args.threads)?);
    ensure!(
        !trace.has_scoped_runs() || backend.run_below(Color::ROOT, 0).is_some(),
        "unsupported: {} cannot run one context alone",
        args.backend.name()
    );
    let (mut out, mut written) = (std::io::stdout().lock(), Ok(()));
    // Each answer is written at once, so that a cap loses none.
    trace.replay(0..trace.command_count(), &mut *backend, |answer| {
        if written.is_ok() {
            written = writeln!(out, "{answer}");
        }
    });
    written?;
    // The process ends here, and freeing thousands of clones would only delay that.
    std::mem::forget(backend);
    Ok(Exit::Done)
}
