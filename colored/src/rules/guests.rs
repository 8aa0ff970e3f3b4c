//! The rules of one run, as opposed to those that an e-graph has of its own.

use egg::{Language, Symbol};

use super::rewrite::Rewrite;
use crate::analysis::Analysis;
use crate::matching::QueryId;

/// The rules of a run, with the numbers that one e-graph has given them.
pub(crate) struct Guests<'a, L: Language, N: Analysis<L>> {
    rewrites: &'a [&'a Rewrite<L, N>],
    ids: Vec<QueryId>,
    /// The [`numbering`](super::compiled::Rules::numbering) to which `ids` belong.
    numbering: Option<u32>,
}

impl<'a, L: Language, N: Analysis<L>> Guests<'a, L, N> {
    pub fn new(rewrites: &'a [&'a Rewrite<L, N>]) -> Self {
        Self { rewrites, ids: Vec::new(), numbering: None }
    }

    pub fn rewrites(&self) -> &'a [&'a Rewrite<L, N>] {
        self.rewrites
    }

    pub fn names(&self) -> impl Iterator<Item = Symbol> {
        self.rewrites.iter().map(|rewrite| rewrite.name())
    }

    pub fn ids(&self) -> &[QueryId] {
        &self.ids
    }

    pub fn are_numbered_by(&self, numbering: u32) -> bool {
        self.rewrites.is_empty() || self.numbering == Some(numbering)
    }

    pub fn set_ids(&mut self, numbering: u32, ids: Vec<QueryId>) {
        self.numbering = Some(numbering);
        self.ids = ids;
    }
}
