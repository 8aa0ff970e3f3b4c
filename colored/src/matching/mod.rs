//! E-matching as a join of atoms `op(args) -> class`, started from the rows that changed.

mod action;
mod join;
mod neighbours;
mod query;
mod search;
mod shortlists;

pub(crate) use action::Action;
pub(crate) use query::Query;
pub(crate) use search::{Changes, Index, Scratch, search_all, search_changes};
