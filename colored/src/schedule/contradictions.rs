//! The colors that are contradictory. None ever ceases to be.

use std::collections::BTreeSet;

use congruence::{Color, ColorTree};
use rustc_hash::FxHashMap;

#[derive(Clone, Default)]
pub(crate) struct Contradictions {
    /// For each, how many were found before it. Closed colors stay, for reports of earlier runs.
    ranks: FxHashMap<Color, usize>,
    open: BTreeSet<Color>,
}

impl Contradictions {
    /// How many have been found so far.
    pub fn count(&self) -> usize {
        self.ranks.len()
    }

    pub fn contains(&self, color: Color) -> bool {
        self.ranks.contains_key(&color)
    }

    /// Whether `color` was among the first `count`.
    pub fn is_among_first(&self, color: Color, count: usize) -> bool {
        self.ranks.get(&color).is_some_and(|&rank| rank < count)
    }

    /// The oldest that is open, other than the root. No ancestor of it is such a color.
    pub fn first_open(&self) -> Option<Color> {
        self.open.iter().copied().find(|&color| color != Color::ROOT)
    }

    pub(super) fn insert_subtree(&mut self, tree: &ColorTree, color: Color) {
        let mut stack = vec![color];
        while let Some(color) = stack.pop() {
            if self.open.insert(color) {
                self.ranks.insert(color, self.ranks.len());
                stack.extend(tree.children(color));
            }
        }
    }

    pub(super) fn close(&mut self, color: Color) {
        self.open.remove(&color);
    }
}
