//! What people use without colors: a whole e-graph for each assumption.
//!
//! [`Cloned`] keeps one stock [`egg::EGraph`] per color, and is written to be as fast as egg
//! allows. It shares no algorithm with the colored e-graph, so each checks the other.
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
mod egg_rule;
#[cfg(feature = "egglog")]
mod egglog_graph;
mod single;
#[cfg(feature = "versioned")]
mod versioned;

pub use copies::Copies;
pub use egg_graph::EggGraph;
#[cfg(feature = "egglog")]
pub use egglog_graph::EgglogGraph;
pub use single::{Inspect, SingleGraph};
#[cfg(feature = "versioned")]
pub use versioned::Versioned;

/// A stock egg e-graph for each color.
pub type Cloned<L> = Copies<L, EggGraph<L>>;
