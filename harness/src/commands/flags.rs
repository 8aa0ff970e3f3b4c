//! The flags of the main job, and the settings that they mean.

use std::ffi::OsStr;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use backends::Backend;
use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, Args, Command, ValueEnum, value_parser};
use plots::{DEPTH_FIRST_SUFFIX, EXPLORATION};

use crate::engine::Engine;
use crate::experiment::settings::{
    CAPACITY_BYTES, EngineRecord, Preset, Settings, Shard, TERMS_PER_ENODE,
};
use crate::experiment::sweep::Sweep;
use crate::system::units::{bytes, seconds};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Order {
    BreadthFirst,
    DepthFirst,
}

impl From<Order> for prover::Order {
    fn from(order: Order) -> Self {
        match order {
            Order::BreadthFirst => Self::BreadthFirst,
            Order::DepthFirst => Self::DepthFirst,
        }
    }
}

/// Takes any name, since an engine's is not known yet, and lists our backends in the help.
#[derive(Clone)]
struct AnyBackend;

impl TypedValueParser for AnyBackend {
    type Value = String;

    fn parse_ref(&self, _: &Command, _: Option<&Arg>, name: &OsStr) -> Result<String, clap::Error> {
        Ok(name.to_string_lossy().into())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(Backend::value_variants().iter().filter_map(Backend::to_possible_value)))
    }
}

#[derive(Args)]
pub struct RunArgs {
    /// Run every bundled suite
    #[arg(long, help_heading = "What to run")]
    pub all_suites: bool,
    /// Bundled suites, or generated ones such as `wide:colors=1000`
    #[arg(long, value_name = "NAME", num_args = 1.., value_delimiter = ',', help_heading = "What to run")]
    pub suite: Vec<String>,
    /// .smt2, .trace and .rules files, or folders of them
    #[arg(long, value_name = "PATH", num_args = 1.., help_heading = "What to run")]
    pub problems: Vec<PathBuf>,
    /// Ask which rules of each rule file the rules of this one derive
    #[arg(long, value_name = "FILE", help_heading = "What to run")]
    pub with_rules: Option<PathBuf>,
    /// Also find the most assumptions that each backend holds in this much heap [default: 64M with --all-suites]
    #[arg(long, value_name = "BYTES", value_parser = bytes, conflicts_with = "shard", help_heading = "What to run")]
    pub capacity: Option<u64>,
    /// Also measure this program, which gets the path of a trace as its last argument; see docs/engines.md
    #[arg(long, value_name = "NAME=COMMAND", help_heading = "What to run")]
    pub engine: Vec<Engine>,
    /// Record the prover's operations and replay them, and also time whole processes [implied by --engine]
    #[arg(long, help_heading = "What to run")]
    pub as_traces: bool,
    /// Run at each value of a numeric setting or of a generated suite's parameter, such as `depth=1,2,3`
    #[arg(long, value_name = "NAME=V1,V2,...", help_heading = "What to run")]
    pub sweep: Option<Sweep>,
    /// Also find each backend's time by phase and its heap over time, in runs of their own
    #[arg(long, help_heading = "What to run")]
    pub profile: bool,
    /// Run only this part of the problems
    #[arg(long, value_name = "I/N", help_heading = "What to run")]
    pub shard: Option<Shard>,

    /// The defaults of all other settings [default: quick]
    #[arg(long, help_heading = "Settings")]
    pub preset: Option<Preset>,
    /// The backends to compare. To run an engine alone, give only its name
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = AnyBackend, help_heading = "Settings")]
    pub backend: Vec<String>,
    /// Levels of case splits; each is a run of its own
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = value_parser!(u16), help_heading = "Settings")]
    pub depth: Vec<u16>,
    /// Keep every open case, or visit each and drop it [default: breadth-first]
    #[arg(long, help_heading = "Settings")]
    pub order: Option<Order>,
    /// Give the root only the goal's own terms, and not those of related goals
    #[arg(long, help_heading = "Settings")]
    pub no_pool: bool,
    /// The steps that the rules of a rule file take [default: 2]
    #[arg(long, value_name = "N", help_heading = "Settings")]
    pub rule_steps: Option<usize>,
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

fn without_repeats<T: PartialEq + Clone>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items.into_iter().fold(Vec::new(), |mut kept, item| {
        kept.extend((!kept.contains(&item)).then_some(item));
        kept
    })
}

impl RunArgs {
    /// The engines of the run that is resumed, with those of the flags over them.
    fn engines(&self, saved: Option<&Settings>) -> Result<Vec<EngineRecord>> {
        let mut engines = saved.map_or(Vec::new(), |saved| saved.engines.clone());
        for (at, engine) in self.engine.iter().enumerate() {
            let name = engine.name();
            ensure!(
                self.engine[..at].iter().all(|it| it.name() != name),
                "two engines are called `{name}`"
            );
            let record = EngineRecord { name: name.into(), command: engine.command().into() };
            match engines.iter_mut().find(|saved| saved.name == name) {
                Some(saved) => *saved = record,
                None => engines.push(record),
            }
        }
        Ok(engines)
    }

    fn backends(&self, engines: &[EngineRecord]) -> Result<Vec<Backend>> {
        let own = self.backend.iter().filter(|&name| engines.iter().all(|it| it.name != *name));
        let find = |name: &String| {
            Backend::from_str(name, false).ok().with_context(|| {
                let known: Vec<String> =
                    Backend::value_variants().iter().map(|it| it.name()).collect();
                format!("--backend: `{name}` is no --engine, and none of {}", known.join(", "))
            })
        };
        Ok(without_repeats(own.map(find).collect::<Result<Vec<_>>>()?))
    }

    /// Fails if a flag gives a value to the setting that the sweep varies.
    fn check_sweep(&self) -> Result<()> {
        let Some(parameter) = self.sweep.as_ref().map(Sweep::parameter) else { return Ok(()) };
        let given = [
            ("depth", !self.depth.is_empty()),
            ("induction-depth", self.induction_depth.is_some()),
            ("root-steps", self.root_steps.is_some()),
            ("split-steps", self.split_steps.is_some()),
            ("max-assumptions", self.max_assumptions.is_some()),
            ("max-enodes", self.max_enodes.is_some()),
            ("max-total-enodes", self.max_total_enodes.is_some()),
            ("rule-steps", self.rule_steps.is_some()),
            ("threads", self.threads.is_some()),
            ("repeat", self.repeat.is_some()),
            ("timeout", self.timeout.is_some()),
            ("memory-limit", self.memory_limit.is_some()),
        ];
        ensure!(
            !given.contains(&(parameter, true)),
            "give either --{parameter} or a --sweep of it"
        );
        Ok(())
    }

    /// The flags, over the preset that they name, or else over `saved`, or else over `quick`.
    pub fn settings(&self, saved: Option<&Settings>) -> Result<Settings> {
        let mut settings = match (self.preset, saved) {
            (None, Some(saved)) => saved.clone(),
            (preset, _) => Settings::preset(preset.unwrap_or(Preset::Quick), self.jobs),
        };
        self.check_sweep()?;
        // A run that began without the strongest egg is resumed without it.
        if saved.is_some_and(|saved| !saved.backends.contains(&Backend::ClonedTuned)) {
            settings.backends.retain(|&backend| backend != Backend::ClonedTuned);
        }
        // A run that began without some of these suites is resumed without them.
        let is_depth_first = matches!(self.order, Some(Order::DepthFirst));
        let second_view =
            suites::bundled::names().map(|name| format!("{name}{DEPTH_FIRST_SUFFIX}"));
        let additions = std::iter::once(EXPLORATION.into())
            .chain(second_view.filter(|_| !is_depth_first))
            .filter(|name| saved.is_none_or(|saved| saved.suites.contains(name)));
        let bundled =
            suites::bundled::names().map(String::from).chain(additions).filter(|_| self.all_suites);
        let absolute = |path: &PathBuf| {
            path.canonicalize().with_context(|| format!("cannot read {}", path.display()))
        };
        settings.suites = without_repeats(bundled.chain(self.suite.iter().cloned()));
        settings.problems =
            without_repeats(self.problems.iter().map(absolute).collect::<Result<Vec<_>>>()?);
        if settings.suites.is_empty() && settings.problems.is_empty() {
            let Some(saved) = saved else {
                bail!("nothing to run: give --all-suites, --suite or --problems")
            };
            (settings.suites, settings.problems) = (saved.suites.clone(), saved.problems.clone());
        }
        // The main job's report says how much of the gain is sharing.
        if self.all_suites && saved.is_none_or(|saved| saved.backends.contains(&Backend::Unshared))
        {
            settings.backends =
                without_repeats(settings.backends.into_iter().chain([Backend::Unshared]));
        }
        let engines = self.engines(saved)?;
        if !self.backend.is_empty() {
            settings.backends = self.backends(&engines)?;
        }
        if !self.depth.is_empty() {
            settings.depths = without_repeats(self.depth.iter().copied());
        }
        settings.backends.iter().try_for_each(|backend| backend.require())?;
        // No preset speaks of these, and a run that began before they existed must go on without.
        let begun = saved.unwrap_or(&settings);
        let bound = self
            .max_enodes
            .filter(|_| saved.is_none())
            .map(|enodes| enodes.saturating_mul(TERMS_PER_ENODE));
        let capacity =
            (self.all_suites && saved.is_none() && self.shard.is_none()).then_some(CAPACITY_BYTES);
        Ok(Settings {
            with_rules: self
                .with_rules
                .as_ref()
                .map(absolute)
                .transpose()?
                .or(begun.with_rules.clone()),
            capacity_bytes: self.capacity.or(begun.capacity_bytes).or(capacity),
            as_traces: self.as_traces || !engines.is_empty() || begun.as_traces,
            engines,
            sweep: self.sweep.clone().or(begun.sweep.clone()),
            profile: self.profile || begun.profile,
            order: self.order.map_or(begun.order, Order::into),
            no_pool: self.no_pool || begun.no_pool,
            max_new_terms: bound.or(begun.max_new_terms),
            rule_steps: self.rule_steps.or(begun.rule_steps),
            induction_depth: self.induction_depth.unwrap_or(settings.induction_depth),
            root_steps: self.root_steps.unwrap_or(settings.root_steps),
            split_steps: self.split_steps.unwrap_or(settings.split_steps),
            max_assumptions: self.max_assumptions.unwrap_or(settings.max_assumptions),
            max_enodes: self.max_enodes.unwrap_or(settings.max_enodes),
            max_total_enodes: self.max_total_enodes.unwrap_or(settings.max_total_enodes),
            timeout_seconds: self.timeout.unwrap_or(settings.timeout_seconds),
            memory_limit_bytes: self.memory_limit.unwrap_or(settings.memory_limit_bytes),
            repeat: self.repeat.or(settings.repeat),
            threads: self.threads.unwrap_or(settings.threads),
            ..settings
        })
    }
}
