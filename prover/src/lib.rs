//! An inductive prover that reasons by cases, over any [`congruence::MultiCongruence`].
//!
//! Its decisions depend only on what a color holds, never on ids or hash order. So every exact
//! backend makes the same assumptions and reaches the same verdict, and measurements compare the
//! same work. [`attempt`] makes one run within fixed budgets; [`prove`] tries ever larger ones.

mod axioms;
mod blockers;
mod cases;
mod choice;
mod conclude;
mod growth;
mod integers;
mod laws;
mod patterns;
mod portfolio;
mod relevance;
mod search;
mod settings;
mod smallest;
mod splits;
mod triggers;

pub use axioms::is_usable;
pub use portfolio::prove;
pub use search::{Outcome, StopReason, Verdict, attempt};
pub use settings::Settings;
