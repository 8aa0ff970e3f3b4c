//! Works out terms by the problem's definitions: on values to test a formula, and on terms to see
//! where a proof gets stuck.
//!
//! Nothing here is trusted for a proof. It only chooses what the prover tries.

mod asserted;
pub(crate) mod definitions;
pub(crate) mod evaluate;
pub(crate) mod refute;
pub(crate) mod simplify;
pub(crate) mod termination;
pub(crate) mod terms;
pub(crate) mod testing;
