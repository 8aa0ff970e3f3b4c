//! Extracts the roots of e-graphs in the JSON of `egraph-serialize`, such as extraction-gym's, and
//! pays for a shared subterm once.
//!
//! `cargo run --example extract -- FILE...` prints the cost and the number of e-nodes for each file.

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

use colored_egraph::serialized::egraph_serialize::EGraph;
use colored_egraph::{Color, ColoredEGraph};
use egg::SymbolLang;

fn extract(path: &Path) -> Result<(f64, usize), Box<dyn Error>> {
    let file = EGraph::from_json_file(path)?;
    if let Some((name, _)) = file.nodes.iter().find(|(_, node)| node.cost.into_inner() < 0.0) {
        return Err(format!("node `{name}` has a negative cost").into());
    }
    let read = ColoredEGraph::<SymbolLang>::from_serialized(&file, ())?;
    for root in &read.lost_roots {
        eprintln!("warning: {}: the root `{root}` has no term, and is left out", path.display());
    }
    let costs = read.costs.in_color(&read.egraph, Color::ROOT);
    let (cost, nodes, _) = read.egraph.extract_shared_all(Color::ROOT, &read.roots, costs);
    Ok((cost, nodes.len()))
}

fn main() -> ExitCode {
    let mut status = ExitCode::SUCCESS;
    for path in std::env::args_os().skip(1) {
        match extract(path.as_ref()) {
            Ok((cost, nodes)) => println!("{}: cost {cost}, {nodes} e-nodes", path.display()),
            Err(cause) => {
                eprintln!("error: {}: {cause}", path.display());
                status = ExitCode::FAILURE;
            }
        }
    }
    status
}
