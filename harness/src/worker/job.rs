//! What the harness and a worker say to each other.

use std::time::Duration;

use backends::Backend;
use plots::Row;
use serde::{Deserialize, Serialize};
use suites::{Axiom, Problem};

#[derive(Serialize, Deserialize)]
pub enum Task {
    Attempt(Box<Problem>, prover::Settings),
    /// With lemmas, and whether evidence is wanted.
    Prove(Box<Problem>, Vec<Axiom>, bool),
    Explore(Box<Problem>),
    /// Finds lemmas up to a size, and measures nothing.
    Discover(Box<Problem>, usize),
    /// The bytes of its path, which need not be UTF-8.
    TraceFile(std::ffi::OsString),
    Rules {
        trace: String,
        counts_derived: bool,
    },
    Generated(String),
}

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub task: Task,
    pub backend: Backend,
    pub threads: u16,
    pub repeat: Option<u32>,
    pub timeout: Duration,
    pub memory_limit: u64,
}

#[derive(Serialize, Deserialize)]
pub enum Message {
    Measured(Box<Row>),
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
