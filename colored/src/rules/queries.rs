//! The queries that a prover registers.

use std::sync::{Arc, OnceLock};

use crate::matching::{Found, Index, Query, QueryId};

/// The queries of [`MultiCongruence`](congruence::MultiCongruence).
#[derive(Clone, Default)]
pub(crate) struct Queries {
    pub queries: Vec<Arc<Query>>,
    index: OnceLock<Arc<Index>>,
}

impl Queries {
    pub fn add(&mut self, query: Query) -> usize {
        self.index = OnceLock::new();
        self.queries.push(query.into());
        self.queries.len() - 1
    }

    pub fn found<'a>(&'a self, words: &'a [u32]) -> Found<'a> {
        Found { words, queries: &self.queries }
    }

    pub fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            Index::new((0..self.queries.len() as u32).map(QueryId).collect()).into()
        })
    }
}
