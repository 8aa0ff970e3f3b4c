//! Carries the changes of a color from one working graph to another.

use egg::Id;

use super::Workspace;
use crate::graph::{Mark, Slot};
use crate::layers::ids::{Directory, word};
use crate::layers::patch;

#[derive(Default)]
pub(crate) struct Delta {
    ids: Vec<Id>,
    /// The row of each id, then each row that was hidden.
    rows: Vec<u32>,
    unions: Vec<[Id; 2]>,
}

impl Delta {
    /// About the work of adopting it.
    pub fn work(&self) -> usize {
        1 + self.ids.len() + self.unions.len()
    }
}

impl<D: Clone> Workspace<D> {
    /// What the color at hand has gained since a mark.
    pub fn delta(&mut self, since: &Mark) -> Delta {
        self.pin();
        let graph = &self.graph;
        let mut delta = Delta::default();
        let added = Slot::range(since.rows..graph.end());
        for slot in added.clone() {
            delta.ids.push(self.id(slot));
            if graph.name(slot) != slot {
                delta.unions.push([self.id(slot), self.class_id(slot)]);
            }
        }
        for slot in added.chain(graph.hidden_since(since)) {
            let args = graph.args(slot).map(|arg| word(self.id(arg)));
            patch::push_row(&mut delta.rows, graph.op(slot), args);
        }
        for merge in graph.merges_since(since) {
            delta.unions.push([merge.light, merge.heavy].map(|label| self.id(label.slot())));
        }
        delta
    }

    /// Gives the base, which is at hand, what an ancestor has gained.
    pub fn adopt(&mut self, directory: &Directory, delta: &Delta) {
        self.assign_ids(directory);
        let mut rows = patch::rows(&delta.rows);
        for (&id, (op, args)) in delta.ids.iter().zip(&mut rows) {
            self.placement.note(id, self.graph.end(), 1);
            self.graph.adopt(op, &self.key(args), directory.home(id).depth);
            self.ids.push(id);
            self.adopted += 1;
        }
        for &[a, b] in &delta.unions {
            self.graph.union(self.slot(a), self.slot(b));
        }
        self.graph.repair();
        for (op, args) in rows {
            self.deny(op, args);
        }
    }
}
