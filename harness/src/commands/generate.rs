//! `harness generate`.

use std::io::Write;

use anyhow::Result;
use suites::generate::Workload;

use crate::system::exit::Exit;

#[derive(clap::Args)]
pub struct Args {
    /// A generated suite, with sizes as in `wide:colors=1000` or `hub:n=1000`
    suite: Workload,
}

pub fn run(args: &Args) -> Result<Exit> {
    std::io::stdout().write_all(args.suite.source().text().as_bytes())?;
    Ok(Exit::Done)
}
