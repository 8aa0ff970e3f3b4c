//! A **colored e-graph** holds many e-graphs that differ by their assumptions. The root is stored
//! once, and each [`Color`] stores only its difference. Every color gives exactly the answers of an
//! [`egg::EGraph`] that was cloned for it.
//!
//! ```
//! use colored_egraph::{Color, ColoredEGraph, Runner, rewrite};
//! use egg::SymbolLang;
//!
//! let mut egraph = ColoredEGraph::<SymbolLang>::default();
//! let [max, y, less, truth] = ["(max x y)", "y", "(< x y)", "true"]
//!     .map(|text| egraph.add_expr(Color::ROOT, &text.parse().unwrap()));
//!
//! let blue = egraph.branch(Color::ROOT);
//! egraph.union(blue, less, truth);
//!
//! let rules = [rewrite!("max"; "(max ?a ?b)" => "?b" when "(< ?a ?b)" = "true")];
//! let egraph = Runner::new(egraph).run(&rules).egraph;
//! assert!(egraph.equal(blue, max, y));
//! assert!(!egraph.equal(Color::ROOT, max, y));
//! ```
//!
//! Start with the [`tutorial`], then see [`ColoredEGraph`], [`rewrite!`] and [`Runner`].
//!
//! # Features
//!
//! `serde` adds `save` and `load`. `egraph-serialize` adds `to_serialized`, which exports one color.
//!
//! `monochrome` and `no-pruning` each add a constructor for one of the ablations in Singher and
//! Itzhaky, *Colored E-Graph: Equality Reasoning with Conditions* (arXiv 2305.19203).

mod analysis;
mod backend;
mod dot;
mod egraph;
mod explain;
#[cfg(feature = "egraph-serialize")]
mod export;
mod extract;
mod graph;
mod layers;
mod matching;
mod rules;
mod runner;
mod schedule;
mod step;
mod tuning;

#[doc = include_str!("tutorial.md")]
pub mod tutorial {}

/// Compiles and runs the examples of the README and of the manual.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/from-egg.md")]
#[doc = include_str!("../../docs/branches.md")]
#[doc = include_str!("../../docs/design.md")]
struct Manual;

pub use analysis::Analysis;
pub use analysis::{Edit, View};
pub use congruence::{
    BoundedStep, Color, Fact, Match, MultiCongruence, Progress, Rule, RuleError, Saturate, Size,
};
pub use dot::Dot;
pub use egraph::ColoredEGraph;
pub use egraph::cases::Split;
pub use egraph::queries::{EClass, SearchMatch};
#[cfg(feature = "serde")]
pub use egraph::saving::{LoadError, SaveError};
pub use explain::{
    Assumption, CheckError, Claim, Explanation, Line, Named, Reason, Trust, Trusted, UsedRule,
};
pub use extract::{Arms, Branches, Extractor, Optimizer};
pub use rules::rewrite::Rewrite;
pub use runner::Runner;
pub use runner::backoff::{Backoff, BackoffScheduler};
pub use runner::outcome::{Iteration, Report, StopReason};
pub use runner::scheduler::{Allowance, Scheduler};
pub use runner::stops::ColorLimits;
pub use step::tally::OverturnedGuard;

#[doc(hidden)]
pub use rules::macros::macro_support as __private;
