//! Where the workspace keeps analysis data. It knows nothing of how that is computed.

use crate::graph::{Label, Mark, Slot};

/// The data that a class had before a level changed it.
#[derive(Clone)]
struct SavedData<D> {
    label: Label,
    data: Option<D>,
    /// The entry of [`DataStore::saved_until`] that this one has replaced.
    earlier: u32,
}

/// The data of the classes on the working graph.
#[derive(Clone)]
pub(crate) struct DataStore<D> {
    by_label: Vec<Option<D>>,
    /// The undo log. Each level saves a class once, however often its data changes.
    trail: Vec<SavedData<D>>,
    /// By label, the length of the trail just after the class was last saved.
    saved_until: Vec<u32>,
    /// The length of the trail at each checkpoint that has not been undone.
    checkpoints: Vec<u32>,
    /// The data accounts for the graph up to here.
    seen: Mark,
    to_modify: Vec<Slot>,
    /// The classes whose data has changed, by their labels at the time.
    changed: Vec<Label>,
}

/// The length of a store's list of changes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct DataMark(usize);

impl<D: Clone> DataStore<D> {
    pub fn new() -> Self {
        Self {
            by_label: Vec::new(),
            trail: Vec::new(),
            saved_until: Vec::new(),
            checkpoints: Vec::new(),
            seen: Mark::default(),
            to_modify: Vec::new(),
            changed: Vec::new(),
        }
    }

    pub fn get(&self, label: Label) -> Option<&D> {
        self.by_label.get(label.index())?.as_ref()
    }

    /// The data of a class, to be changed. Only a class from before `undo_floor` outlives an undo.
    #[inline]
    pub fn get_mut(&mut self, label: Label, undo_floor: Slot) -> &mut Option<D> {
        if label.slot() < undo_floor {
            self.save(label);
        }
        &mut self.by_label[label]
    }

    fn save(&mut self, label: Label) {
        if self.saved_until.len() <= label.index() {
            self.saved_until.resize(label.index() + 1, 0);
        }
        let earlier = self.saved_until[label];
        if self.checkpoints.last().is_some_and(|&floor| earlier <= floor) {
            self.trail.push(SavedData { label, data: self.by_label[label].clone(), earlier });
            self.saved_until[label] = self.trail.len() as u32;
        }
    }

    /// Makes room for the classes up to `now`, and says up to where the data was right before.
    pub fn advance_to(&mut self, now: Mark) -> Mark {
        self.by_label.resize(now.rows.index(), None);
        std::mem::replace(&mut self.seen, now)
    }

    pub fn note_change(&mut self, label: Label) {
        self.changed.push(label);
    }

    pub fn request_modify(&mut self, class: Slot) {
        self.to_modify.push(class);
    }

    /// The classes for which `modify` has yet to run. Some may come twice.
    pub fn take_to_modify(&mut self) -> Vec<Slot> {
        std::mem::take(&mut self.to_modify)
    }

    pub fn skip_modify(&mut self) {
        self.to_modify.clear();
    }

    /// The entries of both lists, which [`Self::drop_repeats`] shortens.
    pub fn listed(&self) -> usize {
        self.changed.len() + self.to_modify.len()
    }

    pub fn drop_repeats(&mut self, since: DataMark) {
        let mut recent = self.changed.split_off(since.0);
        recent.sort_unstable();
        recent.dedup();
        self.changed.extend(recent);
        self.to_modify.sort_unstable();
        self.to_modify.dedup();
    }

    pub fn mark(&self) -> DataMark {
        DataMark(self.changed.len())
    }

    pub fn changed_since(&self, mark: DataMark) -> &[Label] {
        &self.changed[mark.0..]
    }

    pub fn changed_between(&self, from: DataMark, to: DataMark) -> &[Label] {
        &self.changed[from.0..to.0]
    }

    #[inline]
    pub fn checkpoint(&mut self) -> DataMark {
        self.checkpoints.push(self.trail.len() as u32);
        self.mark()
    }

    /// Goes back to the last checkpoint, at which the graph was at `mark`.
    #[inline]
    pub fn undo(&mut self, mark: Mark, changes: DataMark) {
        let floor = self.checkpoints.pop().expect("there is a checkpoint");
        for SavedData { label, data, earlier } in self.trail.drain(floor as usize..).rev() {
            self.by_label[label] = data;
            self.saved_until[label] = earlier;
        }
        self.changed.truncate(changes.0);
        self.to_modify.clear();
        self.by_label.truncate(mark.rows.index());
        self.seen = mark;
    }

    /// Follows the graph to a new numbering of its history, in which nothing can be undone.
    pub fn resume_at(&mut self, mark: Mark) {
        self.trail.clear();
        self.saved_until.clear();
        self.checkpoints.clear();
        self.changed.clear();
        self.seen = mark;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_level_saves_a_class_once_and_gets_its_own_data_back() {
        let class = Label(0);
        let mut mark = Mark::default();
        mark.rows = Slot(1);
        let mut store = DataStore::new();
        store.advance_to(mark);
        let mut outer = DataMark::default();
        for level in [100, 200] {
            outer = store.checkpoint();
            for value in level..level + 10 {
                *store.get_mut(class, Slot(1)) = Some(value);
            }
        }
        assert_eq!(store.trail.len(), 2);
        store.undo(mark, outer);
        assert_eq!(store.get(class), Some(&109));
        *store.get_mut(class, Slot(1)) = Some(0);
        assert_eq!(store.trail.len(), 1);
        store.undo(mark, outer);
        assert_eq!(store.get(class), None);
    }
}
