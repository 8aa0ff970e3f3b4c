//! Where the workspace keeps analysis data. It knows nothing of how that is computed.

use crate::graph::{Label, Mark, Slot};

/// The data of the classes on the working graph.
#[derive(Clone)]
pub(crate) struct DataStore<D> {
    pub by_label: Vec<Option<D>>,
    pub trail: Vec<(Label, Option<D>)>,
    /// The data accounts for the graph up to here.
    pub seen: Mark,
    pub to_modify: Vec<Slot>,
}

impl<D> DataStore<D> {
    pub fn new() -> Self {
        Self { by_label: vec![], trail: vec![], seen: Mark::default(), to_modify: vec![] }
    }

    pub fn get(&self, label: Label) -> Option<&D> {
        self.by_label.get(label.index())?.as_ref()
    }

    pub fn trail_len(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: Mark, trail_len: usize) {
        for (label, data) in self.trail.drain(trail_len..).rev() {
            self.by_label[label.index()] = data;
        }
        self.by_label.truncate(mark.rows.index());
        self.seen = mark;
    }

    /// Follows the graph to a new numbering of its history.
    pub fn resume_at(&mut self, mark: Mark) {
        self.seen = mark;
    }
}
