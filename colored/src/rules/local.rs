//! The rules that hold only in one color and its descendants.

use congruence::{Color, ColorTree};
use rustc_hash::FxHashMap;

/// What each color owns, such that finding all that a color inherits does not cost its depth.
#[derive(Clone)]
pub(super) struct Owned<T> {
    by_owner: FxHashMap<Color, T>,
    /// For each open color that is an owner or lies below one, the nearest.
    nearest: FxHashMap<Color, Color>,
}

impl<T> Default for Owned<T> {
    fn default() -> Self {
        Self { by_owner: FxHashMap::default(), nearest: FxHashMap::default() }
    }
}

impl<T> Owned<T> {
    pub fn is_owner(&self, color: Color) -> bool {
        self.by_owner.contains_key(&color)
    }

    /// Whether `color` or an ancestor owns something.
    #[inline]
    pub fn reaches(&self, color: Color) -> bool {
        !self.nearest.is_empty() && self.nearest.contains_key(&color)
    }

    /// Gives `value` to `color`, in place of what it had.
    pub fn insert(&mut self, tree: &ColorTree, color: Color, value: T) {
        if self.by_owner.insert(color, value).is_none() {
            let mut stack = vec![color];
            while let Some(member) = stack.pop() {
                self.nearest.insert(member, color);
                stack.extend(tree.children(member).filter(|&child| !self.is_owner(child)));
            }
        }
    }

    pub fn get(&self, color: Color) -> Option<&T> {
        self.by_owner.get(&color)
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.by_owner.values_mut()
    }

    pub fn branch(&mut self, parent: Color, child: Color) {
        if let Some(&owner) = self.nearest.get(&parent) {
            self.nearest.insert(child, owner);
        }
    }

    pub fn close(&mut self, color: Color) -> Option<T> {
        self.nearest.remove(&color);
        self.by_owner.remove(&color)
    }

    /// What `color` and its ancestors own, nearest first.
    #[inline]
    pub fn inherited<'a>(
        &'a self,
        tree: &'a ColorTree,
        color: Color,
    ) -> impl Iterator<Item = (Color, &'a T)> {
        let next = |&owner: &Color| self.nearest.get(&tree.parent(owner)?).copied();
        let owners = std::iter::successors(self.nearest.get(&color).copied(), next);
        owners.map(|owner| (owner, &self.by_owner[&owner]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_color_inherits_from_owners_that_came_before_or_after_it() {
        let mut tree = ColorTree::default();
        let mut owned = Owned::default();
        let top = tree.branch(Color::ROOT);
        let middle = tree.branch(top);
        let low = tree.branch(middle);
        owned.insert(&tree, low, "low");
        owned.insert(&tree, top, "top");
        let late = tree.branch(low);
        owned.branch(low, late);
        let values = |color| owned.inherited(&tree, color).map(|it| *it.1).collect::<Vec<_>>();
        assert_eq!(values(late), ["low", "top"]);
        assert_eq!(values(middle), ["top"]);
        assert!(values(Color::ROOT).is_empty());
    }
}
