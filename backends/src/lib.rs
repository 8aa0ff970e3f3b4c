//! The backends by name. Nothing else in the workspace knows which there are.
//!
//! This is a part of the harness, and a crate only so that its tests and benchmarks can share it.
//! It is no interface: the harness names its exact version, and nothing in it is promised to last.
#![doc(hidden)]

mod recorder;
mod unshared;

use anyhow::{Result, ensure};
use baseline::{Cloned, Copies, SingleGraph};
use clap::ValueEnum;
use colored_egraph::ColoredEGraph;
use congruence::{MultiCongruence, Saturate};
pub use recorder::Recorder;
use serde::{Deserialize, Serialize};
use suites::Node;

use self::unshared::Unshared;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Backend {
    /// A stock egg e-graph for each context
    Cloned,
    /// The colored e-graph
    Colored,
    /// Ablation: all e-nodes go into the root
    Monochrome,
    /// Ablation: colors keep subsumed e-nodes
    NoPruning,
    /// Control: our engine, copied for each context
    Unshared,
    /// Peer, for traces: the crate versioned-egraphs
    Versioned,
    /// Peer, for traces: an egglog database for each context
    Egglog,
}

fn copies<G: SingleGraph<Node>>(
    mut copies: Copies<Node, G>,
    parallel: bool,
) -> Box<Copies<Node, G>> {
    copies.set_parallel(parallel);
    Box::new(copies)
}

fn colors(mut egraph: ColoredEGraph<Node>, parallel: bool) -> Box<ColoredEGraph<Node>> {
    egraph.set_parallel(parallel);
    Box::new(egraph)
}

impl Backend {
    pub fn name(self) -> String {
        self.to_possible_value().expect("no backend is hidden").get_name().into()
    }

    pub fn is_built(self) -> bool {
        let optional = [
            (Self::Monochrome, cfg!(feature = "monochrome")),
            (Self::NoPruning, cfg!(feature = "no-pruning")),
            (Self::Versioned, cfg!(feature = "versioned")),
            (Self::Egglog, cfg!(feature = "egglog")),
        ];
        !optional.contains(&(self, false))
    }

    pub fn require(self) -> Result<()> {
        ensure!(
            self.is_built(),
            "this harness was built without the backend {0}: build it with `--features {0}`",
            self.name()
        );
        Ok(())
    }

    /// `None` for a backend that the prover cannot use.
    pub fn for_prover(self, parallel: bool) -> Option<Box<dyn MultiCongruence<Node>>> {
        Some(match self {
            Self::Cloned => copies(Cloned::default(), parallel),
            Self::Unshared => copies(Copies::<Node, Unshared>::default(), parallel),
            Self::Colored => colors(ColoredEGraph::default(), parallel),
            #[cfg(feature = "monochrome")]
            Self::Monochrome => colors(ColoredEGraph::monochrome(), parallel),
            #[cfg(feature = "no-pruning")]
            Self::NoPruning => colors(ColoredEGraph::without_pruning(), parallel),
            _ => return None,
        })
    }

    /// The backend must be built.
    pub fn for_traces(self, parallel: bool) -> Box<dyn Saturate<Node>> {
        match self {
            #[cfg(feature = "versioned")]
            Self::Versioned => Box::new(baseline::Versioned::default()),
            #[cfg(feature = "egglog")]
            Self::Egglog => {
                copies(Copies::<Node, baseline::EgglogGraph<Node>>::default(), parallel)
            }
            _ => self.for_prover(parallel).expect("the backend is built"),
        }
    }
}

/// Sizes the pool that backends use, and says whether they should.
pub fn start_threads(threads: u16) -> Result<bool> {
    if threads > 1 {
        rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
    }
    Ok(threads > 1)
}
