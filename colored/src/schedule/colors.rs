//! Where each color lives, from `branch` to `close`.
//!
//! ```text
//! branch ──> Stored ── enter ──> Entered ── keep ──> Base
//!              ^ ^────── leave ─────┘                  │
//!              └───────────────── evict ───────────────┘
//! ```

use congruence::{Color, ColorTree, Size};
use rustc_hash::FxHashMap;

use super::base::Base;
use crate::layers::layer::{Growth, Layer};
use crate::layers::workspace::Workspace;

/// The number of a base. Another base may get it once this one is gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BaseId(u32);

impl BaseId {
    pub const ROOT: Self = Self(0);
}

#[derive(Clone)]
enum Place {
    /// In its patches, which fit on this base.
    Stored(BaseId, Box<Layer>),
    /// On the working graph of a base, at this height. During a walk, the walk has its layer.
    Entered(BaseId, u32),
    /// At the bottom of a working graph of its own.
    Base(BaseId),
    Closed,
}

#[derive(Clone)]
pub(super) struct Colors<D> {
    /// By color.
    places: Vec<Place>,
    root: Base<D>,
    kept: Vec<Option<Box<Base<D>>>>,
    free: Vec<BaseId>,
    /// For deep colors, the times that `find` has gone through their patches.
    slow_finds: FxHashMap<Color, usize>,
    stored_nodes: usize,
    /// Counts the times that a color has gained something.
    changes: u64,
}

/// Bases.
impl<D: Clone> Colors<D> {
    pub fn new() -> Self {
        Self {
            places: vec![Place::Base(BaseId::ROOT)],
            root: Base::new(Workspace::new()),
            kept: Vec::new(),
            free: Vec::new(),
            slow_finds: FxHashMap::default(),
            stored_nodes: 0,
            changes: 0,
        }
    }

    #[inline]
    pub fn base(&self, id: BaseId) -> &Base<D> {
        match id.0.checked_sub(1) {
            None => &self.root,
            Some(at) => self.kept[at as usize].as_ref().expect("the base exists"),
        }
    }

    #[inline]
    pub fn base_mut(&mut self, id: BaseId) -> &mut Base<D> {
        match id.0.checked_sub(1) {
            None => &mut self.root,
            Some(at) => self.kept[at as usize].as_mut().expect("the base exists"),
        }
    }

    #[inline]
    pub fn workspace(&self, id: BaseId) -> &Workspace<D> {
        self.base(id).workspace()
    }

    #[inline]
    pub fn workspace_mut(&mut self, id: BaseId) -> &mut Workspace<D> {
        self.base_mut(id).workspace_mut()
    }

    pub fn count_kept(&self) -> usize {
        self.kept.len() - self.free.len()
    }

    pub fn base_ids(&self) -> Vec<BaseId> {
        let kept = (1..).zip(&self.kept).filter(|(_, base)| base.is_some());
        std::iter::once(BaseId::ROOT).chain(kept.map(|(id, _)| BaseId(id))).collect()
    }

    pub fn bases_mut(&mut self) -> impl Iterator<Item = &mut Base<D>> {
        std::iter::once(&mut self.root).chain(self.kept.iter_mut().flatten().map(Box::as_mut))
    }

    fn remove_base(&mut self, id: BaseId) -> Box<Base<D>> {
        self.free.push(id);
        self.kept[id.0 as usize - 1].take().expect("the base exists")
    }
}

/// Where a color is.
impl<D: Clone> Colors<D> {
    /// The number of colors that have ever been made.
    pub fn len(&self) -> usize {
        self.places.len()
    }

    #[inline]
    pub fn base_of(&self, color: Color) -> BaseId {
        match self.places[color.index()] {
            Place::Stored(base, _) | Place::Entered(base, _) | Place::Base(base) => base,
            Place::Closed => unreachable!("{color} is closed"),
        }
    }

    #[inline]
    pub fn is_base(&self, color: Color) -> bool {
        matches!(self.places[color.index()], Place::Base(_))
    }

    /// The base and the height of a color that is on a working graph.
    #[inline]
    pub fn level_of(&self, color: Color) -> Option<(BaseId, usize)> {
        match self.places[color.index()] {
            Place::Entered(base, height) => Some((base, height as usize)),
            Place::Base(base) => Some((base, 0)),
            Place::Stored(..) | Place::Closed => None,
        }
    }

    /// The layer of a color that is stored, with its base.
    #[inline]
    pub fn stored_mut(&mut self, color: Color) -> Option<(BaseId, &mut Layer)> {
        match &mut self.places[color.index()] {
            Place::Stored(base, layer) => Some((*base, layer)),
            _ => None,
        }
    }

    /// The layer of a stored color, and the working graph on which it fits.
    #[inline]
    pub fn stored_with_workspace(&mut self, color: Color) -> (&mut Layer, &mut Workspace<D>) {
        let Place::Stored(id, layer) = &mut self.places[color.index()] else {
            unreachable!("{color} is stored")
        };
        let base = match id.0.checked_sub(1) {
            None => &mut self.root,
            Some(at) => self.kept[at as usize].as_mut().expect("the base exists"),
        };
        (layer, base.workspace_mut())
    }

    pub fn stored_layers_mut(&mut self) -> impl Iterator<Item = &mut Layer> {
        self.places.iter_mut().filter_map(|place| match place {
            Place::Stored(_, layer) => Some(&mut **layer),
            _ => None,
        })
    }

    #[inline]
    pub fn layer(&self, color: Color) -> &Layer {
        if let Place::Stored(_, layer) = &self.places[color.index()] {
            return layer;
        }
        let (base, height) = self.level_of(color).expect("the color is open");
        self.workspace(base).levels()[height].layer()
    }

    #[inline]
    pub fn layer_mut(&mut self, color: Color) -> &mut Layer {
        match self.level_of(color) {
            Some((base, height)) => self.workspace_mut(base).level_mut(height).layer_mut(),
            None => self.stored_mut(color).expect("the color is open").1,
        }
    }

    /// `color`, and its descendants that lie on the same base.
    fn on_same_base(&self, tree: &ColorTree, color: Color) -> Vec<Color> {
        let mut colors = vec![color];
        let mut next = 0;
        while let Some(&parent) = colors.get(next) {
            colors.extend(tree.children(parent).filter(|&child| !self.is_base(child)));
            next += 1;
        }
        colors
    }
}

/// Counts.
impl<D: Clone> Colors<D> {
    pub fn size(&self, color: Color) -> Size {
        self.layer(color).growth().after(self.base(self.base_of(color)).size())
    }

    pub fn stored_nodes(&self) -> usize {
        self.stored_nodes
    }

    pub fn changes(&self) -> u64 {
        self.changes
    }

    #[inline]
    pub fn count_gains(&mut self, nodes: isize, changes: u64) {
        self.stored_nodes = self.stored_nodes.wrapping_add_signed(nodes);
        self.changes += changes;
    }

    /// Notes a `find` through the patches of `color`. Says yes to one in every `period`.
    pub fn count_slow_find(&mut self, color: Color, period: usize) -> bool {
        let finds = self.slow_finds.entry(color).or_default();
        *finds += 1;
        *finds >= period && self.slow_finds.remove(&color).is_some()
    }
}

/// The transitions in the diagram at the top of this file.
impl<D: Clone> Colors<D> {
    /// Gives a place to the color that the tree has just made.
    pub fn branch(&mut self, parent: Color, child: Color) {
        let id = self.base_of(parent);
        self.places.push(Place::Stored(id, Layer::child_of(self.layer(parent)).into()));
        let base = self.base_mut(id);
        base.count_members(1);
        base.with_sleeping().1.mark_awake(child);
    }

    /// Takes the layer of a color that is about to lie at `height`. `None` if it lies there already.
    #[inline]
    pub fn take_layer(&mut self, color: Color, height: usize) -> Option<Box<Layer>> {
        let entered = Place::Entered(self.base_of(color), height as u32);
        match std::mem::replace(&mut self.places[color.index()], entered) {
            Place::Stored(_, layer) => Some(layer),
            _ => None,
        }
    }

    #[inline]
    pub fn store(&mut self, color: Color, id: BaseId, layer: Box<Layer>) {
        self.places[color.index()] = Place::Stored(id, layer);
    }

    /// Moves the color at hand on `above`, which is rebuilt, to a copy of that working graph.
    /// Returns the color and the descendants that have moved with it.
    pub fn keep(
        &mut self,
        tree: &ColorTree,
        above: BaseId,
        make_permanent: impl FnOnce(&mut Workspace<D>),
    ) -> Vec<Color> {
        let mut copy = self.workspace(above).clone();
        let color = copy.color();
        self.workspace_mut(above).discard();
        make_permanent(&mut copy);
        let id = self.free.pop().unwrap_or_else(|| {
            self.kept.push(None);
            BaseId(self.kept.len() as u32)
        });
        self.kept[id.0 as usize - 1] = Some(Base::new(copy).into());
        self.places[color.index()] = Place::Base(id);
        self.base_mut(above).count_members(-1);

        let moved = self.on_same_base(tree, color);
        let [old_size, size] = [above, id].map(|id| self.base(id).size());
        for &member in &moved[1..] {
            let layer = self.move_to(member, id);
            layer.set_growth(Growth::between(size, layer.growth().after(old_size)));
        }
        self.base_mut(above).count_members(1 - moved.len() as isize);
        moved
    }

    /// Turns a kept color, which is at hand and rebuilt, into a stale layer on the base of its
    /// parent. Returns the color and the descendants that have moved with it.
    pub fn evict(&mut self, tree: &ColorTree, color: Color) -> Vec<Color> {
        let above = self.base_of(tree.parent(color).expect("the root is not kept"));
        let layer = self.remove_base(self.base_of(color)).into_workspace().into_layer();
        self.store(color, above, layer);
        let moved = self.on_same_base(tree, color);
        for &member in &moved {
            self.move_to(member, above);
        }
        moved
    }

    fn move_to(&mut self, color: Color, id: BaseId) -> &mut Layer {
        self.base_mut(id).count_members(1);
        let Place::Stored(base, layer) = &mut self.places[color.index()] else {
            unreachable!("{color} is on no working graph")
        };
        *base = id;
        layer
    }

    /// Drops a color whose descendants are gone.
    pub fn close(&mut self, color: Color) {
        self.stored_nodes -= self.layer(color).nodes();
        if !self.slow_finds.is_empty() {
            self.slow_finds.remove(&color);
        }
        match std::mem::replace(&mut self.places[color.index()], Place::Closed) {
            Place::Stored(base, _) => self.base_mut(base).count_members(-1),
            Place::Entered(base, _) => {
                self.workspace_mut(base).discard();
                self.base_mut(base).count_members(-1);
            }
            Place::Base(base) => drop(self.remove_base(base)),
            Place::Closed => unreachable!("{color} was open"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layers::ids::Directory;
    use crate::layers::shared::Rows;

    #[test]
    fn descendants_move_with_a_color_that_is_kept_and_evicted() {
        let mut tree = ColorTree::default();
        let mut colors = Colors::<()>::new();
        let mut branch = |parent| {
            let child = tree.branch(parent);
            colors.branch(parent, child);
            child
        };
        let [kept, sibling] = [Color::ROOT; 2].map(&mut branch);
        let child = branch(kept);

        let layer = colors.take_layer(kept, 1).unwrap();
        colors.workspace_mut(BaseId::ROOT).enter(kept, layer, Rows::Distinct);
        let moved =
            colors.keep(&tree, BaseId::ROOT, |copy| copy.make_permanent(&Directory::default()));
        assert_eq!(moved, [kept, child]);
        let id = colors.base_of(kept);
        assert_eq!([child, sibling].map(|color| colors.base_of(color)), [id, BaseId::ROOT]);
        assert_eq!([BaseId::ROOT, id].map(|id| colors.base(id).members()), [1, 1]);

        assert_eq!(colors.evict(&tree, kept), [kept, child]);
        assert_eq!((colors.count_kept(), colors.base(BaseId::ROOT).members()), (0, 3));
        assert!(colors.layer(kept).is_stale_on(colors.layer(Color::ROOT)));
    }
}
