//! Starts a worker, and tells how it ended.

use std::io::{BufRead, BufReader, Read, Write};
use std::ops::ControlFlow;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use suites::{InputError, Source};
use wait_timeout::ChildExt;

use crate::worker::allocator::{OVER_THE_CAP, OVER_THE_CAP_EARLY};
use crate::worker::job::{Job, Message, Task};
use crate::worker::watchdog::OUT_OF_TIME;

/// A worker keeps its own time. One that is stuck is killed after this much more, which leaves
/// room to read a large trace.
const GRACE: Duration = Duration::from_secs(300);

pub enum Ending {
    Done,
    OutOfTime,
    /// Early means before the first assumption.
    OutOfMemory {
        is_early: bool,
    },
    Crashed(String),
}

fn read_all(mut pipe: impl Read) -> String {
    let mut bytes = Vec::new();
    let _ = pipe.read_to_end(&mut bytes);
    String::from_utf8_lossy(&bytes).into_owned()
}

fn ending(status: Option<ExitStatus>, errors: &str) -> Ending {
    let Some(status) = status else { return Ending::OutOfTime };
    match status.code() {
        Some(0) => Ending::Done,
        Some(OUT_OF_TIME) => Ending::OutOfTime,
        Some(OVER_THE_CAP) => Ending::OutOfMemory { is_early: false },
        Some(OVER_THE_CAP_EARLY) => Ending::OutOfMemory { is_early: true },
        _ if errors.starts_with("memory allocation of") => Ending::OutOfMemory { is_early: false },
        _ => {
            let words: Vec<&str> = errors.split_whitespace().take(60).collect();
            Ending::Crashed(
                format!("the worker crashed ({status}) {}", words.join(" ")).trim_end().into(),
            )
        }
    }
}

impl Ending {
    /// Why a worker stopped early, if it did.
    pub fn cause(&self) -> Option<&str> {
        match self {
            Self::Done => None,
            Self::OutOfTime => Some("out of time"),
            Self::OutOfMemory { .. } => Some("out of memory"),
            Self::Crashed(cause) => Some(cause),
        }
    }

    /// The same, with the flag that sets the cap.
    pub fn cause_and_flag(&self) -> &str {
        match self {
            Self::OutOfTime => "out of time (see --timeout)",
            Self::OutOfMemory { .. } => "out of memory (see --memory-limit)",
            _ => self.cause().unwrap_or("the worker has ended early"),
        }
    }

    /// The error for a file that a worker had not read when it ended.
    pub fn unread(&self, source: &Source) -> InputError {
        InputError::new(source.name(), format!("cannot read it: {}", self.cause_and_flag()))
    }
}

/// On Linux, this names the harness even after a rebuild has replaced its file.
pub fn own_program() -> std::io::Result<PathBuf> {
    if cfg!(target_os = "linux") { Ok("/proc/self/exe".into()) } else { std::env::current_exe() }
}

pub fn run_job(job: &Job) -> Result<(Vec<Message>, Ending)> {
    let mut messages = Vec::new();
    let ending = follow_job(job, |message| {
        messages.push(message);
        ControlFlow::Continue(())
    })?;
    Ok((messages, ending))
}

/// Passes on each message as it comes. After a `Break`, nobody reads what the worker says.
pub fn follow_job(
    job: &Job,
    receive: impl FnMut(Message) -> ControlFlow<()> + Send,
) -> Result<Ending> {
    let mut command = Command::new(own_program()?);
    command.arg0("harness");
    if matches!(job.task, Task::Program(_)) {
        // A signal to our whole group must leave this worker alive, to end the program.
        command.process_group(0);
    }
    command.arg("worker").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let line = serde_json::to_string(job)? + "\n";
    let mut child = command.spawn().context("cannot start a worker")?;
    let pipes = child.stdin.take().zip(child.stdout.take()).zip(child.stderr.take());
    let ((mut input, output), errors) = pipes.expect("all three are piped");
    let patience = (job.caps.timeout * job.repeat.unwrap_or(1)).saturating_add(GRACE);
    std::thread::scope(|scope| {
        let lines = BufReader::new(output).lines().map_while(Result::ok);
        let mut messages = lines.filter_map(|line| serde_json::from_str(&line).ok());
        scope.spawn(move || messages.try_for_each(receive));
        let errors = scope.spawn(|| read_all(errors));
        // If the worker dies before it has read this, its status says why.
        let _ = input.write_all(line.as_bytes());
        let status = match job.task {
            // Each goal has the time cap, and only the worker knows how many there are.
            Task::Prove(_) => child.wait().map(Some),
            _ => child.wait_timeout(patience),
        };
        if !matches!(status, Ok(Some(_))) {
            child.kill().and_then(|()| child.wait()).context("cannot stop a worker")?;
        }
        let errors = errors.join().unwrap_or_default();
        Ok(ending(status.context("cannot wait for a worker")?, &errors))
    })
}
