//! What the harness and a worker say to each other.

use std::ffi::OsString;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use backends::Backend;
use plots::Row;
use serde::{Deserialize, Serialize};
use suites::generate::Workload;
use suites::{Problem, Source, trace};

#[derive(Clone, Serialize, Deserialize)]
pub enum Task {
    Attempt(Box<Problem>, prover::Settings),
    /// Writes the operations of an attempt as a trace, and measures nothing.
    Record(Box<Problem>, prover::Settings),
    /// Only reads a problem file, to see whether that stays within the caps.
    Read(Text),
    Prove(Proving),
    Explore(Box<Problem>),
    /// Finds lemmas up to a size, and measures nothing.
    Discover(Text, usize),
    /// The bytes of its path, which need not be UTF-8.
    TraceFile(OsString),
    Rules {
        trace: String,
        counts_derived: bool,
    },
    Generated(String),
    Program(Program),
}

impl Task {
    /// The text of a task that is a trace.
    pub fn trace_source(self) -> Result<Source> {
        Ok(match self {
            Self::TraceFile(path) => Source::read(path.as_ref(), trace::MAX_FILE_BYTES)?,
            Self::Rules { trace, .. } => Source::new("rules", trace),
            Self::Generated(name) => name.parse::<Workload>().map_err(|it| anyhow!(it))?.source(),
            _ => bail!("the task is no trace"),
        })
    }
}

/// The name and the contents of a file. The worker does not open it, because it may be a pipe.
#[derive(Clone, Serialize, Deserialize)]
pub struct Text(String, String);

impl From<&Source> for Text {
    fn from(source: &Source) -> Self {
        Self(source.name().into(), source.text().into())
    }
}

impl From<Text> for Source {
    fn from(Text(name, text): Text) -> Self {
        Self::new(name, text)
    }
}

/// The goals of a file, from one on. After a worker has reached a cap, the next one goes on.
#[derive(Clone, Serialize, Deserialize)]
pub struct Proving {
    pub file: Text,
    pub checks_termination: bool,
    pub first_goal: usize,
    /// The earlier goals that were proved.
    pub proved: Vec<usize>,
    pub wants_evidence: bool,
}

/// A command that the worker starts and watches.
#[derive(Clone, Serialize, Deserialize)]
pub struct Program {
    pub words: Vec<OsString>,
    pub max_output_bytes: u64,
}

#[derive(Serialize, Deserialize)]
pub enum ProgramEnd {
    Succeeded,
    /// With its status in words.
    Failed(String),
    OutOfTime,
    OutOfMemory,
    Flooded,
}

#[derive(Serialize, Deserialize)]
pub struct ProgramRun {
    pub end: ProgramEnd,
    pub seconds: f64,
    pub peak_resident_bytes: u64,
    pub output: String,
    /// The end of its standard error.
    pub errors: String,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Caps {
    pub timeout: Duration,
    pub memory_limit: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub task: Task,
    pub backend: Backend,
    pub threads: u16,
    pub repeat: Option<u32>,
    pub is_profiled: bool,
    pub caps: Caps,
}

impl Job {
    /// One run on colors and one thread.
    pub fn once(task: Task, caps: Caps) -> Self {
        Self {
            task,
            backend: Backend::Colored,
            threads: 1,
            repeat: Some(1),
            is_profiled: false,
            caps,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub enum Message {
    Measured(Box<Row>),
    Ran(ProgramRun),
    /// The trace, or why there is none.
    Recorded(Result<String, String>),
    /// Why a problem file cannot be read.
    Unreadable(String),
    /// The names of its goals, and what was left out of it.
    Read {
        goals: Vec<String>,
        warnings: Vec<String>,
    },
    /// The warnings of the check of termination.
    Checked(Vec<String>),
    /// All has been said of a goal.
    GoalEnded,
    /// The cases of a proof.
    Proved(String),
    /// The cases of an attempt that failed.
    Open(String),
    /// The values on which a test fails.
    Refuted(String),
    /// For a lemma by its number, or for the goal.
    Evidence {
        lemma: Option<usize>,
        text: String,
        certificate: String,
    },
    ContradictoryAxioms,
    Lemma(String),
    /// The terms of one more size suggest so many equations.
    Listed {
        size: usize,
        candidates: usize,
    },
}
