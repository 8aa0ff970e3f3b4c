//! An inductive prover that reasons by cases, over any [`congruence::MultiCongruence`].
//!
//! Its decisions depend only on what a color holds, never on ids or hash order. So every exact
//! backend makes the same assumptions and reaches the same verdict, and measurements compare the
//! same work. [`attempt`] makes one run within fixed budgets; [`prove`] tries ever larger ones.
//! [`prove_with_lemmas`] also finds the lemmas that a goal needs, and [`explore`] finds them without a goal.

mod arithmetic;
mod encode;
mod evidence;
mod lemmas;
mod portfolio;
mod search;
mod settings;
mod values;

pub use encode::axioms::is_usable;
pub use evidence::Evidence;
pub use lemmas::explore::{Discovery, Exploration, explore};
#[doc(hidden)]
pub use lemmas::prove_at_once;
pub use lemmas::{Finding, Proof, Setback, prove_with_lemmas};
pub use portfolio::prove;
pub use search::attempt::attempt;
pub use search::outcome::{Outcome, StopReason, Verdict};
pub use settings::{Order, Settings};
pub use values::termination::unfounded_definitions;
