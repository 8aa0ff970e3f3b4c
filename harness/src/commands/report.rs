//! `harness report`: figures and tables from results alone, of one run or of its shards.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use plots::Row;

use crate::experiment::ledger::Ledger;
use crate::experiment::manifest::Manifest;
use crate::experiment::results::{self, Rows, csv_path};
use crate::system::exit::Exit;

/// So many missing shards are named one by one.
const NAMED_SHARDS: usize = 100;

#[derive(clap::Args)]
pub struct Args {
    /// Results folders, or a folder that holds one for each shard
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// Where to write [default: DIR, or for several a new folder in `results`]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace merged results in --out
    #[arg(long, requires = "out")]
    overwrite: bool,
}

/// The rows of one or more folders, and what is missing from them.
pub struct Merged {
    pub rows: Vec<Row>,
    pub manifest: Option<Manifest>,
    pub warnings: Vec<String>,
    folders: Vec<PathBuf>,
}

fn expand(path: &Path) -> Result<Vec<PathBuf>> {
    if path.is_file() || csv_path(path).exists() {
        return Ok(vec![path.into()]);
    }
    let entries = std::fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut folders: Vec<PathBuf> = entries.filter(|folder| csv_path(folder).exists()).collect();
    ensure!(
        !folders.is_empty(),
        "there is no results.csv in {} or in a folder of it",
        path.display()
    );
    folders.sort();
    Ok(folders)
}

pub fn merge(paths: &[PathBuf]) -> Result<Merged> {
    let folders = paths.iter().map(|path| expand(path)).collect::<Result<Vec<_>>>()?.concat();
    let mut merged =
        Merged { rows: Vec::new(), manifest: None, warnings: Vec::new(), folders: folders.clone() };
    let (mut shards, mut planned) = (BTreeSet::new(), 0);
    for path in &folders {
        let Rows { sheet, warning, .. } =
            results::read_rows(&if path.is_file() { path.clone() } else { csv_path(path) })?;
        let rows: Vec<Row> = sheet.rows().cloned().collect();
        merged.warnings.extend(warning);
        if let Some(manifest) = Manifest::read(path)? {
            let first = merged.manifest.get_or_insert_with(|| manifest.clone());
            let mut differences = first.differences(&manifest);
            let count = |manifest: &Manifest| manifest.shard.map(|shard| shard.count);
            differences.extend(
                (count(first) != count(&manifest)).then(|| "the number of shards differs".into()),
            );
            ensure!(
                differences.is_empty(),
                "{} is not a shard of the same run: {}",
                path.display(),
                differences.join("; ")
            );
            if first.commit != manifest.commit {
                merged.warnings.push(format!(
                    "{} was run at another commit, {}",
                    path.display(),
                    manifest.commit
                ));
            }
            if rows.len() < manifest.planned_rows {
                merged.warnings.push(format!(
                    "{} is incomplete: it has {} of {} rows",
                    path.display(),
                    rows.len(),
                    manifest.planned_rows
                ));
            }
            shards.extend(manifest.shard.map(|shard| shard.index));
            planned += manifest.planned_rows;
        }
        merged.rows.extend(rows);
    }
    let mut seen = BTreeSet::new();
    if let Some(row) = merged.rows.iter().find(|row| !seen.insert(row.key())) {
        bail!("{} on {} is in two of the folders", row.title(), row.backend);
    }
    if let Some(manifest) = &mut merged.manifest {
        let count = manifest.shard.take().map_or(0, |shard| shard.count);
        let missing = (1..=count).filter(|index| !shards.contains(index));
        let names: Vec<String> =
            missing.take(NAMED_SHARDS).map(|index| format!("{index}/{count}")).collect();
        if !names.is_empty() {
            let all = (count as usize).saturating_sub(shards.len());
            merged
                .warnings
                .push(format!("{all} of {count} shards are missing: {}", names.join(", ")));
            // One more than there are, so that the merged folder never passes for complete.
            planned = planned.max(merged.rows.len()) + 1;
        }
        manifest.planned_rows = planned;
    }
    Ok(merged)
}

pub fn run(args: &Args) -> Result<Exit> {
    let Merged { rows, manifest, warnings, folders } = merge(&args.folders)?;
    let folder = match (&args.out, &args.folders[..]) {
        (Some(out), _) => out.clone(),
        (None, [file]) if file.is_file() => file.with_file_name("."),
        (None, [only]) => only.clone(),
        (None, _) => results::new_folder()?,
    };
    let _claim = results::claim(&folder)?;
    let is_same = |other: &PathBuf| other.canonicalize().ok() == folder.canonicalize().ok();
    if folders.len() > 1 {
        // A folder of shards would hide them from the next report if it held results of its own.
        let merged = if args.folders.iter().any(is_same) && !folders.iter().any(is_same) {
            None
        } else {
            Some(&folder)
        };
        if let Some(folder) = merged {
            results::ensure_replaceable(folder)?;
            let is_free = !(csv_path(folder).exists() || folder.join("run.json").exists())
                || (args.overwrite && !folders.iter().any(is_same));
            ensure!(
                is_free,
                "{} already holds results: give --overwrite or another --out",
                folder.display()
            );
            results::write_rows(folder, &rows)?;
            manifest.iter().try_for_each(|manifest| manifest.write(folder))?;
        }
    }
    publish(&rows, manifest.as_ref(), &warnings, &folder)
}

/// Writes the report and prints the summary. Fails if two exact backends disagree.
pub fn publish(
    rows: &[Row],
    manifest: Option<&Manifest>,
    warnings: &[String],
    folder: &Path,
) -> Result<Exit> {
    let facts = manifest.map(Manifest::facts).unwrap_or_default();
    let capacity = manifest.map_or(&[][..], |manifest| &manifest.capacity);
    let write = |drafts: &Path| {
        Ok(plots::write_report_with_capacity(rows, capacity, &facts, warnings, drafts)?)
    };
    let page = Ledger::open(folder).publish(write)?;
    let disagreements = plots::disagreements(rows);
    warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    disagreements.iter().for_each(|message| eprintln!("error: {message}"));
    // A closed pipe must not hide a disagreement from the exit status.
    let _ = writeln!(std::io::stdout(), "{}\nReport: {}", plots::summary(rows), page.display());
    Ok(if disagreements.is_empty() { Exit::Done } else { Exit::Failed })
}
