//! `harness draw`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use colored_egraph::{Color, ColoredEGraph};

use crate::experiment::settings::RULE_STEPS;
use crate::system::exit::Exit;

#[derive(clap::Args)]
pub struct Args {
    /// A trace
    file: PathBuf,
    /// The context to draw
    #[arg(long, value_name = "NAME", default_value = "root")]
    context: String,
    /// Contexts below it to draw over it [default: all that are open]
    #[arg(long, value_name = "NAME", num_args = 0..)]
    overlay: Option<Vec<String>>,
}

pub fn run(args: &Args) -> Result<Exit> {
    let trace = super::replay::read(&args.file, None, RULE_STEPS)?;
    let mut egraph = ColoredEGraph::<suites::Node>::default();
    trace.replay(0..trace.command_count(), &mut egraph, |_| {});
    egraph.rebuild();
    let find = |wanted: &str| {
        let found = trace.open_contexts().find(|&(name, _)| name == wanted);
        found.with_context(|| {
            format!("{}: no context `{wanted}` is open at the end", args.file.display())
        })
    };
    let (_, base) = find(&args.context)?;
    let is_below = |color: Color| {
        std::iter::successors(egraph.parent(color), |&c| egraph.parent(c)).any(|c| c == base)
    };
    let overlays = match &args.overlay {
        Some(names) => names.iter().map(|name| find(name)).collect::<Result<_>>()?,
        None => trace.open_contexts().filter(|&(_, color)| is_below(color)).collect::<Vec<_>>(),
    };
    let mut dot = egraph.dot_with_labels(base, |node| trace.symbol(node).into());
    for (name, color) in overlays {
        ensure!(is_below(color), "the context `{name}` is not below `{}`", args.context);
        dot = dot.overlay(color, name);
    }
    std::io::stdout().write_all(dot.to_string().as_bytes())?;
    Ok(Exit::Done)
}
