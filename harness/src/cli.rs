//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, value_parser};

use crate::commands::{compare, draw, generate, prove, replay, report};
use crate::experiment::settings::{Preset, Shard};
use backends::Backend;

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
    /// Prove the goals of SMT-LIB or TIP files
    Prove(prove::Args),
    /// Make the figures, the tables and the report again, or merge shards
    Report(report::Args),
    /// Show what got better or worse between two runs
    Compare(compare::Args),
    /// Print a Graphviz picture of the e-graph that a trace leaves
    Draw(draw::Args),
    /// Print the trace of a generated suite
    Generate(generate::Args),
    #[command(hide = true)]
    Worker,
}

#[derive(Args)]
pub struct RunArgs {
    /// Run every bundled suite
    #[arg(long, help_heading = "What to run")]
    pub all_suites: bool,
    /// Bundled suites, or generated ones such as `wide:colors=1000`
    #[arg(long, value_name = "NAME", num_args = 1.., value_delimiter = ',', help_heading = "What to run")]
    pub suite: Vec<String>,
    /// .smt2 and .trace files, or folders of them
    #[arg(long, value_name = "PATH", num_args = 1.., help_heading = "What to run")]
    pub problems: Vec<PathBuf>,
    /// Run only this part of the problems
    #[arg(long, value_name = "I/N", help_heading = "What to run")]
    pub shard: Option<Shard>,

    /// The defaults of all other settings [default: quick]
    #[arg(long, help_heading = "Settings")]
    pub preset: Option<Preset>,
    /// The backends to compare
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = "Settings")]
    pub backend: Vec<Backend>,
    /// Levels of case splits; each is a run of its own
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = value_parser!(u16), help_heading = "Settings")]
    pub depth: Vec<u16>,
    /// Levels of nested induction
    #[arg(long, value_name = "N", help_heading = "Settings")]
    pub induction_depth: Option<usize>,
    /// The most steps before the first assumption
    #[arg(long, value_name = "N", help_heading = "Settings")]
    pub root_steps: Option<usize>,
    /// The most steps after each level
    #[arg(long, value_name = "N", help_heading = "Settings")]
    pub split_steps: Option<usize>,
    /// The most assumptions in a run
    #[arg(long, value_name = "N", help_heading = "Settings")]
    pub max_assumptions: Option<usize>,
    /// The most e-nodes that one context may see
    #[arg(long, value_name = "N", help_heading = "Settings")]
    pub max_enodes: Option<usize>,
    /// About the most e-nodes that all open contexts may see together
    #[arg(long, value_name = "N", help_heading = "Settings")]
    pub max_total_enodes: Option<usize>,
    /// The time cap of a run
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Settings")]
    pub timeout: Option<f64>,
    /// The heap cap of a run, such as 500M or 4G
    #[arg(long, value_name = "BYTES", value_parser = bytes, help_heading = "Settings")]
    pub memory_limit: Option<u64>,
    /// Time each run this often and report the median [default: once, and short runs more often]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..), help_heading = "Settings")]
    pub repeat: Option<u32>,
    /// Threads within a run, for every backend alike [default: 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024), help_heading = "Settings")]
    pub threads: Option<u16>,

    /// Runs at a time. More than one disturbs the timings
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..=1024), help_heading = "Output")]
    pub jobs: u16,
    /// The folder for the results [default: a new one in `results`]
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub out: Option<PathBuf>,
    /// Complete the run in --out, or the latest one in `results`
    #[arg(long, help_heading = "Output")]
    pub resume: bool,
    /// Replace the results in --out
    #[arg(long, conflicts_with = "resume", requires = "out", help_heading = "Output")]
    pub overwrite: bool,
}

pub fn seconds(text: &str) -> Result<f64, String> {
    let seconds = text.parse().ok().filter(|&seconds| seconds > 0.0 && seconds <= 1e8);
    seconds.ok_or_else(|| "expected a number of seconds above 0 and up to 1e8".into())
}

/// Units are powers of 1024, however they are spelled.
pub fn bytes(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_uppercase();
    let number = upper.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = upper[number.len()..].trim_end_matches('B').trim_end_matches('I');
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == unit);
    let size = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(n, power)| n * 1024_f64.powi(power as i32));
    let size = size.filter(|size| (1.0..1e18).contains(size));
    size.map(|size| size as u64).ok_or_else(|| "expected a size such as 500M or 4G".into())
}
