//! `harness replay`.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use congruence::Color;
use suites::Source;
use suites::trace::{self, Trace};

use crate::experiment::inputs::{read_given_rules, rules_as_trace};
use crate::experiment::settings::RULE_STEPS;
use crate::system::exit::Exit;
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

pub fn run(args: &Args) -> Result<Exit> {
    args.backend.require()?;
    let trace = read(&args.file, args.with_rules.as_deref(), args.rule_steps)?;
    let mut backend = args.backend.for_traces(start_threads(args.threads)?);
    ensure!(
        !trace.has_scoped_runs() || backend.run_below(Color::ROOT, 0).is_some(),
        "unsupported: {} cannot run one context alone",
        args.backend.name()
    );
    let (mut out, mut written) = (BufWriter::new(std::io::stdout().lock()), Ok(()));
    trace.replay(0..trace.command_count(), &mut *backend, |answer| {
        if written.is_ok() {
            written = writeln!(out, "{answer}");
        }
    });
    written.and_then(|()| out.flush())?;
    // The process ends here, and freeing thousands of clones would only delay that.
    std::mem::forget(backend);
    Ok(Exit::Done)
}
