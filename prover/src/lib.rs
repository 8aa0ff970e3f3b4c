//! An inductive prover that reasons by cases, over any [`congruence::MultiCongruence`].
//!
//! Its decisions depend only on what a color holds, never on ids or hash order. So every exact
//! backend makes the same assumptions and reaches the same verdict, and measurements compare the
//! same work. [`attempt`] makes one run within fixed budgets; [`prove`] tries ever larger ones.

mod encode;
mod portfolio;
mod search;
mod settings;

pub use encode::axioms::is_usable;
pub use portfolio::prove;
pub use search::attempt::attempt;
pub use search::outcome::{Outcome, StopReason, Verdict};
pub use settings::{Order, Settings};
