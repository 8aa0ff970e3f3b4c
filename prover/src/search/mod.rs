//! One attempt: the tree of cases, the choice of splits, and what is concluded from them.
//!
//! Every decision rests on what a color holds, never on ids or hash order, so all exact backends do
//! the same work. That rules out cheaper choices, such as the first match found.

pub(crate) mod attempt;
mod calculator;
pub(crate) mod cases;
pub(crate) mod choice;
pub(crate) mod conclude;
mod depth_first;
pub(crate) mod growth;
mod lifting;
pub(crate) mod observer;
pub(crate) mod outcome;
pub(crate) mod relevance;
pub(crate) mod smallest;
pub(crate) mod splits;
mod state;
