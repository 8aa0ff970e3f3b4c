//! What people use without colors: a whole e-graph for each assumption.
//!
//! [`Cloned`] keeps one stock [`egg::EGraph`] per color, and searches it with egg's matcher.
//! [`ClonedTuned`] keeps the same e-graphs, but searches only what has changed in them. Neither
//! shares code with the colored e-graph's algorithms, so they check each other.
//!
//! ```
//! use baseline::Cloned;
//! use congruence::{Color, Saturate};
//! use egg::{RecExpr, SymbolLang};
//!
//! let [x, y] = ["x", "y"].map(|text| text.parse::<RecExpr<SymbolLang>>().unwrap());
//! let mut clones = Cloned::<SymbolLang>::default();
//! let blue = clones.branch(Color::ROOT);
//! clones.union_terms(blue, &x, &y);
//! assert!(clones.equal_terms(blue, &x, &y));
//! assert!(!clones.equal_terms(Color::ROOT, &x, &y));
//! ```
//!
//! The features `egglog` and `versioned` add those two systems as further peers.

mod copies;
mod egg_graph;
mod egg_ops;
mod egg_rule;
#[cfg(feature = "egglog")]
mod egglog_graph;
mod single;
mod tuned;
#[cfg(feature = "versioned")]
mod versioned;

pub use copies::Copies;
pub use egg_graph::EggGraph;
#[cfg(feature = "egglog")]
pub use egglog_graph::EgglogGraph;
pub use single::{Inspect, SingleGraph};
pub use tuned::TunedGraph;
#[cfg(feature = "versioned")]
pub use versioned::Versioned;

/// A stock egg e-graph for each color.
pub type Cloned<L> = Copies<L, EggGraph<L>>;

/// A stock egg e-graph for each color, driven as fast as we know how.
pub type ClonedTuned<L> = Copies<L, TunedGraph<L>>;
