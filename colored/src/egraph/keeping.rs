//! Gives a working graph of its own to a color that is entered again and again.
//!
//! A kept color is in effect a clone, which adopts what its ancestors gain. A change or a query in
//! it then costs only itself. It is kept once its visits have cost as much as the copy, and evicted
//! once its ancestors have cost it as much, so neither choice loses more than a constant factor.

use congruence::Color;
use egg::Language;

use super::base::{Base, Upkeep};
use super::{ColoredEGraph, layer_mut};
use crate::analysis::Analysis;
use crate::graph::Slot;
use crate::layers::layer::{BaseId, Growth};
use crate::layers::patch::Patch;

/// A visit for a change of the user's counts this much, and one for a step or an ancestor counts 1.
/// Saturating takes a few dozen visits, and must not make every color a clone.
const OWN_CHANGE: u8 = 4;
const ENOUGH_VISITS: u8 = 96;

/// Visiting a descendant costs about as much as laying this many words.
const WORDS_PER_COLOR: usize = 8;

/// A cheaper visit is not worth saving.
const MIN_WORDS: usize = 32;

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Sets the most bytes that may go to working graphs for colors that are entered again and
    /// again. The default is 256 MiB. With 0, every visit lays the color's difference on the root.
    pub fn set_keeping_budget(&mut self, bytes: usize) {
        self.keeping.budget = bytes;
        if self.bases.kept().map(|(_, base)| base.upkeep.bytes).sum::<usize>() > bytes {
            let was_clean = self.is_clean();
            self.evict_below(Color::ROOT);
            if was_clean {
                self.rebuild();
            }
        }
    }

    /// For tests: keeps colors and lets them sleep at the first chance. No part of the interface.
    #[doc(hidden)]
    pub fn __be_eager(&mut self) {
        self.keeping.is_eager = true;
    }

    /// For tests: how many colors are kept, and how many sleep. No part of the interface.
    #[doc(hidden)]
    pub fn __kept_and_watched(&self) -> (usize, usize) {
        (
            self.bases.kept().count(),
            self.layers.iter().flatten().filter(|layer| layer.is_watched).count(),
        )
    }

    /// Notes that a change has cost a visit to `color` and to its `span - 1` descendants.
    pub(super) fn charge(&mut self, color: Color, span: u32, is_own_change: bool) {
        let layer = layer_mut(&mut self.layers, color);
        let (words, is_eager) =
            (layer.words() + WORDS_PER_COLOR * span as usize, self.keeping.is_eager);
        if words < MIN_WORDS && !is_eager {
            return;
        }
        layer.spent = layer.spent.saturating_add(words.try_into().unwrap_or(u32::MAX));
        layer.visits = layer.visits.saturating_add(if is_own_change { OWN_CHANGE } else { 1 });
        if layer.visits >= if is_eager { OWN_CHANGE + 4 } else { ENOUGH_VISITS } {
            let bytes = self.bases[layer.base].workspace().footprint();
            if self.keeping.has_earned(layer.spent as usize, bytes) {
                (layer.spent, layer.visits) = (0, 0);
                self.keeping.candidates.push(color);
            }
        }
    }

    /// Keeps the candidates that fit. The e-graph must be rebuilt, and may need that again.
    pub(super) fn keep_candidates(&mut self) {
        while let Some(color) = self.keeping.candidates.pop() {
            // A color that inherits the answers of closures must lie on the root to be asked.
            let may_be_kept = !self.is_monochrome() && !self.rules.closures_in_use().0;
            if may_be_kept && self.is_open(color) && !self.is_base(color) && self.make_room(color) {
                self.keep(color);
            }
            if !self.is_clean() {
                return;
            }
        }
    }

    /// Says whether `color` can be kept now. If it has to evict others first, it asks again later.
    fn make_room(&mut self, color: Color) -> bool {
        let above = self.layer(color).base;
        let bytes = self.bases[above].workspace().footprint();
        let kept = || self.bases.kept().map(|(_, base)| (base.upkeep, base.color));
        if kept().map(|(upkeep, _)| upkeep.bytes).sum::<usize>() + bytes > self.keeping.budget
            || self.bases.is_full()
        {
            let idle_after = 16 * kept().count() as u64 + 256;
            let coldest = kept().map(|(upkeep, color)| (upkeep.last_changed, color)).min();
            coldest
                .filter(|&(last, _)| last + idle_after < self.keeping.clock)
                .inspect(|&(_, cold)| self.evict(cold));
        } else {
            self.evict_below(color);
            if self.is_clean() {
                return true;
            }
        }
        self.keeping.candidates.extend((!self.is_clean()).then_some(color));
        false
    }

    fn keep(&mut self, color: Color) {
        let (above, size) = (self.layer(color).base, self.size(color));
        self.unwatch(color);
        let base_size = self.bases[above].size;
        let workspace = self.bases[above].settled_workspace();
        workspace.go_to(&self.shared, &self.layers, color);
        let mut copy = workspace.clone();
        workspace.leave();
        let own = Slot::range(copy.start().rows..copy.graph.end());
        let nodes = own.filter(|&row| copy.graph.is_live(row)).count();
        copy.make_permanent(&self.shared.directory);
        // Its arrays double with their next row.
        let (bytes, credit) = (2 * copy.footprint(), copy.graph.end().index());
        let upkeep = Upkeep { above, nodes, bytes, credit, last_changed: self.keeping.clock };
        let mut base = Base::new(color, copy);
        base.upkeep = upkeep;
        let id = self.bases.insert(base);
        self.bases[above].kept.push(id);
        for member in self.shared.tree.subtree(color) {
            let layer = layer_mut(&mut self.layers, member);
            (layer.base, layer.growth) = (id, Growth::between(size, layer.growth.after(base_size)));
            // No walk from above reaches these any more.
            let is_top = member == color || self.shared.tree.parent(member) == Some(color);
            if is_top {
                layer.queued_for_step = true;
                self.step_queue.push(member);
            }
        }
        let layer = layer_mut(&mut self.layers, color);
        self.colored_nodes = self.colored_nodes + nodes - layer.stored_nodes();
        (layer.settled, layer.recent, layer.is_watched) = Default::default();
        // The copy knows the ids of its ancestors as they are now.
        for ancestor in
            self.shared.tree.lineage(color).take_while(|&c| c != self.bases[above].color)
        {
            let layer = layer_mut(&mut self.layers, ancestor);
            layer.pinned = layer.ids;
        }
    }

    pub(super) fn drop_base(&mut self, id: BaseId) -> Box<Base<N::Data>> {
        let base = self.bases.remove(id);
        self.colored_nodes -= base.upkeep.nodes;
        if self.bases.get(base.upkeep.above).is_some() {
            self.bases[base.upkeep.above].kept.retain(|&other| other != id);
        }
        base
    }

    /// Evicts the kept descendants of `color`.
    pub(super) fn evict_below(&mut self, color: Color) {
        if self.bases.has_kept() && self.shared.tree.children(color).next().is_some() {
            let kept =
                self.bases[self.layer(color).base].kept.iter().map(|&id| self.bases[id].color);
            let below: Vec<Color> =
                kept.filter(|&kept| self.shared.tree.inherits(kept, color)).collect();
            below.into_iter().for_each(|kept| self.evict(kept));
        }
    }

    /// If `color` is kept, turns it and its kept descendants back into patches, to be rebuilt.
    pub(super) fn evict(&mut self, color: Color) {
        if color == Color::ROOT || !self.is_base(color) {
            return;
        }
        let above = self.bases[self.layer(color).base].upkeep.above;
        let members: Vec<Color> = self.shared.tree.subtree(color).collect();
        for member in members {
            let id = self.layer(member).base;
            if self.bases.get(id).is_some_and(|base| base.color == member) {
                let mut base = self.drop_base(id);
                base.workspace().retreat_toward(&self.shared.tree, member);
                let layer = layer_mut(&mut self.layers, member);
                (layer.settled, layer.recent) = (Patch::default(), base.workspace().dump());
                layer.pinned = layer.ids;
            }
            let layer = layer_mut(&mut self.layers, member);
            (layer.base, layer.is_watched) = (above, false);
        }
        let base = &mut self.bases[above];
        if let Some(watch) =
            base.watch.as_mut().filter(|_| self.shared.tree.parent(color) == Some(base.color))
        {
            watch.unwatched.push(color);
        }
        self.touch(color).is_stale = true;
    }
}
