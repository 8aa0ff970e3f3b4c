//! The main job: every backend on every problem, each in a process of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use plots::{Row, Status};
use rayon::iter::{ParallelBridge, ParallelIterator};

use super::flags::RunArgs;
use crate::experiment::capacity;
use crate::experiment::inputs::{Content, Input, Inputs};
use crate::experiment::ledger::Ledger;
use crate::experiment::manifest::Manifest;
use crate::experiment::results::{self, Journal, Rows};
use crate::experiment::settings::{Settings, Shard};
use crate::system::exit::Exit;
use crate::system::machine::usable_memory;
use crate::worker::job::{Job, Message, Task};
use crate::worker::process::{Ending, run_job};
use backends::Backend;

/// One row to fill.
struct Run<'a> {
    input: &'a Input,
    depth: Option<u16>,
    backend: Backend,
}

impl Run<'_> {
    fn named(&self, mut row: Row) -> Row {
        (row.suite, row.problem) = (self.input.suite.clone(), self.input.name.clone());
        (row.depth, row.backend) = (self.depth.map(u64::from), self.backend.name());
        row
    }
}

pub fn run(args: &RunArgs) -> Result<Exit> {
    let chosen = match &args.out {
        None if args.resume => Some(results::latest_folder()?),
        out => out.clone(),
    };
    let saved =
        chosen.as_deref().filter(|_| args.resume).map(Manifest::read).transpose()?.flatten();
    let settings = args.settings(saved.as_ref().map(|saved| &saved.settings))?;
    let shard = args.shard.or(saved.as_ref().and_then(|saved| saved.shard));
    check_machine(&settings, args.jobs)?;
    let inputs = Inputs::load(&settings)?;
    let plan = plan(&inputs, &settings, shard);
    let manifest = Manifest::new(settings, shard, inputs.digest.finish(), plan.len(), args.jobs);

    let folder = chosen.map_or_else(results::new_folder, Ok)?;
    let _claim = results::claim(&folder)?;
    results::ensure_replaceable(&folder)?;
    let earlier = earlier_rows(args, &folder, saved.as_ref(), &manifest)?;
    if saved.is_none() && !args.overwrite {
        Ledger::open(&folder).ensure_room()?;
    }
    let journal = Journal::start(&folder, earlier)?;
    if saved.is_none() {
        Ledger::open(&folder).clear()?;
        manifest.write(&folder)?;
    }
    let blanks: Vec<Row> = plan.iter().map(|run| run.named(Row::default())).collect();
    let places: BTreeMap<_, usize> = blanks.iter().map(Row::key).zip(0..).collect();
    let place = |row: &Row| places.get(&row.key()).copied();
    // Rows that a user has put in another order stay in it.
    let keeps_order = args.jobs == 1 && !journal.rows().map(place).is_sorted();
    let mut journal = complete(&plan, &inputs, &manifest.settings, args.jobs, journal)?;
    if !keeps_order {
        journal.sort_by_key(place)?;
    }
    let rows: Vec<Row> = journal.rows().cloned().collect();

    let mut manifest = saved.unwrap_or(manifest);
    if let Some(cap) = manifest.settings.capacity_bytes.filter(|_| shard.is_none())
        && manifest.capacity.is_empty()
    {
        manifest.capacity = capacity::measure(&manifest.settings, cap)?;
        manifest.write(&folder)?;
    }
    let is_unreadable = |run: &Run<'_>| matches!(run.input.content, Content::Unreadable { .. });
    let is_crash = |row: &&Row| {
        row.status == Status::Error
            && places.get(&row.key()).is_none_or(|&at| !is_unreadable(&plan[at]))
    };
    let crashes: Vec<&Row> = rows.iter().filter(is_crash).collect();
    crashes
        .iter()
        .for_each(|row| eprintln!("error: {} on {}: {}", row.title(), row.backend, row.detail));
    Ok(match super::report::publish(&rows, Some(&manifest), &[], &folder)? {
        Exit::Done if !crashes.is_empty() => Exit::Failed,
        Exit::Done if plan.iter().any(is_unreadable) => Exit::BadInput,
        exit => exit,
    })
}

fn check_machine(settings: &Settings, jobs: u16) -> Result<()> {
    let (cap, memory) = (settings.memory_limit_bytes, usable_memory());
    ensure!(
        settings.capacity_bytes.is_none_or(|bytes| bytes <= memory / 2),
        "--capacity is more than half of this machine's {} MiB",
        memory >> 20
    );
    ensure!(
        cap.saturating_mul(jobs.into()) <= memory,
        "--jobs {jobs} times the memory limit of {} MiB is more than this machine's {} MiB; lower one of them",
        cap >> 20,
        memory >> 20
    );
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    if usize::from(jobs) * usize::from(settings.threads) > cores {
        eprintln!(
            "warning: --jobs times --threads is more than the {cores} cores, so the times will be too long"
        );
    }
    if cfg!(debug_assertions) {
        eprintln!("warning: this build has debug checks, so its times mean little");
    }
    Ok(())
}

/// All backends of a problem stay in one shard, so that their ratio comes from one machine.
fn plan<'a>(inputs: &'a Inputs, settings: &Settings, shard: Option<Shard>) -> Vec<Run<'a>> {
    let mut cases = Vec::new();
    for input in &inputs.items {
        match input.content {
            Content::Goal { .. } | Content::Unreadable { is_trace: false, .. } => {
                cases.extend(settings.depths.iter().map(|&depth| (input, Some(depth))));
            }
            _ => cases.push((input, None)),
        }
    }
    let Shard { index, count } = shard.unwrap_or(Shard { index: 1, count: 1 });
    // Dealing depth by depth keeps the deepest runs from all landing in one shard.
    cases.sort_by_key(|&(_, depth)| depth);
    let own = cases.into_iter().skip(index as usize - 1).step_by(count as usize);
    own.flat_map(|(input, depth)| {
        settings.backends.iter().map(move |&backend| Run { input, depth, backend })
    })
    .collect()
}

fn earlier_rows(
    args: &RunArgs,
    folder: &Path,
    saved: Option<&Manifest>,
    manifest: &Manifest,
) -> Result<Option<Rows>> {
    let (csv, place) = (results::csv_path(folder), folder.display());
    let Some(saved) = saved else {
        // A run that was killed before it wrote its settings has left only a header.
        let is_empty = || {
            !folder.join("run.json").exists()
                && (!csv.exists()
                    || results::read_rows(&csv)
                        .is_ok_and(|read| read.sheet.rows().next().is_none()))
        };
        ensure!(
            args.overwrite || is_empty(),
            "{place} already holds results: give --resume, --overwrite or another --out"
        );
        return Ok(None);
    };
    let mut differences = saved.differences(manifest);
    differences.extend((saved.shard != manifest.shard).then(|| "the shard differs".into()));
    if !differences.is_empty() {
        bail!("cannot resume {place} with different settings: {}", differences.join("; "));
    }
    if saved.commit != manifest.commit {
        eprintln!(
            "warning: {place} was begun at commit {}, and this is {}",
            saved.commit, manifest.commit
        );
    }
    csv.exists().then(|| results::read_rows(&csv)).transpose()
}

fn complete(
    plan: &[Run<'_>],
    inputs: &Inputs,
    settings: &Settings,
    jobs: u16,
    journal: Journal,
) -> Result<Journal> {
    let done: BTreeSet<_> = journal.done().map(Row::key).collect();
    let open: Vec<&Run<'_>> =
        plan.iter().filter(|run| !done.contains(&run.named(Row::default()).key())).collect();
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {wide_msg}")?;
    let bar = ProgressBar::new(plan.len() as u64)
        .with_position((plan.len() - open.len()) as u64)
        .with_style(style);
    let journal = Mutex::new(journal);
    let fill = |run: &Run<'_>| {
        bar.set_message(format!("{} on {}", run.named(Row::default()).title(), run.backend.name()));
        let row = run.named(measure(run, inputs, settings)?);
        bar.inc(1);
        journal.lock().expect("appending does not panic").record(row)
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs.into()).build()?;
    pool.install(|| open.into_iter().par_bridge().try_for_each(fill))?;
    bar.finish_and_clear();
    Ok(journal.into_inner().expect("appending does not panic"))
}

fn failed(status: Status, detail: String) -> Row {
    let mut row = Row::default();
    (row.status, row.detail) = (status, detail);
    row
}

fn measure(run: &Run<'_>, inputs: &Inputs, settings: &Settings) -> Result<Row> {
    let task = match &run.input.content {
        Content::Unreadable { error, .. } => return Ok(failed(Status::Error, error.to_string())),
        Content::Goal { .. } | Content::Exploration(_)
            if run.backend.for_prover(false).is_none() =>
        {
            return Ok(failed(
                Status::Unsupported,
                "its adapter replays traces only: it cannot list new matches or common equalities"
                    .into(),
            ));
        }
        &Content::Goal { suite, theory, goal, view } => {
            let settings = settings.under(view);
            let problem = settings.problem(&inputs.suites[suite], theory, goal);
            Task::Attempt(Box::new(problem), settings.for_prover(run.depth.unwrap_or_default()))
        }
        Content::Exploration(problem) => Task::Explore(problem.clone()),
        Content::TraceFile(path) => Task::TraceFile(path.into()),
        Content::Rules(text) => {
            Task::Rules { trace: text.clone(), counts_derived: settings.with_rules.is_some() }
        }
        Content::Generated(name) => Task::Generated(name.clone()),
    };
    let &Settings { threads, repeat, timeout_seconds, memory_limit_bytes: memory_limit, .. } =
        settings;
    let timeout = Duration::from_secs_f64(timeout_seconds);
    let (mut messages, ending) =
        run_job(&Job { task, backend: run.backend, threads, repeat, timeout, memory_limit })?;
    Ok(match (messages.pop(), ending) {
        (Some(Message::Measured(row)), _) => *row,
        (_, Ending::OutOfTime) => {
            let mut row = failed(Status::Timeout, format!("over {timeout_seconds} s"));
            row.wall_seconds = Some(timeout_seconds);
            row
        }
        (_, Ending::OutOfMemory { is_early }) => {
            let when = if is_early { plots::EARLY_OOM } else { "" };
            failed(Status::Oom, format!("over {memory_limit} bytes{when}"))
        }
        (_, Ending::Crashed(cause)) => {
            // Ctrl-C reaches the worker and us together. We must be gone before this is recorded.
            std::thread::sleep(Duration::from_millis(200));
            failed(Status::Error, cause)
        }
        (_, Ending::Done) => failed(Status::Error, "the worker gave no result".into()),
    })
}
