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
    /// The classes whose data has changed, by their labels at the time.
    pub changed: Vec<Label>,
}

/// The lengths of a store's trail and of its list of changes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct DataMark(usize, usize);

impl<D> DataStore<D> {
    pub fn new() -> Self {
        Self {
            by_label: vec![],
            trail: vec![],
            seen: Mark::default(),
            to_modify: vec![],
            changed: vec![],
        }
    }

    pub fn get(&self, label: Label) -> Option<&D> {
        self.by_label.get(label.index())?.as_ref()
    }

    pub fn mark(&self) -> DataMark {
        DataMark(self.trail.len(), self.changed.len())
    }

    pub fn changed_since(&self, mark: DataMark) -> &[Label] {
        &self.changed[mark.1..]
    }

    pub fn changed_between(&self, from: DataMark, to: DataMark) -> &[Label] {
        &self.changed[from.1..to.1]
    }

    pub fn undo(&mut self, mark: Mark, DataMark(trail_len, changes): DataMark) {
        self.changed.truncate(changes);
        for (label, data) in self.trail.drain(trail_len..).rev() {
            self.by_label[label.index()] = data;
        }
        self.by_label.truncate(mark.rows.index());
        self.seen = mark;
    }

    /// Follows the graph to a new numbering of its history.
    pub fn resume_at(&mut self, mark: Mark) {
        self.trail.clear();
        self.changed.clear();
        self.seen = mark;
    }
}
