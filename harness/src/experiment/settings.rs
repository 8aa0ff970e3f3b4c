//! All that decides the rows of a run, and its presets.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::experiment::sweep::Sweep;
use crate::system::machine::usable_memory;
use crate::worker::job::Caps;
use backends::Backend;

#[derive(Clone, Copy, ValueEnum)]
pub enum Preset {
    /// The paper's four configurations and the strongest egg, at depth 2, in minutes
    Quick,
    /// Those and the control, at depths 1 to 4, with the paper's caps
    Paper,
}

/// Part `index` of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (index, count) = text.split_once('/').unwrap_or_default();
        let shard =
            index.parse().ok().zip(count.parse().ok()).map(|(index, count)| Self { index, count });
        shard
            .filter(|s| (1..=s.count).contains(&s.index))
            .ok_or("expected I/N with I from 1 to N, such as 2/8")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

/// Stored in `run.json`, so a field may be added with a default but never changed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub suites: Vec<String>,
    pub problems: Vec<PathBuf>,
    pub backends: Vec<Backend>,
    pub depths: Vec<u16>,
    pub induction_depth: usize,
    pub root_steps: usize,
    pub split_steps: usize,
    pub max_assumptions: usize,
    pub max_enodes: usize,
    pub max_total_enodes: usize,
    pub timeout_seconds: f64,
    pub memory_limit_bytes: u64,
    pub repeat: Option<u32>,
    pub threads: u16,
    #[serde(default)]
    pub order: prover::Order,
    #[serde(default)]
    pub no_pool: bool,
    /// `None` leaves steps unbounded.
    #[serde(default)]
    pub max_new_terms: Option<usize>,
    /// `None` passes over rule files.
    #[serde(default)]
    pub rule_steps: Option<usize>,
    /// The rules that are run on rule files, in place of their own.
    #[serde(default)]
    pub with_rules: Option<PathBuf>,
    /// The heap within which each backend's most assumptions are sought.
    #[serde(default)]
    pub capacity_bytes: Option<u64>,
    #[serde(default)]
    pub engines: Vec<EngineRecord>,
    /// Whether every problem becomes a trace, which every backend also replays as a whole process.
    #[serde(default)]
    pub as_traces: bool,
    #[serde(default)]
    pub sweep: Option<Sweep>,
    #[serde(default)]
    pub profile: bool,
}

/// What was run as an outside engine. The command is there to be read and compared, and is never run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EngineRecord {
    pub name: String,
    pub command: String,
}

/// How the prover goes through a suite.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    /// As the settings say.
    Main,
    /// Depth first and without a pool, where little is left to share.
    DepthFirst,
}

/// The cap on the heap at which the main job measures capacity.
pub const CAPACITY_BYTES: u64 = 64 << 20;

/// The steps that the rules of a rule file take.
pub const RULE_STEPS: usize = 2;

/// A step may make this many times as many terms as a context may see e-nodes. Many soon merge.
pub const TERMS_PER_ENODE: usize = 8;

impl Settings {
    pub fn preset(preset: Preset, jobs: u16) -> Self {
        use Backend::{Cloned, ClonedTuned, Colored, Monochrome, NoPruning, Unshared};
        let prover = prover::Settings::experiment(0);
        // Whole gibibytes where possible, so that like machines arrive at the same cap.
        let share = usable_memory() / 4 * 3 / u64::from(jobs);
        let fitting =
            |bytes: u64| bytes.min(if share >> 30 > 0 { share >> 30 << 30 } else { share });
        let mut settings = Self {
            suites: Vec::new(),
            problems: Vec::new(),
            backends: vec![Cloned, ClonedTuned, Colored, Monochrome, NoPruning],
            depths: vec![2],
            induction_depth: prover.induction_depth,
            root_steps: prover.root_steps,
            split_steps: prover.split_steps,
            max_assumptions: prover.max_assumptions,
            max_enodes: prover.max_nodes,
            max_total_enodes: prover.max_total_nodes,
            timeout_seconds: 60.0,
            memory_limit_bytes: fitting(4 << 30),
            repeat: None,
            threads: 1,
            order: prover.order,
            no_pool: false,
            max_new_terms: prover.max_new_terms,
            rule_steps: Some(RULE_STEPS),
            with_rules: None,
            capacity_bytes: None,
            engines: Vec::new(),
            as_traces: false,
            sweep: None,
            profile: false,
        };
        if let Preset::Paper = preset {
            settings.backends.push(Unshared);
            settings.depths = vec![1, 2, 3, 4];
            settings.max_assumptions = 10_000;
            settings.max_total_enodes = 1_000_000_000;
            settings.timeout_seconds = 3600.0;
            settings.memory_limit_bytes = fitting(32 << 30);
        }
        settings.backends.retain(|backend| backend.is_built());
        settings
    }

    /// The names of all that get rows: backends, and then engines.
    pub fn contenders(&self) -> impl Iterator<Item = String> {
        let engines = self.engines.iter().map(|engine| engine.name.clone());
        self.backends.iter().map(|backend| backend.name()).chain(engines)
    }

    pub fn caps(&self) -> Caps {
        let timeout = Duration::try_from_secs_f64(self.timeout_seconds).unwrap_or_default();
        Caps { timeout, memory_limit: self.memory_limit_bytes }
    }

    pub fn under(&self, view: View) -> Self {
        match view {
            View::Main => self.clone(),
            View::DepthFirst => {
                Self { order: prover::Order::DepthFirst, no_pool: true, ..self.clone() }
            }
        }
    }

    pub fn for_prover(&self, depth: u16) -> prover::Settings {
        let mut prover = prover::Settings::experiment(depth.into());
        prover.induction_depth = self.induction_depth;
        prover.root_steps = self.root_steps;
        prover.split_steps = self.split_steps;
        prover.max_assumptions = self.max_assumptions;
        prover.max_nodes = self.max_enodes;
        prover.max_total_nodes = self.max_total_enodes;
        prover.max_new_terms = self.max_new_terms;
        prover.order = self.order;
        prover
    }

    pub fn problem(&self, suite: &suites::Suite, theory: usize, goal: usize) -> suites::Problem {
        if self.no_pool {
            suite.theories()[theory].problem(goal)
        } else {
            suite.problem(theory, goal)
        }
    }

    /// Each setting by name, as text.
    pub fn entries(&self) -> Vec<(String, String)> {
        let Ok(serde_json::Value::Object(fields)) = serde_json::to_value(self) else {
            return Vec::new();
        };
        fields.into_iter().map(|(name, value)| (name, value.to_string())).collect()
    }
}
