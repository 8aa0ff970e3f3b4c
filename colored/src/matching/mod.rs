//! E-matching as a join of atoms `op(args) -> class`, started from the rows that changed.
//!
//! A search finds each new match once, and costs the changes and what they join with. It keeps no
//! index of the graph between searches, so a merge or an undo has none to mend.

mod action;
mod join;
mod neighbours;
mod query;
mod search;
mod shortlists;

pub(crate) use action::Action;
pub(crate) use query::Query;
pub(crate) use search::{Changes, Index, Scratch, search_all, search_changes};
