//! E-matching as a join of atoms `op(args) -> class`, started from the rows that changed.
//!
//! A search finds each new match once, and costs the changes and what they join with. Rules share
//! a trie of fixed plans, which is left for a join that counts its candidates wherever a plan meets
//! too many. No index outlasts a change of the graph, so a merge or an undo has none to mend.

mod action;
mod candidates;
mod descent;
mod join;
mod neighbours;
mod novelty;
mod plan;
mod probe;
mod query;
mod search;
mod trie;

pub(crate) use action::{Action, Actions, Script};
pub(crate) use join::Poll;
pub(crate) use novelty::Novelty;
pub(crate) use probe::probe;
pub(crate) use query::{Query, QueryId, Sides};
pub(crate) use search::{Changes, Found, Scratch, holds, search, search_one};
pub(crate) use trie::Index;
