//! `harness paper`: the last step of `scripts/reproduce-paper`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::experiment::ledger::Ledger;
use crate::experiment::merge::{Merged, merge};
use crate::experiment::results::{self, csv_path};
use crate::system::exit::Exit;
use crate::system::files::writing;

#[derive(clap::Args)]
pub struct Args {
    /// A results folder with rows of cloned, monochrome and colored
    #[arg(value_name = "DIR")]
    rows: PathBuf,
    /// Where to write paper.tex, its figures and its table
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

pub fn run(args: &Args) -> Result<Exit> {
    let Merged { rows, manifest, warnings, .. } = merge(std::slice::from_ref(&args.rows))?;
    let _claim = results::claim(&args.out)?;
    // The files of its report would be taken for an earlier paper's, and removed.
    ensure!(
        !csv_path(&args.out).exists(),
        "{} holds results: give another --out",
        args.out.display()
    );
    // A sample is one shard by design, and the document says that it is one.
    let warnings = warnings.iter().filter(|warning| !warning.contains("shards are missing"));
    warnings.for_each(|warning| eprintln!("warning: {warning}"));
    let setup =
        manifest.map_or("The rows came without their settings.".into(), |it| it.setup(rows.len()));
    Ledger::open(&args.out).publish(|drafts: &Path| {
        plots::write_paper(&rows, &setup, drafts)?;
        for (name, text) in crate::paper::drawings() {
            let path = drafts.join("figures").join(name).with_extension("tex");
            std::fs::write(&path, text).with_context(writing(&path))?;
        }
        Ok(())
    })?;
    let disagreements = plots::disagreements(&rows);
    disagreements.iter().for_each(|message| eprintln!("error: {message}"));
    writeln!(
        std::io::stdout(),
        "Wrote {}. Compile it there with: pdflatex paper.tex",
        args.out.join("paper.tex").display()
    )?;
    Ok(if disagreements.is_empty() { Exit::Done } else { Exit::Failed })
}
