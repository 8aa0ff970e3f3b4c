//! All that is kept of a color while it is not on the working graph.

use congruence::Size;
use egg::Id;

use crate::layers::ids::Pages;
use crate::layers::patch::Patch;
use crate::layers::pending::Pending;

/// A color's difference from its parent.
#[derive(Clone, Default)]
pub(crate) struct Layer {
    /// What the last step searched, over ancestors that have not changed since.
    pub settled: Patch,
    /// What the next step must search.
    pub recent: Patch,
    pub pending: Option<Box<Pending>>,
    pub pages: Pages,
    /// The number of own ids, pending ones included.
    pub ids: u32,
    /// Callers or descendants may hold the ids below this. Pruning renumbers the others.
    pub pinned: u32,
    pub size: Size,
    /// Whether the color is in the queue for the next rebuild, and in that for the next step.
    pub queued_for_rebuild: bool,
    pub queued_for_step: bool,
}

impl Layer {
    /// The name here of the class that has `name` in the parent.
    #[inline]
    pub fn rename(&self, name: Id) -> Id {
        self.recent.rename(self.settled.rename(name))
    }

    /// The name of the class of the color's `index`th own id.
    pub fn class(&self, index: u32) -> Id {
        match index.checked_sub(self.settled.ids()) {
            Some(index) => self.recent.class(index),
            None => self.recent.rename(self.settled.class(index)),
        }
    }

    pub fn stored_nodes(&self) -> usize {
        self.settled.stored_nodes() + self.recent.stored_nodes()
    }
}
