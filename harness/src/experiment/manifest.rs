//! `run.json`: what was run, how, and on which machine.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use backends::Backend;
use serde::{Deserialize, Serialize};
use suites::{Source, bundled};
use sysinfo::{CpuRefreshKind, RefreshKind, System};

use crate::experiment::settings::{Settings, Shard};
use crate::system::machine::usable_memory;

/// The version of a results folder: of this file and of `results.csv`.
const FORMAT_VERSION: u64 = 1;

const RESTATEMENTS: &str = "The bundled suites are our restatements of published theorems. They have \
    the names of the published families, and give other results: docs/results.md has those of the originals.";

#[derive(Clone, Serialize, Deserialize)]
pub struct Manifest {
    format_version: u64,
    pub settings: Settings,
    pub shard: Option<Shard>,
    /// A hash of the names and the texts of all inputs.
    pub inputs_digest: String,
    /// The number of rows of the complete run, or of this shard of it.
    pub planned_rows: usize,
    jobs: u16,
    pub commit: String,
    compiler: String,
    profile: String,
    cpu: String,
    cores: usize,
    memory_bytes: u64,
    os: String,
    /// Empty until it is measured, which is after all rows.
    #[serde(default)]
    pub capacity: Vec<plots::Capacity>,
    /// Where rows were measured that have been merged with these, or that have completed them.
    #[serde(default)]
    other_machines: BTreeSet<String>,
    /// In a merged folder that lacks some shards, those that it has, each with its run's backends.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub merged_shards: Vec<(BTreeSet<String>, Shard)>,
}

impl Manifest {
    pub fn new(
        settings: Settings,
        shard: Option<Shard>,
        inputs_digest: String,
        planned_rows: usize,
        jobs: u16,
    ) -> Self {
        let system =
            System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
        let checks = if cfg!(debug_assertions) { "on" } else { "off" };
        Self {
            format_version: FORMAT_VERSION,
            settings,
            shard,
            inputs_digest,
            planned_rows,
            jobs,
            commit: env!("HARNESS_COMMIT").into(),
            compiler: env!("HARNESS_COMPILER").into(),
            profile: format!("opt-level {}, debug checks {checks}", env!("HARNESS_OPT_LEVEL")),
            cpu: system
                .iter()
                .flat_map(System::cpus)
                .next()
                .map_or("unknown", |cpu| cpu.brand().trim())
                .into(),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            memory_bytes: usable_memory(),
            os: System::long_os_version().unwrap_or_else(|_| std::env::consts::OS.into()),
            capacity: Vec::new(),
            other_machines: BTreeSet::new(),
            merged_shards: Vec::new(),
        }
    }

    /// `None` if the folder has none.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join("run.json");
        if !path.exists() {
            return Ok(None);
        }
        let source = Source::read(&path, 64 << 20)?;
        let in_file = || path.display().to_string();
        let value: serde_json::Value = serde_json::from_str(source.text()).with_context(in_file)?;
        if let Some(version) =
            value["format_version"].as_u64().filter(|&version| version != FORMAT_VERSION)
        {
            bail!(
                "{}: it has format version {version}, and this harness reads version {FORMAT_VERSION}",
                path.display()
            );
        }
        serde_json::from_str(source.text()).map(Some).with_context(in_file)
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        crate::system::files::replace(
            &folder.join("run.json"),
            &(serde_json::to_string_pretty(self)? + "\n").into_bytes(),
        )
    }

    /// Why the rows of `other` must not be mixed with these. Inputs may have moved.
    pub fn differences(&self, other: &Self) -> Vec<String> {
        let entries = self.settings.entries().into_iter().zip(other.settings.entries());
        let changed =
            entries.filter(|(a, b)| a != b && !["problems", "with_rules"].contains(&&*a.0));
        let mut found: Vec<String> =
            changed.map(|((name, a), (_, b))| format!("{name} was {a} and is {b}")).collect();
        found.extend(
            (self.inputs_digest != other.inputs_digest).then(|| "the problems differ".into()),
        );
        found
    }

    /// Takes in the backends of a run that differs in nothing else, or fails with the differences.
    pub fn absorb(&mut self, other: &Self, has_goals: bool) -> Result<()> {
        let mut levelled = other.clone();
        levelled.settings.backends = self.settings.backends.clone();
        levelled.settings.engines = self.settings.engines.clone();
        levelled.settings.profile = self.settings.profile;
        levelled.settings.as_traces = self.settings.as_traces;
        // The oldest folders have neither setting. Where one matters, the digests or the problems differ.
        if self.settings.max_new_terms.is_none() || other.settings.max_new_terms.is_none() {
            levelled.settings.max_new_terms = self.settings.max_new_terms;
        }
        if self.settings.rule_steps.is_none() || other.settings.rule_steps.is_none() {
            levelled.settings.rule_steps = self.settings.rule_steps;
        }
        let mut differences = self.differences(&levelled);
        if has_goals && self.settings.as_traces != other.settings.as_traces {
            differences.push(
                "one ran the prover and the other replayed its operations; give both --as-traces"
                    .into(),
            );
        }
        ensure!(differences.is_empty(), "{}", differences.join("; "));
        let settings = &mut self.settings;
        for engine in &other.settings.engines {
            match settings.engines.iter().find(|own| own.name == engine.name) {
                Some(own) => {
                    ensure!(own == engine, "the engine {:?} has another command", own.name)
                }
                None => settings.engines.push(engine.clone()),
            }
        }
        let is_new = |backend: &&Backend| !settings.backends.contains(backend);
        let backends: Vec<Backend> =
            other.settings.backends.iter().filter(is_new).copied().collect();
        let has_new_backend =
            |it: &&plots::Capacity| backends.iter().any(|new| new.name() == it.backend);
        self.capacity.extend(other.capacity.iter().filter(has_new_backend).cloned());
        settings.backends.extend(backends);
        settings.profile |= other.settings.profile;
        settings.as_traces |= other.settings.as_traces;
        self.note_machine_of(other);
        Ok(())
    }

    /// Says that some rows come from where `other` was run.
    pub fn note_machine_of(&mut self, other: &Self) {
        self.other_machines.extend(other.other_machines.iter().cloned().chain([other.machine()]));
        self.other_machines.remove(&self.machine());
    }

    /// Memory is rounded, because like machines differ by a few pages.
    pub fn machine(&self) -> String {
        let gibibytes = self.memory_bytes as f64 / f64::from(1 << 30);
        format!("{}, {} cores, {gibibytes:.0} GiB, {}", self.cpu, self.cores, self.os)
    }

    pub fn machine_warning(&self) -> Option<String> {
        let others =
            self.other_machines.iter().cloned().reduce(|all, next| format!("{all}; {next}"))?;
        Some(format!(
            "the rows come from different machines, so their times may not compare: {}; {others}",
            self.machine()
        ))
    }

    /// How a run with so many rows was measured, in sentences.
    pub fn setup(&self, rows: usize) -> String {
        let Settings { timeout_seconds, memory_limit_bytes, max_assumptions, max_enodes, .. } =
            self.settings;
        let depths: Vec<String> = self.settings.depths.iter().map(u16::to_string).collect();
        let sample = if self.merged_shards.is_empty() { "" } else { ", which are a sample of all" };
        format!(
            "The figures come from {rows} of {} planned runs{sample}, at the depths {} of case splits. A run had \
             {timeout_seconds} s, {} MiB of heap, {max_assumptions} assumptions and {max_enodes} e-nodes in a context. \
             They were made {} at a time on {}.",
            self.planned_rows,
            depths.join(", "),
            memory_limit_bytes >> 20,
            self.jobs,
            self.machine()
        )
    }

    pub fn facts(&self) -> Vec<(String, String)> {
        let build = format!("{}, {}", self.compiler, self.profile);
        let is_bundled = |suite: &String| bundled::names().any(|name| suite.starts_with(name));
        let has_restatements = self.settings.suites.iter().any(is_bundled);
        let own = [
            ("machine", self.machine()),
            ("commit", self.commit.clone()),
            ("build", build),
            ("jobs", self.jobs.to_string()),
        ];
        own.into_iter()
            .chain(has_restatements.then(|| ("note", RESTATEMENTS.into())))
            .map(|(name, value)| (name.into(), value))
            .chain(self.settings.entries())
            .collect()
    }
}
