//! `harness compare`.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use plots::{Row, Spellings};

use crate::experiment::merge::merge;
use crate::system::exit::Exit;

#[derive(clap::Args)]
pub struct Args {
    /// The earlier results folder
    old: PathBuf,
    /// The later one
    new: PathBuf,
}

pub fn run(args: &Args) -> Result<Exit> {
    let (old, mut new) =
        (merge(std::slice::from_ref(&args.old))?, merge(std::slice::from_ref(&args.new))?);
    let differences = old.manifest.zip(new.manifest).map(|(old, new)| {
        let machines = [old.machine(), new.machine()];
        let moved = (machines[0] != machines[1])
            .then(|| format!("the machine was {}", machines.join(" and is ")));
        old.differences(&new).into_iter().chain(moved).collect()
    });
    for warning in [old.warnings, new.warnings, differences.unwrap_or_default()].concat() {
        eprintln!("warning: {warning}");
    }
    Spellings::of(&old.rows).restore(&mut Vec::from_iter(&mut new.rows));
    let keys: BTreeSet<_> = old.rows.iter().map(Row::key).collect();
    ensure!(
        new.rows.iter().any(|row| keys.contains(&row.key())),
        "{} and {} have nothing in common: no run has the same suite, problem, depth and backend",
        args.old.display(),
        args.new.display()
    );
    write!(std::io::stdout(), "{}", plots::compare(&old.rows, &new.rows))?;
    Ok(Exit::Done)
}
