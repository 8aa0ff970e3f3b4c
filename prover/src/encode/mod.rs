//! Formulas as rules: axioms, the laws of datatypes, integers, and the queries for blocked rules.
//!
//! Every rule follows from the problem. Triggers keep the instances few, and so lose some proofs.

pub(crate) mod axioms;
pub(crate) mod blockers;
pub(crate) mod counting;
pub(crate) mod hypotheses;
pub(crate) mod integers;
pub(crate) mod laws;
pub(crate) mod patterns;
pub(crate) mod triggers;
pub(crate) mod witnesses;
