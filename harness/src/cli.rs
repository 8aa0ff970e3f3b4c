//! The command line.

use clap::{Parser, Subcommand};

use crate::commands::flags::RunArgs;
use crate::commands::{compare, draw, explore, generate, paper, prove, record, replay, report};

/// Runs a case-splitting prover on colored and on cloned e-graphs, and compares their costs.
#[derive(Parser)]
#[command(
    name = "harness",
    version,
    args_conflicts_with_subcommands = true,
    arg_required_else_help = true
)]
#[command(
    after_help = "Exit status: 0 done, with or without timeouts; 1 backends disagreed or a run crashed; 2 bad arguments or input."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: RunArgs,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print the answers of a trace
    Replay(replay::Args),
    /// Print the prover's operations on one goal as a trace
    Record(record::Args),
    /// Prove the goals of SMT-LIB or TIP files
    Prove(prove::Args),
    /// Discover and prove lemmas about the functions of an SMT-LIB or TIP file
    Explore(explore::Args),
    /// Make the figures, the tables and the report again, or merge shards
    Report(report::Args),
    /// Write the counterparts of the paper's figures and table, for LaTeX
    Paper(paper::Args),
    /// Show what got better or worse between two runs
    Compare(compare::Args),
    /// Print a Graphviz picture of the e-graph that a trace leaves
    Draw(draw::Args),
    /// Print the trace of a generated suite
    Generate(generate::Args),
    #[command(hide = true)]
    Worker,
}
