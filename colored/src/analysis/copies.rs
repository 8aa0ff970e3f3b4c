//! The e-nodes of large classes, copied out once while closures are asked.
//!
//! Guards often look through a class for a constant, and many matches have the same few classes.
//! Turning a row into an e-node costs ten times as much as cloning one.

use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;

use crate::graph::Label;

/// Copying a class of fewer rows would not pay.
pub(super) const MIN_COPIED_ROWS: u32 = 2;

/// Good for as long as the graph stays as it is.
pub(crate) struct Copies<L> {
    nodes: Vec<L>,
    ranges: FxHashMap<Label, Range<usize>>,
    /// The last class that was missed. A view only reads, so the copy is made after the call.
    wanted: AtomicU32,
}

impl<L> Default for Copies<L> {
    fn default() -> Self {
        Self { nodes: Vec::new(), ranges: FxHashMap::default(), wanted: Label::NONE.0.into() }
    }
}

impl<L> Copies<L> {
    #[inline]
    pub(super) fn get(&self, label: Label) -> Option<&[L]> {
        let range = self.ranges.get(&label);
        if range.is_none() {
            self.wanted.store(label.0, Relaxed);
        }
        Some(&self.nodes[range?.clone()])
    }

    #[inline]
    pub fn take_wanted(&mut self) -> Option<Label> {
        let wanted = std::mem::replace(self.wanted.get_mut(), Label::NONE.0);
        Some(Label(wanted)).filter(|&label| label != Label::NONE)
    }

    pub fn insert(&mut self, label: Label, nodes: impl Iterator<Item = L>) {
        let start = self.nodes.len();
        self.nodes.extend(nodes);
        self.ranges.insert(label, start..self.nodes.len());
    }
}

/// The e-nodes of a class: copies, or else those that `made` makes from the rows. Only the first case is
/// inlined, so that a guard's loop over copies is as tight as one over a class of egg.
pub(super) struct Nodes<'a, L, I> {
    copied: std::slice::Iter<'a, L>,
    made: Option<I>,
}

impl<'a, L, I: Iterator<Item = L>> Nodes<'a, L, I> {
    #[inline(always)]
    pub fn new(copied: &'a [L], made: Option<I>) -> Self {
        Self { copied: copied.iter(), made }
    }

    #[inline(never)]
    fn make_next(made: &mut I) -> Option<L> {
        made.next()
    }
}

impl<L: Clone, I: Iterator<Item = L>> Iterator for Nodes<'_, L, I> {
    type Item = L;

    #[inline(always)]
    fn next(&mut self) -> Option<L> {
        match self.copied.next() {
            Some(node) => Some(node.clone()),
            None => Self::make_next(self.made.as_mut()?),
        }
    }
}
