//! `harness prove`: a verdict for each goal.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use suites::{InputError, Source, smt};

use super::certificates::Certificates;
use crate::experiment::inputs::{find_files, is_trace};
use crate::system::exit::Exit;
use crate::system::units;
use crate::worker::job::{Caps, Job, Message, Proving, Task};
use crate::worker::process::{Ending, follow_job};
use backends::Backend;

#[derive(clap::Args)]
pub struct Args {
    /// SMT-LIB or TIP files, or folders of them
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// The time for reading a file, for each goal, and for showing each proof
    #[arg(long, value_name = "SECONDS", default_value_t = 10.0, value_parser = units::seconds)]
    timeout: f64,
    /// The heap for a file and the goal at hand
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
    let mut certificates = args.certificates.as_deref().map(Certificates::open).transpose()?;
    let mut exits = Vec::new();
    for file in &files {
        let source = match is_trace(file) {
            true => {
                Err(InputError::new(file.display(), "a trace has no goal; use `harness replay`"))
            }
            false => Source::read(file, smt::MAX_FILE_BYTES),
        };
        exits.push(match source {
            Ok(source) => {
                let origin =
                    if files.len() > 1 { format!("{}: ", file.display()) } else { String::new() };
                Verdicts::new(args, file, origin, certificates.as_mut()).give_all(&source)?
            }
            Err(error) => {
                eprintln!("error: {error}");
                Exit::BadInput
            }
        });
    }
    Ok([Exit::Failed, Exit::BadInput]
        .into_iter()
        .find(|it| exits.contains(it))
        .unwrap_or(Exit::Done))
}

/// What a worker has said of the goal at hand.
#[derive(Default)]
struct Said {
    is_proved: bool,
    /// Why it is not, if that is more than that no proof was found.
    reason: Option<String>,
    cases: String,
    proof: String,
    scripts: Vec<(Option<usize>, String)>,
}

/// Prints the verdicts of one file, as its workers give them.
struct Verdicts<'a> {
    args: &'a Args,
    file: &'a Path,
    /// What stands before the name of each goal.
    origin: String,
    certificates: Option<&'a mut Certificates>,
    /// The names of the goals. Empty until a worker has read the file.
    goals: Vec<String>,
    /// The worker at hand has read it.
    is_read: bool,
    is_checked: bool,
    next_goal: usize,
    proved: Vec<usize>,
    said: Said,
    exit: Exit,
}

impl<'a> Verdicts<'a> {
    fn new(
        args: &'a Args,
        file: &'a Path,
        origin: String,
        certificates: Option<&'a mut Certificates>,
    ) -> Self {
        Self {
            args,
            file,
            origin,
            certificates,
            goals: Vec::new(),
            is_read: false,
            is_checked: false,
            next_goal: 0,
            proved: Vec::new(),
            said: Said::default(),
            exit: Exit::Done,
        }
    }

    /// A worker that reaches a cap takes only the goal at hand with it.
    fn give_all(mut self, source: &Source) -> Result<Exit> {
        while self.goals.is_empty() || self.next_goal < self.goals.len() {
            let ending = self.follow_worker(source)?;
            if let Ending::Crashed(_) = ending {
                self.exit = Exit::Failed;
            }
            if !self.is_read {
                // A fault of the file has been printed already.
                if !matches!(ending, Ending::Done) {
                    eprintln!("error: {}", ending.unread(source));
                }
                return Ok(if self.exit == Exit::Failed { Exit::Failed } else { Exit::BadInput });
            } else if !std::mem::replace(&mut self.is_checked, true) {
                let cause = ending.cause_and_flag();
                eprintln!(
                    "warning: {}: cannot check that its definitions terminate: {cause}",
                    source.name()
                );
            } else if self.next_goal < self.goals.len() {
                self.end_goal(&ending)?;
            }
        }
        Ok(self.exit)
    }

    fn follow_worker(&mut self, source: &Source) -> Result<Ending> {
        let Args { timeout, memory_limit, backend, explain, .. } = *self.args;
        let task = Task::Prove(Proving {
            file: source.into(),
            checks_termination: !self.is_checked,
            first_goal: self.next_goal,
            proved: self.proved.clone(),
            wants_evidence: explain || self.certificates.is_some(),
        });
        let caps = Caps { timeout: Duration::from_secs_f64(timeout), memory_limit };
        self.is_read = false;
        let mut taken = Ok(());
        let ending = follow_job(&Job { backend, ..Job::once(task, caps) }, |message| {
            taken = self.take(message);
            if taken.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        taken.map(|()| ending)
    }

    fn take(&mut self, message: Message) -> Result<()> {
        let said = &mut self.said;
        match message {
            Message::Unreadable(error) => eprintln!("error: {error}"),
            Message::Read { goals, warnings } => {
                self.is_read = true;
                if self.goals.is_empty() {
                    warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
                    self.certificates.iter_mut().try_for_each(|it| it.begin(self.file, &goals))?;
                    self.goals = goals;
                }
            }
            Message::Checked(warnings) => {
                self.is_checked = true;
                warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            }
            Message::Proved(cases) => *said = Said { is_proved: true, cases, ..Said::default() },
            Message::ContradictoryAxioms => {
                *said =
                    Said { reason: Some("the axioms are contradictory".into()), ..Said::default() }
            }
            Message::Refuted(values) if values.is_empty() => {
                said.reason = Some("false, as evaluating it shows".into())
            }
            Message::Refuted(values) => said.reason = Some(format!("false for {values}")),
            Message::Open(cases) => said.cases = cases,
            Message::Evidence { lemma, text, certificate } => {
                said.proof += &text;
                said.scripts.push((lemma, certificate));
            }
            Message::GoalEnded => self.end_goal(&Ending::Done)?,
            _ => {}
        }
        Ok(())
    }

    fn end_goal(&mut self, ending: &Ending) -> Result<()> {
        let Said { is_proved, reason, cases, proof, scripts } = std::mem::take(&mut self.said);
        let goal = &self.goals[self.next_goal];
        self.proved.extend(is_proved.then_some(self.next_goal));
        self.next_goal += 1;
        let name = format!("{}{goal}", self.origin).replace(char::is_control, " ");
        if let Some(cause) = ending.cause().filter(|_| is_proved) {
            eprintln!("error: {name}: cannot show the proof: {cause}");
            self.exit = Exit::Failed;
        } else if let Some(folder) = &self.certificates {
            folder.write(goal, &scripts)?;
        }
        let reason = reason.as_deref().or(ending.cause()).unwrap_or("no proof found");
        let verdict =
            if is_proved { format!("proved {name}") } else { format!("unknown {name} ({reason})") };
        let cases = if self.args.cases { &cases } else { "" };
        let proof = if self.args.explain { &proof } else { "" };
        Ok(write!(std::io::stdout(), "{verdict}\n{cases}{proof}")?)
    }
}
