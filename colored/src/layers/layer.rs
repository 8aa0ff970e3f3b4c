//! All that is kept of a color while it is not on the working graph.

use congruence::Size;
use egg::Id;

use crate::layers::ids::Pages;
use crate::layers::patch::Patch;
use crate::layers::pending::Pending;

/// The number of a color that has a working graph: the root, or one that is kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct BaseId(pub u16);

impl BaseId {
    pub const ROOT: Self = Self(0);
}

/// The difference of two sizes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Growth {
    classes: i32,
    nodes: i32,
}

impl Growth {
    pub fn between(before: Size, after: Size) -> Self {
        let difference = |before: usize, after: usize| after.wrapping_sub(before) as i32;
        Self {
            classes: difference(before.classes, after.classes),
            nodes: difference(before.nodes, after.nodes),
        }
    }

    pub fn after(self, before: Size) -> Size {
        let sum = |before: usize, change: i32| before.wrapping_add_signed(change as isize);
        Size { classes: sum(before.classes, self.classes), nodes: sum(before.nodes, self.nodes) }
    }
}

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
    /// Its size less that of its base, which stays right while the base changes elsewhere.
    pub growth: Growth,
    /// The nearest color, itself or an ancestor, that has a working graph.
    pub base: BaseId,
    /// The version of the rules with which `settled` was searched; 0 for none.
    pub searched: u32,
    /// What it has cost to enter the color for changes, and how often that was paid.
    pub spent: u32,
    pub visits: u8,
    /// An ancestor has changed since the patches were written.
    pub is_stale: bool,
    /// For a child of a base: its subtree is in the base's watch list as it is.
    pub is_watched: bool,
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

    pub fn words(&self) -> usize {
        self.settled.words() + self.recent.words()
    }

    pub fn stored_nodes(&self) -> usize {
        self.settled.stored_nodes() + self.recent.stored_nodes()
    }
}
