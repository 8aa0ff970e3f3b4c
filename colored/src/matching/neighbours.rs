//! A test of a few words that rules out most rows before any join goes on from them.

use crate::graph::{Graph, Label};

/// Bloom filters of the operators above a row's class, in that class, and in its first arguments.
#[derive(Clone, Copy)]
pub(super) struct Neighbours(pub [u32; 4]);

impl Neighbours {
    /// `places` are the row's class and its arguments.
    #[inline(always)]
    pub fn of(graph: &Graph, places: &[Label]) -> Self {
        let members = |at: usize| places.get(at).map_or(0, |&label| graph.class(label).member_ops);
        Self([graph.class(places[0]).use_ops, members(0), members(1), members(2)])
    }

    #[inline(always)]
    pub fn include(self, needed: Self) -> bool {
        self.0.iter().zip(needed.0).fold(0, |lacking, (has, needs)| lacking | (needs & !has)) == 0
    }

    pub fn common(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] & other.0[at]))
    }
}
