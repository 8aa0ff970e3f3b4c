//! Where each color lives, from `branch` to `close`.
//!
//! ```text
//! branch ──> Stored ── enter ──> Entered ── keep ──> Base
//!              ^ ^────── leave ─────┘                  │
//!              └───────────────── evict ───────────────┘
//! ```

use congruence::{Color, ColorTree};

use super::Schedule;
use super::bases::BaseId;
use crate::layers::layer::Layer;

#[derive(Clone)]
pub(super) enum Place {
    /// In its patches, which fit on this base.
    Stored(BaseId, Box<Layer>),
    /// On the working graph of a base, at this height. During a walk, the walk has its layer.
    Entered(BaseId, u32),
    /// At the bottom of a working graph of its own.
    Base(BaseId),
    Closed,
}

impl<D: Clone> Schedule<D> {
    #[inline]
    pub(super) fn base_of(&self, color: Color) -> BaseId {
        match self.places[color.index()] {
            Place::Stored(base, _) | Place::Entered(base, _) | Place::Base(base) => base,
            Place::Closed => unreachable!("{color} is closed"),
        }
    }

    #[inline]
    pub(super) fn is_base(&self, color: Color) -> bool {
        matches!(self.places[color.index()], Place::Base(_))
    }

    /// The base and the height of a color that is on a working graph.
    #[inline]
    pub(super) fn level_of(&self, color: Color) -> Option<(BaseId, usize)> {
        match self.places[color.index()] {
            Place::Entered(base, height) => Some((base, height as usize)),
            Place::Base(base) => Some((base, 0)),
            Place::Stored(..) | Place::Closed => None,
        }
    }

    #[inline]
    pub fn layer(&self, color: Color) -> &Layer {
        if let Place::Stored(_, layer) = &self.places[color.index()] {
            return layer;
        }
        let (base, height) = self.level_of(color).expect("the color is open");
        &self.bases[base].workspace.levels()[height].layer
    }

    #[inline]
    pub(super) fn layer_mut(&mut self, color: Color) -> &mut Layer {
        if let Some((base, height)) = self.level_of(color) {
            return &mut self.bases[base].workspace.level_mut(height).layer;
        }
        match &mut self.places[color.index()] {
            Place::Stored(_, layer) => layer,
            _ => unreachable!("{color} is closed"),
        }
    }

    /// Takes the layer of a stored color, which is about to lie at `height`.
    #[inline]
    pub(super) fn take_layer(&mut self, color: Color, height: usize) -> Option<Box<Layer>> {
        let entered = Place::Entered(self.base_of(color), height as u32);
        match std::mem::replace(&mut self.places[color.index()], entered) {
            Place::Stored(_, layer) => Some(layer),
            _ => None,
        }
    }

    /// `color`, and its descendants that lie on the same base.
    pub(super) fn on_same_base(&self, tree: &ColorTree, color: Color) -> Vec<Color> {
        let (mut colors, mut next) = (vec![color], 0);
        while let Some(&parent) = colors.get(next) {
            colors.extend(tree.children(parent).filter(|&child| !self.is_base(child)));
            next += 1;
        }
        colors
    }

    /// Gives a place to the color that the tree has just made.
    pub fn branch(&mut self, tree: &ColorTree, parent: Color, child: Color) {
        let id = self.base_of(parent);
        self.places.push(Place::Stored(id, Layer::below(self.layer(parent)).into()));
        self.agenda.request_step(child);
        let base = &mut self.bases[id];
        base.colors += 1;
        if let Some(watch) = &mut base.watch {
            watch.wake(child);
        }
        if self.contradictions.contains(parent) {
            self.refute(tree, child);
        }
    }

    /// Drops the colors that the tree has just closed, which are in depth-first order.
    pub fn close(&mut self, tree: &ColorTree, closed: &[Color]) {
        // From the leaves up, so that each is on top when it goes.
        for &color in closed.iter().rev() {
            self.stored_nodes -= self.layer(color).nodes as usize;
            self.agenda.close(color);
            self.contradictions.close(color);
            match std::mem::replace(&mut self.places[color.index()], Place::Closed) {
                Place::Stored(base, _) => self.bases[base].colors -= 1,
                Place::Entered(base, _) => {
                    self.bases[base].workspace.discard();
                    self.bases[base].colors -= 1;
                }
                Place::Base(base) => drop(self.remove_base(tree, base)),
                Place::Closed => unreachable!("{color} was open"),
            }
        }
    }
}
