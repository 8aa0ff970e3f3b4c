//! What one color does in a step: search, ask the closures, apply.
//!
//! A step finds each match once, in the highest color that has it, and no search sees the result of
//! another match of that step. So a color's matches wait on a stack until its descendants are searched.
//! Everything here works on the color at hand of one workspace. The schedule decides which that is.

mod apply;
mod asking;
pub(crate) mod budget;
pub(crate) mod closures;
mod counting;
mod forecast;
mod logging;
pub(crate) mod matches;
mod search;
mod searched;
mod setting;
mod sieve;
mod spelling;
pub(crate) mod tally;
mod windows;

pub(crate) use apply::Applier;
pub(crate) use search::Search;
pub(crate) use searched::{Role, Searched};
pub(crate) use setting::Step;
