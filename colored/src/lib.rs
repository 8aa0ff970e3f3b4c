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
//! `serde` adds `save` and `load`. `egraph-serialize` adds `from_serialized` and `to_serialized`, which
//! read and write the JSON that extractors exchange.
//!
//! `monochrome` and `no-pruning` each add a constructor for one of the ablations in Singher and
//! Itzhaky, *Colored E-Graph: Equality Reasoning with Conditions* (arXiv 2305.19203).

#![warn(missing_debug_implementations, clippy::return_self_not_must_use)]

mod analysis;
pub mod backend;
mod clock;
mod dot;
mod egraph;
mod explain;
mod extract;
mod graph;
mod layers;
mod matching;
mod rules;
mod runner;
mod schedule;
#[cfg(feature = "egraph-serialize")]
pub mod serialized;
mod step;
mod tuning;

#[doc = include_str!("tutorial.md")]
pub mod tutorial {}

pub use analysis::Analysis;
pub use analysis::{Edit, View};
#[doc(hidden)]
pub use congruence::{BoundedStep, Match, MultiCongruence, Saturate};
pub use congruence::{Color, Fact, Progress, Rule, RuleError, Size};
pub use dot::Dot;
pub use egraph::ColoredEGraph;
pub use egraph::cases::Split;
pub use egraph::queries::{EClass, SearchMatch};
#[cfg(feature = "serde")]
pub use egraph::saving::{LoadError, SaveError};
pub use explain::{
    Assumption, CheckError, Claim, Explanation, Line, Named, Reason, Trust, Trusted, UsedRule,
};
pub use extract::{Arms, Branches, Extractor, Optimized, Optimizer, OptimizerLimit};
pub use rules::rewrite::Rewrite;
pub use runner::Runner;
#[doc(hidden)]
#[expect(deprecated)]
pub use runner::backoff::Backoff;
pub use runner::backoff::BackoffScheduler;
pub use runner::outcome::{Iteration, Report, StopReason};
pub use runner::scheduler::{Allowance, Scheduler};
pub use runner::stops::ColorLimits;
pub use step::tally::OverturnedGuard;

#[doc(hidden)]
pub use rules::macros::macro_support as __private;
