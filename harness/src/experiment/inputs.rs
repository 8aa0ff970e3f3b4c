//! Finds the problems of a run, reads them, and gives each a name of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, anyhow, bail, ensure};
use plots::{DEPTH_FIRST_SUFFIX, EXPLORATION};
use suites::generate::Workload;
use suites::{InputError, Problem, Source, Suite, Theory, bundled, smt, trace};

use crate::experiment::settings::{Settings, View};
use crate::worker::digest::Digest;
use crate::worker::job::{Caps, Job, Task};
use crate::worker::process::{Ending, run_job};
use crate::worker::proving::omissions;

/// A smaller problem file is read without a trial.
const HARMLESS_BYTES: usize = 8 << 10;

pub enum Content {
    Goal { suite: usize, theory: usize, goal: usize, view: View },
    TraceFile(PathBuf),
    Rules(Source),
    Generated(Workload),
    Exploration(Box<Problem>),
    Unreadable { error: InputError, is_trace: bool },
}

pub struct Input {
    pub suite: String,
    pub name: String,
    pub content: Content,
}

#[derive(Default)]
pub struct Inputs {
    pub suites: Vec<Suite>,
    pub items: Vec<Input>,
    pub digest: Digest,
    with_rules: Option<Source>,
    taken: BTreeSet<(String, String)>,
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

pub fn is_trace(path: &Path) -> bool {
    has_extension(path, "trace")
}

pub fn is_rule_file(path: &Path) -> bool {
    has_extension(path, "rules")
}

/// The trace of a rule file, with its warnings printed. `None` for any other file. A `.txt` is a
/// rule file if it has rules and is no problem.
pub fn rules_as_trace(
    path: &Path,
    source: &Source,
    with_rules: Option<&Source>,
    steps: usize,
) -> Result<Option<Source>, InputError> {
    let is_text =
        has_extension(path, "txt") && trace::has_rules(source) && smt::read(source).is_err();
    let is_json = has_extension(path, "json") && source.text().trim_start().starts_with(['{', '[']);
    if !is_rule_file(path) && !is_text && !is_json {
        return Ok(None);
    }
    let file = read_rule_file(source, with_rules, steps)?;
    file.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(Some(file.trace))
}

fn read_rule_file(
    source: &Source,
    with_rules: Option<&Source>,
    steps: usize,
) -> Result<trace::RuleFile, InputError> {
    match with_rules {
        Some(rules) => trace::derive_rules(source, rules, steps),
        None => trace::read_rules(source, steps),
    }
}

/// Reads the file of `--with-rules`, and fails if it has no rule.
pub fn read_given_rules(path: Option<&Path>) -> Result<Option<Source>, InputError> {
    let Some(path) = path else { return Ok(None) };
    let source = Source::read(path, trace::MAX_FILE_BYTES)?;
    trace::read_rules(&source, 0)?
        .warnings
        .iter()
        .for_each(|warning| eprintln!("warning: {warning}"));
    Ok(Some(source))
}

fn text(name: Option<&std::ffi::OsStr>) -> String {
    name.unwrap_or_default().to_string_lossy().into_owned()
}

/// Puts `goal2` before `goal10`.
fn natural_order(path: &Path) -> (Option<PathBuf>, String, usize, PathBuf) {
    let stem = text(path.file_stem());
    let word = stem.trim_end_matches(|c: char| c.is_ascii_digit());
    (path.parent().map(PathBuf::from), word.into(), stem.len(), path.into())
}

/// The files that `paths` name, and the problems and traces in the folders that they name.
pub fn find_files(paths: &[PathBuf], wants_rules: bool) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let is_wanted = |path: &Path| {
            is_trace(path)
                || (wants_rules && is_rule_file(path))
                || has_extension(path, "smt2")
                || has_extension(path, "smt")
        };
        let is_visible = |entry: &walkdir::DirEntry| {
            entry.depth() == 0 || !text(Some(entry.file_name())).starts_with('.')
        };
        let mut found = Vec::new();
        for entry in
            walkdir::WalkDir::new(path).follow_links(true).into_iter().filter_entry(is_visible)
        {
            match entry {
                Ok(entry) if entry.file_type().is_file() && is_wanted(entry.path()) => {
                    found.push(entry.into_path())
                }
                Ok(_) => {}
                // Reading it will fail again, and then costs only its own rows.
                Err(error) => found.extend(
                    error
                        .path()
                        .filter(|p| error.loop_ancestor().is_none() && (is_wanted(p) || p.is_dir()))
                        .map(PathBuf::from),
                ),
            }
        }
        ensure!(!found.is_empty(), "{} holds no .smt2, .trace or .rules file", path.display());
        found.sort_by_cached_key(|path| natural_order(path));
        files.extend(found);
    }
    let mut seen = BTreeSet::new();
    files.retain(|file| seen.insert(file.clone()));
    Ok(files)
}

/// Reads a problem file, and prints what had to be left out of it.
pub fn read_theory(source: &Source) -> Result<Theory, InputError> {
    let theory = smt::read(source)?;
    omissions(source, &theory).iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(theory)
}

/// Has a worker read a file first, so that one which is costly to read meets the caps there. Caps that
/// are meant to be hit by the runs should not stop an ordinary file, so they have a floor.
fn check_reading(source: &Source, settings: &Settings) -> Result<(), InputError> {
    if source.text().len() < HARMLESS_BYTES {
        return Ok(());
    }
    let caps = Caps {
        timeout: Duration::from_secs_f64(settings.timeout_seconds.max(1.0)),
        memory_limit: settings.memory_limit_bytes.max(64 << 20),
    };
    match run_job(&Job::once(Task::Read(source.into()), caps)) {
        Ok((_, Ending::Done)) => Ok(()),
        Ok((_, ending)) => Err(ending.unread(source)),
        Err(error) => Err(InputError::new(source.name(), format!("{error:#}"))),
    }
}

/// A suite is a folder, or the files `FAMILY-goalN` in one.
fn suite_of(path: &Path) -> (PathBuf, String) {
    let stem = text(path.file_stem());
    let is_number =
        |digits: &str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let family = stem.rsplit_once("-goal").filter(|(_, number)| is_number(number));
    (
        path.parent().unwrap_or(path).into(),
        family.map_or(String::new(), |(family, _)| format!("-{family}")),
    )
}

impl Inputs {
    pub fn load(settings: &Settings) -> Result<Self> {
        let with_rules = read_given_rules(settings.with_rules.as_deref())?;
        let mut inputs = Self { with_rules, ..Self::default() };
        inputs.with_rules.iter().for_each(|rules| inputs.digest.text(rules.text()));
        for name in &settings.suites {
            inputs.add_named(name)?;
        }
        let mut groups: BTreeMap<(PathBuf, String), Vec<PathBuf>> = BTreeMap::new();
        for file in find_files(&settings.problems, settings.rule_steps.is_some())? {
            groups.entry(suite_of(&file)).or_default().push(file);
        }
        for ((folder, family), files) in &groups {
            let is_twin = |(other, other_family): &(PathBuf, String)| {
                other != folder && other.file_name() == folder.file_name() && other_family == family
            };
            let mut suite = format!("{}{family}", text(folder.file_name()));
            if groups.keys().any(is_twin) || settings.suites.contains(&suite) {
                suite = format!("{}-{suite}", text(folder.parent().and_then(Path::file_name)));
            }
            inputs.add_files(&suite, files, settings);
        }
        let takes_rules =
            |input: &Input| matches!(input.content, Content::Rules(_) | Content::Unreadable { .. });
        ensure!(
            inputs.with_rules.is_none() || inputs.items.iter().any(takes_rules),
            "--with-rules needs a rule file among the problems"
        );
        Ok(inputs)
    }

    /// The text of the trace that one of the rule files stands for.
    pub fn trace_of_rules(&self, source: &Source, steps: usize) -> Result<String> {
        Ok(read_rule_file(source, self.with_rules.as_ref(), steps)?.trace.text().into())
    }

    fn add_named(&mut self, name: &str) -> Result<()> {
        let (family, view) = name
            .strip_suffix(DEPTH_FIRST_SUFFIX)
            .map_or((name, View::Main), |it| (it, View::DepthFirst));
        if let Some(source) = bundled::source(family) {
            self.digest.text(source.text());
            self.add_goals(name, vec![read_theory(&source)?], view);
        } else if name == EXPLORATION {
            for (theory, source) in bundled::theories() {
                self.digest.text(source.text());
                self.push(
                    name,
                    theory,
                    Content::Exploration(Box::new(smt::read_axioms(&source)?.problem(0))),
                );
            }
        } else if Workload::all()
            .chain(Workload::linear())
            .any(|workload| name.split(':').next() == Some(workload.name()))
        {
            let workload: Workload = name.parse().map_err(|cause: String| anyhow!(cause))?;
            self.push(workload.name(), &workload.to_string(), Content::Generated(workload));
        } else {
            let names: Vec<&str> = bundled::names()
                .chain([EXPLORATION])
                .chain(Workload::all().chain(Workload::linear()).map(|workload| workload.name()))
                .collect();
            bail!("there is no suite `{name}`; there are {}", names.join(", "));
        }
        Ok(())
    }

    fn add_files(&mut self, suite: &str, files: &[PathBuf], settings: &Settings) {
        let rule_steps = settings.rule_steps;
        let mut theories = Vec::new();
        for path in files {
            let is_trace = is_trace(path);
            let limit = if is_trace { trace::MAX_FILE_BYTES } else { smt::MAX_FILE_BYTES };
            let read = Source::read(path, limit).and_then(|source| {
                self.digest.text(source.text());
                let rules = rule_steps.map_or(Ok(None), |steps| {
                    rules_as_trace(path, &source, self.with_rules.as_ref(), steps)
                })?;
                if rules.is_some() {
                    Ok(Some(Content::Rules(source)))
                } else if is_trace {
                    trace::read(&source).map(|_| Some(Content::TraceFile(path.clone())))
                } else {
                    check_reading(&source, settings)?;
                    theories.push(read_theory(&source)?);
                    Ok(None)
                }
            });
            let content = match read {
                Ok(None) => continue,
                Ok(Some(content)) => content,
                Err(error) => {
                    eprintln!("error: {error}");
                    Content::Unreadable {
                        error,
                        is_trace: is_trace || (rule_steps.is_some() && is_rule_file(path)),
                    }
                }
            };
            self.push(suite, &text(path.file_stem()), content);
        }
        self.add_goals(suite, theories, View::Main);
    }

    fn add_goals(&mut self, suite: &str, theories: Vec<Theory>, view: View) {
        for (theory, Theory { goals, .. }) in theories.iter().enumerate() {
            for (goal, suites::Goal { name, .. }) in goals.iter().enumerate() {
                self.push(
                    suite,
                    name,
                    Content::Goal { suite: self.suites.len(), theory, goal, view },
                );
            }
        }
        self.suites.push(Suite::new(theories));
    }

    /// A row is one line, so a name has no control characters.
    fn push(&mut self, suite: &str, name: &str, content: Content) {
        let [suite, wanted] = [suite, name].map(|name| name.replace(char::is_control, " "));
        let mut names =
            std::iter::once(wanted.clone()).chain((2..).map(|number| format!("{wanted}~{number}")));
        let name = names
            .find(|name| self.taken.insert((suite.clone(), name.clone())))
            .expect("the names never end");
        self.digest.text(&suite);
        self.digest.text(&name);
        self.items.push(Input { suite, name, content });
    }
}
