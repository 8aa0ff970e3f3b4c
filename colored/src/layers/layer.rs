//! All that is stored of one color.

use congruence::Size;
use egg::Id;

use super::ids::Pages;
use super::patch::Patch;
use super::pending::Pending;
use crate::graph::operators::Op;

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

/// A color's difference from its parent. While the color is on a working graph, the graph is ahead
/// of the patches.
#[derive(Clone, Default)]
pub(crate) struct Layer {
    /// What the last step searched, over ancestors that have not changed since.
    searched: Patch,
    /// What the next step must search.
    recent: Patch,
    pending: Option<Box<Pending>>,
    pages: Pages,
    /// The number of own ids.
    ids: u32,
    /// Callers or descendants may hold the ids below this. Pruning renumbers the others.
    pinned: u32,
    /// The color's size less that of its base. As a difference, it stays valid while the base grows
    /// and the color is not visited.
    growth: Growth,
    /// The e-nodes that the color stores.
    nodes: u32,
    /// The version of the rules with which `searched` was searched; 0 for none.
    version: u32,
    /// Counts the changes that the children have to catch up with.
    revision: u32,
    /// The revision of the parent on which the patches fit.
    fits: Option<u32>,
}

/// Ids and names.
impl Layer {
    /// A child of `parent` that adds nothing to it.
    pub fn child_of(parent: &Self) -> Self {
        Self { growth: parent.growth, fits: Some(parent.revision), ..Self::default() }
    }

    pub fn ids(&self) -> u32 {
        self.ids
    }

    /// Must be called before any of the color's ids is given out.
    #[inline]
    pub fn pin(&mut self) {
        self.pinned = self.ids;
    }

    pub(super) fn pinned(&self) -> u32 {
        self.pinned
    }

    #[inline]
    pub fn pages(&self) -> &Pages {
        &self.pages
    }

    #[inline]
    pub fn pages_mut(&mut self) -> &mut Pages {
        &mut self.pages
    }

    #[inline]
    pub(super) fn set_ids(&mut self, count: u32) {
        self.ids = count;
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
}

/// The difference.
impl Layer {
    /// The patch that has been searched, and the recent one.
    #[inline]
    pub fn patches(&self) -> [&Patch; 2] {
        [&self.searched, &self.recent]
    }

    #[inline]
    pub(super) fn patches_mut(&mut self) -> [&mut Patch; 2] {
        [&mut self.searched, &mut self.recent]
    }

    /// A measure of what it costs to enter the color.
    pub fn words(&self) -> usize {
        self.searched.words() + self.recent.words()
    }

    /// Gives each operator the number at its place in `numbers`.
    pub fn renumber(&mut self, numbers: &[Op]) {
        self.searched.renumber(numbers);
        self.recent.renumber(numbers);
    }

    /// Replaces the whole difference by a patch that may repeat what the ancestors know, and
    /// returns the old patches.
    pub fn replace_patches(&mut self, whole: Patch) -> [Patch; 2] {
        self.ids = whole.ids();
        self.pin();
        self.mark_stale();
        self.mark_unsearched();
        [std::mem::take(&mut self.searched), std::mem::replace(&mut self.recent, whole)]
    }

    pub fn has_pending(&self) -> bool {
        self.pending.is_some()
    }

    #[inline]
    pub fn pending_mut(&mut self) -> &mut Pending {
        self.pending.get_or_insert_default()
    }

    pub fn take_pending(&mut self) -> Option<Box<Pending>> {
        self.pending.take()
    }

    pub fn growth(&self) -> Growth {
        self.growth
    }

    pub fn set_growth(&mut self, growth: Growth) {
        self.growth = growth;
    }

    pub fn nodes(&self) -> usize {
        self.nodes as usize
    }

    pub fn count_nodes(&mut self, gained: isize) {
        self.nodes = self.nodes.wrapping_add_signed(gained as i32);
    }
}

/// What is up to date.
impl Layer {
    /// Whether `parent` has changed since this color was last rebuilt on it.
    #[inline]
    pub fn is_stale_on(&self, parent: &Self) -> bool {
        self.fits != Some(parent.revision)
    }

    #[inline]
    pub fn mark_fresh_on(&mut self, parent: &Self) {
        self.fits = Some(parent.revision);
    }

    pub fn mark_stale(&mut self) {
        self.fits = None;
    }

    pub fn mark_children_stale(&mut self) {
        self.revision = self.revision.wrapping_add(1);
    }

    /// The version of the rules with which the color was last searched; 0 for none.
    pub fn searched_version(&self) -> u32 {
        self.version
    }

    pub(super) fn mark_searched(&mut self, version: u32) {
        self.version = version;
    }

    /// Makes the next step search the color's whole difference.
    pub fn mark_unsearched(&mut self) {
        self.version = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_makes_only_the_children_from_before_it_stale() {
        let mut parent = Layer::default();
        let mut earlier = Layer::child_of(&parent);
        parent.mark_children_stale();
        assert!(earlier.is_stale_on(&parent));
        assert!(!Layer::child_of(&parent).is_stale_on(&parent));
        earlier.mark_fresh_on(&parent);
        assert!(!earlier.is_stale_on(&parent));
    }

    #[test]
    fn a_color_can_be_smaller_than_its_base() {
        let growth = Growth::between(Size { classes: 5, nodes: 5 }, Size { classes: 2, nodes: 6 });
        assert_eq!(growth.after(Size { classes: 15, nodes: 25 }), Size { classes: 12, nodes: 26 });
    }
}
