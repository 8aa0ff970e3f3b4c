//! The backends by name. Nothing else in the workspace knows which there are.
//!
//! This is a part of the harness, and a crate only so that its tests and benchmarks can share it.
//! It is no interface: the harness names its exact version, and nothing in it is promised to last.
#![doc(hidden)]

mod recorder;
mod timed;
mod unshared;

use std::rc::Rc;

use anyhow::{Result, ensure};
use baseline::{Cloned, ClonedTuned, Copies, SingleGraph};
use clap::ValueEnum;
use colored_egraph::ColoredEGraph;
use congruence::{MultiCongruence, Saturate};
pub use recorder::Recorder;
use serde::{Deserialize, Serialize};
use suites::Node;

pub use self::timed::Accounts;
use self::timed::{RebuildAhead, Timed};
use self::unshared::Unshared;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Backend {
    /// A stock egg e-graph for each context
    Cloned,
    /// The same e-graphs, searched only where they have changed
    ClonedTuned,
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

fn copies<G: SingleGraph<Node>>(mut copies: Copies<Node, G>, parallel: bool) -> Copies<Node, G> {
    copies.set_parallel(parallel);
    copies
}

fn colors(mut egraph: ColoredEGraph<Node>, parallel: bool) -> ColoredEGraph<Node> {
    egraph.set_parallel(parallel);
    egraph
}

fn boxed(
    backend: impl MultiCongruence<Node> + RebuildAhead + 'static,
    accounts: Option<Rc<Accounts>>,
) -> Box<dyn MultiCongruence<Node>> {
    match accounts {
        Some(accounts) => Box::new(Timed::new(backend, accounts)),
        None => Box::new(backend),
    }
}

#[cfg(any(feature = "versioned", feature = "egglog"))]
fn boxed_peer(
    backend: impl Saturate<Node> + RebuildAhead + 'static,
    accounts: Option<Rc<Accounts>>,
) -> Box<dyn Saturate<Node>> {
    match accounts {
        Some(accounts) => Box::new(Timed::new(backend, accounts)),
        None => Box::new(backend),
    }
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
        self.timed_for_prover(parallel, None)
    }

    /// The backend must be built.
    pub fn for_traces(self, parallel: bool) -> Box<dyn Saturate<Node>> {
        self.timed_for_traces(parallel, None)
    }

    /// As `for_prover`. If there are accounts, the time of every call goes to them.
    pub fn timed_for_prover(
        self,
        parallel: bool,
        accounts: Option<Rc<Accounts>>,
    ) -> Option<Box<dyn MultiCongruence<Node>>> {
        Some(match self {
            Self::Cloned => boxed(copies(Cloned::default(), parallel), accounts),
            Self::ClonedTuned => boxed(copies(ClonedTuned::default(), parallel), accounts),
            Self::Unshared => boxed(copies(Copies::<_, Unshared>::default(), parallel), accounts),
            Self::Colored => boxed(colors(ColoredEGraph::default(), parallel), accounts),
            #[cfg(feature = "monochrome")]
            Self::Monochrome => boxed(colors(ColoredEGraph::monochrome(), parallel), accounts),
            #[cfg(feature = "no-pruning")]
            Self::NoPruning => boxed(colors(ColoredEGraph::without_pruning(), parallel), accounts),
            _ => return None,
        })
    }

    /// As `for_traces`. If there are accounts, the time of every call goes to them.
    pub fn timed_for_traces(
        self,
        parallel: bool,
        accounts: Option<Rc<Accounts>>,
    ) -> Box<dyn Saturate<Node>> {
        match self {
            #[cfg(feature = "versioned")]
            Self::Versioned => boxed_peer(baseline::Versioned::default(), accounts),
            #[cfg(feature = "egglog")]
            Self::Egglog => {
                let databases = Copies::<Node, baseline::EgglogGraph<Node>>::default();
                boxed_peer(copies(databases, parallel), accounts)
            }
            _ => self.timed_for_prover(parallel, accounts).expect("the backend is built"),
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

/// Compiles and runs the examples of the README and of the manual. The library cannot, because
/// those files are not in its package.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/from-egg.md")]
#[doc = include_str!("../../docs/branches.md")]
#[doc = include_str!("../../docs/design.md")]
struct Manual;
