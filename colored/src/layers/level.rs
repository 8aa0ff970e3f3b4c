//! A color while it lies on a working graph.

use congruence::Color;

use super::calls::CallMark;
use super::layer::Layer;
use super::memo::{MatchCounts, Memo, Moment};
use super::patch::Patch;
use crate::graph::Mark;

/// Which of the layer's patches agree with the graph. The others are written when the color is left.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Written {
    Both,
    Searched,
    Neither,
}

#[derive(Clone)]
pub(crate) struct Level {
    color: Color,
    layer: Box<Layer>,
    start: Moment,
    first_call: CallMark,
    searched: Mark,
    rebuilt: Moment,
    is_dirty: bool,
    written: Written,
    assumed: usize,
    memo: Memo,
}

impl Level {
    /// `searched` is where the layer's first patch ends on the graph.
    #[inline]
    pub(super) fn new(
        color: Color,
        layer: Box<Layer>,
        (start, first_call): (Moment, CallMark),
        searched: Mark,
    ) -> Self {
        Self {
            color,
            layer,
            start,
            first_call,
            searched,
            rebuilt: start,
            is_dirty: false,
            written: Written::Both,
            assumed: 0,
            memo: Memo::default(),
        }
    }

    /// The bottom of a working graph.
    pub(super) fn base(color: Color, layer: Box<Layer>) -> Self {
        Self::new(color, layer, Default::default(), Mark::default())
    }

    #[inline]
    pub fn color(&self) -> Color {
        self.color
    }

    #[inline]
    pub fn layer(&self) -> &Layer {
        &self.layer
    }

    #[inline]
    pub fn layer_mut(&mut self) -> &mut Layer {
        &mut self.layer
    }

    #[inline]
    pub(super) fn into_layer(self) -> Box<Layer> {
        self.layer
    }

    pub fn memo(&self) -> &Memo {
        &self.memo
    }

    pub fn memo_mut(&mut self) -> &mut Memo {
        &mut self.memo
    }

    /// Where the color's difference begins.
    #[inline]
    pub fn start(&self) -> &Moment {
        &self.start
    }

    /// Where its calls begin in the table of calls.
    #[inline]
    pub fn first_call(&self) -> CallMark {
        self.first_call
    }

    /// A step has searched the color up to here.
    #[inline]
    pub fn searched(&self) -> &Mark {
        &self.searched
    }

    /// The analysis has run up to here, and the schedule knows of the changes.
    #[inline]
    pub fn rebuilt(&self) -> &Moment {
        &self.rebuilt
    }

    /// Whether the color may have changed since it was rebuilt. Only the color at hand can have.
    #[inline]
    pub fn is_dirty(&self) -> bool {
        self.is_dirty
    }

    #[inline]
    pub(super) fn written(&self) -> Written {
        self.written
    }

    /// How many of the data that the color assumes are in the store.
    pub fn assumed(&self) -> usize {
        self.assumed
    }

    pub fn count_assumed(&mut self, more: usize) {
        self.assumed += more;
    }

    /// Whether the table has all calls of the color as it is now.
    pub fn has_all_calls(&self, version: u32) -> bool {
        self.memo.asked_up_to(version) == Some(self.rebuilt)
    }

    /// The counts of the color as it is now.
    pub fn current_counts(&self, version: u32) -> Option<&MatchCounts> {
        self.memo.counts_at(version, self.rebuilt)
    }

    #[inline]
    pub fn mark_dirty(&mut self) {
        self.is_dirty = true;
    }

    /// Notes a rebuild that has found no change.
    #[inline]
    pub fn mark_clean(&mut self) {
        self.is_dirty = false;
    }

    #[inline]
    pub fn mark_rebuilt(&mut self, now: Moment) {
        self.rebuilt = now;
        self.is_dirty = false;
    }

    /// Notes that the graph has more than the patches, and that the children must catch up.
    #[inline]
    pub fn mark_changed(&mut self) {
        if self.written == Written::Both {
            *self.layer.patches_mut()[1] = Patch::default();
            self.written = Written::Searched;
        }
        self.layer.mark_children_stale();
    }

    /// Notes that a step has searched all of the color.
    #[inline]
    pub fn mark_searched(&mut self, version: u32) {
        self.layer.mark_searched(version);
        if self.searched == self.rebuilt.graph {
            return;
        }
        self.searched = self.rebuilt.graph;
        let [searched, recent] = self.layer.patches_mut();
        let recent = std::mem::take(recent);
        if self.written == Written::Both && searched.is_empty() {
            *searched = recent;
        } else {
            *searched = Patch::default();
            self.written = Written::Neither;
        }
    }

    /// Notes that the color lies on other ancestors than its patches were written and searched for.
    #[inline]
    pub fn mark_refitted(&mut self) {
        for patch in self.layer.patches_mut() {
            *patch = Patch::default();
        }
        self.searched = self.start.graph;
        self.written = Written::Searched;
        self.layer.mark_children_stale();
    }
}
