//! The age of rows, on a graph that gets rows of its color's ancestors after its own.
//!
//! A class is named by its oldest member, and an ancestor's row counts as older whenever it came.

use super::operators::Op;
use super::{Graph, Label, Slot};

/// The depth of the rows of the graph's own color, and of its descendants.
const OWN: u32 = u32::MAX;

impl Graph {
    fn depth_of(&self, slot: Slot) -> u32 {
        self.depths.get(slot.index()).copied().unwrap_or(OWN)
    }

    /// Whether the row belongs to an ancestor of the graph's color.
    pub fn is_adopted(&self, slot: Slot) -> bool {
        self.depth_of(slot) != OWN
    }

    /// The older of two rows, and the younger.
    #[inline(always)]
    pub(super) fn by_age(&self, a: Slot, b: Slot) -> (Slot, Slot) {
        let is_older = match self.depths.is_empty() {
            true => a < b,
            false => (self.depth_of(a), a) < (self.depth_of(b), b),
        };
        if is_older { (a, b) } else { (b, a) }
    }

    pub fn sort_by_age(&self, rows: &mut [Slot]) {
        rows.sort_unstable_by_key(|&row| (self.depth_of(row), row));
    }

    pub fn rows_by_age(&self) -> Vec<Slot> {
        let mut rows: Vec<Slot> = Slot::range(Slot(0)..self.end()).collect();
        self.sort_by_age(&mut rows);
        rows
    }

    /// True only if no member of the class is below `rows`.
    #[inline(always)]
    pub fn has_no_member_below(&self, label: Label, rows: Slot) -> bool {
        self.class(label).name >= rows && self.depths.is_empty()
    }

    /// Makes all that has happened permanent. `ancestors` gives the depth of the color of each row
    /// that was the graph's own and is no longer.
    pub fn make_permanent(&mut self, ancestors: impl Iterator<Item = (Slot, u32)>) {
        for (slot, depth) in ancestors {
            self.set_depth(slot, depth);
        }
        self.depth = 0;
        self.undo_floor = Slot(0);
        self.filters = Vec::new();
        self.hashcons.make_permanent();
        self.tails.make_permanent();
        self.clear_undo_log();
    }

    fn set_depth(&mut self, slot: Slot, depth: u32) {
        self.depths.resize(self.depths.len().max(slot.index() + 1), OWN);
        self.depths[slot] = depth;
    }

    /// Appends exactly one row, of an ancestor at `depth`. Congruence must hold, and does afterwards.
    pub fn adopt(&mut self, op: Op, args: &[Label], depth: u32) {
        let twin = self.lookup(op, &args);
        let row = self.push(op, &args, None);
        self.set_depth(row, depth);
        if let Some(twin) = twin {
            let (older, younger) = self.by_age(row, twin);
            self.kill(younger, older);
            if args.is_empty() {
                self.by_op[op.index()].oldest = older;
            }
            self.union(row, twin);
            self.repair();
        }
    }
}
