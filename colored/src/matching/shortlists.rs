//! Remembers, during one search, the rows of one operator around a large class.
//!
//! Many rules and many changed rows lead to the same few large classes, such as that of `true`.
//! An index that lasted would have to be kept up through every merge and undo.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::graph::operators::Op;
use crate::graph::{Graph, Label, Slot};

/// Walking this many rows costs no more than finding a shortlist.
pub(super) const SHORT_WALK: u32 = 4;

/// Clearing a table costs its capacity, which one large search must not leave to all later ones.
const KEPT_CAPACITY: usize = 128;

/// The place of a row that is a member of the class, where a user has the index of its argument.
pub(super) const MEMBER: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Members,
    Uses,
}

#[derive(Clone, Default)]
pub(super) struct Shortlists {
    ranges: FxHashMap<(Label, Op, Side), Range<u32>>,
    /// Live rows, each with the place in which it holds the class.
    pub entries: Vec<(Slot, u32)>,
}

impl Shortlists {
    /// Must be called whenever the graph may have changed.
    #[inline]
    pub fn clear(&mut self) {
        if self.ranges.capacity() > KEPT_CAPACITY {
            self.ranges = FxHashMap::default();
        }
        self.ranges.clear();
        self.entries.clear();
    }

    /// Where [`Self::entries`] lists the rows of `op` on one side of a class.
    pub fn get(&mut self, graph: &Graph, label: Label, op: Op, side: Side) -> Range<u32> {
        let entries = &mut self.entries;
        let range = self.ranges.entry((label, op, side)).or_insert_with(|| {
            let start = entries.len() as u32;
            list(graph, label, op, side, entries);
            start..entries.len() as u32
        });
        range.clone()
    }
}

/// Walks the class or the operator, whichever has fewer rows.
fn list(graph: &Graph, label: Label, op: Op, side: Side, entries: &mut Vec<(Slot, u32)>) {
    let fits = |row: Slot| graph.op(row) == op && graph.is_live(row);
    let (class, with_op) = (graph.class(label), graph.count_with_op(op));
    let mut note = |row, place| entries.push((row, place));
    match side {
        Side::Members if class.members <= with_op => {
            graph.members(label).filter(|&row| fits(row)).for_each(|row| note(row, MEMBER));
        }
        Side::Members => {
            let rows = graph.rows_with_op(op).filter(|&row| graph.label(row) == label && fits(row));
            rows.for_each(|row| note(row, MEMBER));
        }
        Side::Uses if class.uses <= with_op => {
            let uses = graph.uses(label).filter(|&(row, _)| fits(row));
            uses.for_each(|(row, place)| note(row, place as u32));
        }
        Side::Uses => {
            for row in graph.rows_with_op(op).filter(|&row| fits(row)) {
                let places = (0..).zip(graph.args(row)).filter(|&(_, a)| graph.label(a) == label);
                places.for_each(|(place, _)| note(row, place));
            }
        }
    }
}
