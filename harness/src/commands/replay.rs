//! `harness replay`.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use suites::Source;
use suites::trace::{self, Trace};

use crate::experiment::inputs::rules_as_trace;
use crate::experiment::settings::RULE_STEPS;
use crate::system::exit::Exit;
use backends::{Backend, start_threads};

#[derive(clap::Args)]
pub struct Args {
    /// A trace, or a rule file
    file: PathBuf,
    /// The backend that answers
    #[arg(long, value_name = "NAME", default_value = "colored")]
    backend: Backend,
    /// The threads that it may use
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: u16,
}

pub fn read(path: &Path) -> Result<Trace> {
    let source = Source::read(path, trace::MAX_FILE_BYTES)?;
    Ok(trace::read(&rules_as_trace(path, &source, RULE_STEPS)?.unwrap_or(source))?)
}

pub fn run(args: &Args) -> Result<Exit> {
    args.backend.require()?;
    let trace = read(&args.file)?;
    let mut backend = args.backend.for_traces(start_threads(args.threads)?);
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
