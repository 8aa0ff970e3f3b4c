//! `harness compare`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::report::merge;
use crate::system::exit::Exit;

#[derive(clap::Args)]
pub struct Args {
    /// The earlier results folder
    old: PathBuf,
    /// The later one
    new: PathBuf,
}

pub fn run(args: &Args) -> Result<Exit> {
    let (old, new) =
        (merge(std::slice::from_ref(&args.old))?, merge(std::slice::from_ref(&args.new))?);
    let differences = old.manifest.zip(new.manifest).map(|(old, new)| old.differences(&new));
    for warning in [old.warnings, new.warnings, differences.unwrap_or_default()].concat() {
        eprintln!("warning: {warning}");
    }
    write!(std::io::stdout(), "{}", plots::compare(&old.rows, &new.rows))?;
    Ok(Exit::Done)
}
