//! `harness explore`: lemmas about the functions of a file.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use suites::{Source, smt};

use crate::system::exit::Exit;
use crate::system::units;
use crate::worker::job::{Caps, Job, Message, Task};
use crate::worker::process::{Ending, follow_job};

#[derive(clap::Args)]
pub struct Args {
    /// An SMT-LIB or TIP file. It needs no goal
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// When to stop
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0, value_parser = units::seconds)]
    timeout: f64,
    /// The heap at which to stop
    #[arg(long, value_name = "BYTES", default_value = "2G", value_parser = units::bytes)]
    memory_limit: u64,
    /// The most symbols on one side of a candidate
    #[arg(long, value_name = "N", default_value_t = 7, value_parser = clap::value_parser!(u8).range(1..=12))]
    max_size: u8,
}

pub fn run(args: &Args) -> Result<Exit> {
    let source = Source::read(&args.path, smt::MAX_FILE_BYTES)?;
    let caps =
        Caps { timeout: Duration::from_secs_f64(args.timeout), memory_limit: args.memory_limit };
    let job = Job::once(Task::Discover((&source).into(), args.max_size.into()), caps);
    let mut reading = None;
    let (started, mut lemmas, mut written) = (Instant::now(), 0, Ok(()));
    let ending = follow_job(&job, |message| {
        match message {
            Message::Unreadable(error) => reading = Some(Err(anyhow!(error))),
            Message::Read { warnings, .. } | Message::Checked(warnings) => {
                reading = Some(Ok(()));
                warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            }
            Message::Lemma(lemma) => {
                written = writeln!(std::io::stdout(), "(assert {lemma})");
                lemmas += 1;
            }
            Message::Listed { size, candidates } => {
                eprintln!("size {size}: {candidates} candidates")
            }
            _ => {}
        }
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    written?;
    reading.unwrap_or_else(|| Err(ending.unread(&source).into()))?;
    let (cause, seconds) = (ending.cause().unwrap_or("done"), started.elapsed().as_secs_f64());
    eprintln!("{cause}: {lemmas} lemmas in {seconds:.1} s");
    Ok(if matches!(ending, Ending::Crashed(_)) { Exit::Failed } else { Exit::Done })
}
