//! The main job: every backend on every problem, each in a process of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Mutex;

use anyhow::{Result, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use plots::{Row, Spellings, Status};
use rayon::iter::{ParallelBridge, ParallelIterator};

use super::flags::RunArgs;
use crate::experiment::capacity;
use crate::experiment::inputs::{Content, Inputs};
use crate::experiment::ledger::Ledger;
use crate::experiment::manifest::Manifest;
use crate::experiment::measuring::{Contender, measure};
use crate::experiment::plan::{self, Case};
use crate::experiment::results::{self, Journal, Rows};
use crate::experiment::settings::Settings;
use crate::system::exit::Exit;
use crate::system::machine::usable_memory;

/// So many rows that do not belong to a run are named.
const MAX_WARNINGS: usize = 10;

pub fn run(args: &RunArgs) -> Result<Exit> {
    let chosen = match &args.out {
        None if args.resume => Some(results::latest_folder()?),
        out => out.clone(),
    };
    let saved =
        chosen.as_deref().filter(|_| args.resume).map(Manifest::read).transpose()?.flatten();
    let settings = args.settings(saved.as_ref().map(|saved| &saved.settings))?;
    let shard = args.shard.or(saved.as_ref().and_then(|saved| saved.shard));
    let points = plan::points(&settings);
    // The last point has the greatest value of a sweep.
    check_machine(&points[points.len() - 1].settings, args.jobs)?;
    let inputs = Inputs::load(&settings)?;
    let cases = plan::cases(&inputs, &points, shard)?;
    let names: Vec<String> = settings.contenders().collect();
    let blanks: Vec<Row> = cases
        .iter()
        .flat_map(|case| names.iter().map(|name| case.named(name, Row::default())))
        .collect();
    let manifest = Manifest::new(settings, shard, inputs.digest.finish(), blanks.len(), args.jobs);

    let folder = chosen.map_or_else(results::new_folder, Ok)?;
    let _claim = results::claim(&folder)?;
    results::ensure_replaceable(&folder)?;
    let mut earlier = earlier_rows(args, &folder, saved.as_ref(), &manifest)?;
    earlier.iter_mut().for_each(|rows| rows.sheet.restore_names(&Spellings::of(&blanks)));
    if saved.is_none() && !args.overwrite {
        Ledger::open(&folder).ensure_room()?;
    }
    let journal = Journal::start(&folder, earlier)?;
    if saved.is_none() {
        Ledger::open(&folder).clear()?;
        manifest.write(&folder)?;
    }
    let places: BTreeMap<_, usize> = blanks.iter().map(Row::key).zip(0..).collect();
    let place = |row: &Row| places.get(&row.key()).copied();
    let is_stranger = |row: &&Row| place(row).is_none() && names.contains(&row.backend);
    for row in journal.rows().filter(is_stranger).take(MAX_WARNINGS) {
        eprintln!(
            "warning: this run has no problem {:?}, and its row counts beside the others; if a \
             spreadsheet has changed the name, delete the row",
            row.title()
        );
    }
    // Rows that a user has put in another order stay in it.
    let keeps_order = args.jobs == 1 && !journal.rows().map(place).is_sorted();
    let backends = manifest.settings.backends.iter().copied().map(Contender::Backend);
    let contenders: Vec<_> = backends.chain(args.engine.iter().map(Contender::Engine)).collect();
    let batches = open_batches(&cases, &contenders, &journal);
    let manifest = match saved {
        Some(mut saved) if !batches.is_empty() => {
            saved.note_machine_of(&manifest);
            saved.machine_warning().map_or(Ok(()), |_| saved.write(&folder))?;
            saved
        }
        saved => saved.unwrap_or(manifest),
    };
    let mut journal = complete(batches, blanks.len(), &inputs, args.jobs, journal)?;
    let left_out = engines_left_out(&blanks, &journal, &manifest.settings, args);
    if !keeps_order {
        journal.sort_by_key(place)?;
    }
    let rows: Vec<Row> = journal.rows().cloned().collect();

    let mut manifest = manifest;
    if let Some(cap) = manifest.settings.capacity_bytes.filter(|_| shard.is_none())
        && manifest.capacity.is_empty()
    {
        manifest.capacity = capacity::measure(&manifest.settings, cap)?;
        manifest.write(&folder)?;
    }
    let is_unreadable = |case: &Case<'_>| matches!(case.input.content, Content::Unreadable { .. });
    let is_crash = |row: &&Row| {
        row.status == Status::Error
            && places.get(&row.key()).is_none_or(|&at| !is_unreadable(&cases[at / names.len()]))
    };
    let crashes: Vec<&Row> = rows.iter().filter(is_crash).collect();
    crashes.iter().for_each(|row| {
        let detail = row.detail.replace(char::is_control, " ");
        eprintln!("error: {} on {}: {detail}", row.title(), row.backend);
    });
    Ok(match super::report::publish(&rows, Some(&manifest), &left_out, &folder)? {
        Exit::Done if !left_out.is_empty() => Exit::BadInput,
        Exit::Done if !crashes.is_empty() => Exit::Failed,
        Exit::Done if cases.iter().any(is_unreadable) => Exit::BadInput,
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

/// Some rows of one case that are still to be measured, one after another.
struct Batch<'a> {
    case: &'a Case<'a>,
    contenders: Vec<Contender<'a>>,
    base_enodes: Option<u64>,
}

fn open_batches<'a>(
    cases: &'a [Case<'a>],
    contenders: &[Contender<'a>],
    journal: &Journal,
) -> Vec<Batch<'a>> {
    let done: BTreeMap<_, &Row> = journal.done().map(|row| (row.key(), row)).collect();
    let mut batches = Vec::new();
    for case in cases {
        let row = |contender: &Contender<'_>| {
            let key =
                (&*case.input.suite, &*case.name, case.depth.map(u64::from), &*contender.name());
            done.get(&key).map(|row| row.base_enodes)
        };
        let base_enodes = contenders.iter().find_map(|contender| row(contender)?);
        let open: Vec<_> = contenders.iter().copied().filter(|it| row(it).is_none()).collect();
        // Those that replay one trace share its recording, and the answers that check an engine's.
        let together = if case.point.settings.as_traces { contenders.len().max(1) } else { 1 };
        batches.extend(open.chunks(together).map(|it| Batch {
            case,
            contenders: it.into(),
            base_enodes,
        }));
    }
    batches
}

fn complete(
    batches: Vec<Batch<'_>>,
    planned_rows: usize,
    inputs: &Inputs,
    jobs: u16,
    journal: Journal,
) -> Result<Journal> {
    let open: usize = batches.iter().map(|batch| batch.contenders.len()).sum();
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {wide_msg}")?;
    let bar = ProgressBar::new(planned_rows as u64)
        .with_position((planned_rows - open) as u64)
        .with_style(style);
    let journal = Mutex::new(journal);
    let fill = |Batch { case, contenders, base_enodes }: Batch<'_>| {
        let names: Vec<String> = contenders.iter().map(|contender| contender.name()).collect();
        bar.set_message(format!(
            "{} on {}",
            case.named("", Row::default()).title(),
            names.join(", ")
        ));
        measure(inputs, case, &contenders, base_enodes, |contender, row| {
            bar.inc(1);
            journal
                .lock()
                .expect("appending does not panic")
                .record(case.named(&contender.name(), row))
        })
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs.into()).build()?;
    pool.install(|| batches.into_iter().par_bridge().try_for_each(fill))?;
    bar.finish_and_clear();
    Ok(journal.into_inner().expect("appending does not panic"))
}

/// A warning for each engine that still has rows to fill, and that only `run.json` names.
fn engines_left_out(
    blanks: &[Row],
    journal: &Journal,
    settings: &Settings,
    args: &RunArgs,
) -> Vec<String> {
    let done: BTreeSet<_> = journal.done().map(Row::key).collect();
    let warning = |name: &String| {
        let is_open = |row: &&Row| row.backend == *name && !done.contains(&row.key());
        let open = blanks.iter().filter(is_open).count();
        (open > 0 && args.engine.iter().all(|given| given.name() != name)).then(|| {
            format!(
                "{open} rows of the engine {name:?} are not measured, because the harness runs no \
                 command from a results folder; to complete them, resume with its --engine again"
            )
        })
    };
    settings.engines.iter().map(|engine| &engine.name).filter_map(warning).collect()
}
