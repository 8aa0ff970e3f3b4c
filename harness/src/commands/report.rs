//! `harness report`: figures and tables from results alone, of one run or of several.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use plots::Row;

use crate::experiment::ledger::Ledger;
use crate::experiment::manifest::Manifest;
use crate::experiment::merge::{Merged, merge};
use crate::experiment::results::{self, csv_path};
use crate::system::exit::Exit;

#[derive(clap::Args)]
pub struct Args {
    /// Results folders, or a folder of them: shards, or runs that differ only in their backends
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// Where to write [default: DIR, or for several a new folder in `results`]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace merged results in --out
    #[arg(long, requires = "out")]
    overwrite: bool,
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
    let machines = manifest.and_then(Manifest::machine_warning);
    let warnings = &[warnings, machines.as_slice()].concat();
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
