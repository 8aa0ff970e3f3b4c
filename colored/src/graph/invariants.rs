//! A check of the whole working graph, for builds with debug assertions.

use super::{Graph, Labels, Op, Slot};

/// The check costs the size of the graph, so larger ones go unchecked.
const MAX_CHECKED_ROWS: u32 = 64;

impl Graph {
    pub fn check_invariants(&self) {
        if self.end().0 > MAX_CHECKED_ROWS {
            return;
        }
        let mut nodes = 0;
        let mut classes = 0;
        let mut members = 0;
        let mut uses = 0;
        for slot in Slot::range(Slot(0)..self.end()) {
            assert_eq!(self.label_at(slot, self.clock), self.label(slot));
            assert!(
                self.by_age(self.name(slot), slot).0 == self.name(slot)
                    && self.is_live(self.name(slot))
            );
            if self.is_live(slot) {
                nodes += usize::from(self.op(slot) != Op::DISTINCT);
                let key: Labels = self.args(slot).map(|arg| self.label(arg)).collect();
                assert_eq!(self.lookup(self.op(slot), &key), Some(slot));
                let bit = self.op(slot).filter_bit();
                assert!(self.class(self.label(slot)).member_ops & bit != 0);
                assert!(key.iter().all(|&arg| self.class(arg).use_ops & bit != 0));
            }
            let label = slot.as_label();
            if self.label(slot) == label {
                classes += 1;
                members += self.members(label).filter(|&row| self.label(row) == label).count();
                let points_here = |&(row, index): &(Slot, usize)| {
                    self.args(row).nth(index).is_some_and(|arg| self.label(arg) == label)
                };
                uses += self.uses(label).filter(points_here).count();
            }
        }
        assert_eq!((nodes, classes), (self.size.nodes, self.size.classes));
        assert_eq!((members, uses), (self.rows.len(), self.args.len()));
    }
}
