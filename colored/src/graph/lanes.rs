//! Adds one operator for many matches at once.
//!
//! In a large graph, adding a row waits for memory several times in a row. With the matches side by
//! side in *lanes*, each of those waits is begun for all lanes before any is needed.

use super::memory::{prefetch, reserve_at_once};
use super::operators::Op;
use super::{Graph, Slot, hash_row};

pub(crate) const LANES: usize = 32;

/// One register of each lane.
pub(crate) type Column = [Slot; LANES];

impl Graph {
    #[inline(always)]
    pub fn prefetch_class(&self, slot: Slot) {
        prefetch(&self.labels, slot.index());
        prefetch(&self.classes, slot.index());
    }

    /// As [`Self::add`] in each lane of `rows`, which gets the results.
    pub fn add_in_lanes<const ARITY: usize>(
        &mut self,
        op: Op,
        args: [&Column; ARITY],
        classes: Option<&Column>,
        rows: &mut [Slot],
    ) {
        let lanes = 0..rows.len().min(LANES);
        let mut hashes = [0; LANES];
        for lane in lanes.clone() {
            let key = args.map(|column| self.label(column[lane]));
            hashes[lane] = hash_row(op, &key);
            self.hashcons.prefetch(hashes[lane]);
            key.iter().for_each(|label| prefetch(&self.classes, label.index()));
        }
        for lane in lanes.clone() {
            if let Some(likely) = self.hashcons.find(hashes[lane], |_| true) {
                prefetch(&self.rows, likely as usize);
                self.prefetch_class(Slot(likely));
                continue;
            }
            // A new row joins the rings of its arguments and of its class.
            for column in args {
                prefetch(&self.args, self.class(self.label(column[lane])).first_use.index());
            }
            if let Some(classes) = classes {
                prefetch(&self.rows, self.label(classes[lane]).index());
            }
        }
        for lane in lanes {
            let key = args.map(|column| self.label(column[lane]));
            rows[lane] = self.add(op, &key, classes.map(|classes| classes[lane]));
        }
    }

    /// The rows that can be added before an array has to grow.
    pub fn spare_rows(&self) -> usize {
        self.rows.capacity() - self.rows.len()
    }

    /// Makes room for `more` rows like those that the graph has, so that its arrays grow only once.
    pub fn expect_rows(&mut self, more: usize) {
        let share = more as f64 / self.rows.len().max(1) as f64;
        let in_proportion = |count: usize| (count as f64 * share) as usize;
        let args = in_proportion(self.args.len());
        reserve_at_once(&mut self.rows, more);
        reserve_at_once(&mut self.classes, more);
        reserve_at_once(&mut self.labels, more);
        reserve_at_once(&mut self.args, args);
        // The table doubles, so guessing too high would cost more here than guessing too low.
        self.hashcons.reserve(3 * in_proportion(self.hashcons.len()) / 4);
    }
}
