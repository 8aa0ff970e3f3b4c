//! Rewrites as users write them, and as the engine keeps them.
//!
//! A step finds each match once, in the highest color that has it, and applies none before all are
//! found. Matches wait on a stack, which costs memory and makes every color equal to its clone.

pub(crate) mod asking;
pub(crate) mod calls;
pub(crate) mod compiled;
pub(crate) mod limits;
mod logging;
pub(crate) mod macros;
pub(crate) mod matches;
pub(crate) mod queries;
pub(crate) mod rewrite;
pub(crate) mod step;
