//! All that is stored of one color.

use congruence::Size;
use egg::Id;

use crate::layers::ids::Pages;
use crate::layers::patch::Patch;
use crate::layers::pending::Pending;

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

/// What the visits to a color have cost since it was last considered for keeping.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    pub work: u32,
    pub visits: u8,
    /// The times that `find` has gone through its patches and those of many ancestors.
    pub finds: u16,
}

/// Whether a color has been rebuilt since its parent last changed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Freshness {
    revision: u32,
    /// The revision of the parent on which the patches fit.
    fits: Option<u32>,
}

impl Freshness {
    pub fn is_stale(self, parent: Self) -> bool {
        self.fits != Some(parent.revision)
    }

    pub fn set_fresh(&mut self, parent: Self) {
        self.fits = Some(parent.revision);
    }

    pub fn set_stale(&mut self) {
        self.fits = None;
    }

    pub fn set_children_stale(&mut self) {
        self.revision = self.revision.wrapping_add(1);
    }
}

/// A color's difference from its parent. While the color is on a working graph, the graph is ahead
/// of the patches.
#[derive(Clone, Default)]
pub(crate) struct Layer {
    /// What the last step searched, over ancestors that have not changed since.
    pub searched: Patch,
    /// What the next step must search.
    pub recent: Patch,
    pub pending: Option<Box<Pending>>,
    pub pages: Pages,
    /// The number of own ids.
    pub ids: u32,
    /// Callers or descendants may hold the ids below this. Pruning renumbers the others.
    pub pinned: u32,
    /// Its size less that of its base, which stays right while the base changes elsewhere.
    pub growth: Growth,
    /// The e-nodes that it stores.
    pub nodes: u32,
    /// The version of the rules with which `searched` was searched; 0 for none.
    pub version: u32,
    pub freshness: Freshness,
    pub cost: Cost,
    /// The number of its descendants that are kept.
    pub kept_below: u16,
    /// It is in the watch of its base, as it is now.
    pub is_asleep: bool,
}

impl Layer {
    /// A child of `parent` that adds nothing to it.
    pub fn below(parent: &Self) -> Self {
        let mut layer = Self { growth: parent.growth, ..Self::default() };
        layer.freshness.set_fresh(parent.freshness);
        layer
    }

    /// Must be called before any of its ids is given out.
    #[inline]
    pub fn pin(&mut self) {
        self.pinned = self.ids;
    }

    /// The name here of the class that has `name` in the parent.
    #[inline]
    pub fn rename(&self, name: Id) -> Id {
        self.recent.rename(self.searched.rename(name))
    }

    /// The name of the class of the color's `index`th own id.
    pub fn class(&self, index: u32) -> Id {
        match index.checked_sub(self.searched.ids()) {
            Some(index) => self.recent.class(index),
            None => self.recent.rename(self.searched.class(index)),
        }
    }

    pub fn words(&self) -> usize {
        self.searched.words() + self.recent.words()
    }
}
