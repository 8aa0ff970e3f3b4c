//! A test of a few words that rules out most starting rows before any join.

use crate::graph::{Graph, Slot};

/// Bloom filters of the operators in a row's class, above that class, and in its first arguments.
#[derive(Clone, Copy)]
pub(super) struct Neighbours([u32; 4]);

impl Neighbours {
    #[inline]
    pub fn new(members: u32, users: u32, mut args: impl Iterator<Item = u32>) -> Self {
        Self([members, users, args.next().unwrap_or(0), args.next().unwrap_or(0)])
    }

    #[inline]
    pub fn of(graph: &Graph, row: Slot) -> Self {
        let class = |slot| graph.class(graph.label(slot));
        let args = graph.args(row).map(|arg| class(arg).member_ops);
        Self::new(class(row).member_ops, class(row).use_ops, args)
    }

    #[inline]
    pub fn include(self, needed: Self) -> bool {
        self.0.iter().zip(needed.0).fold(0, |lacking, (has, needs)| lacking | (needs & !has)) == 0
    }
}
