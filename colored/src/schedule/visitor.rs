//! Entering and rebuilding one color on one working graph. Any thread can do it.

use congruence::Color;
use egg::Language;
use rustc_hash::FxHashSet;

use super::Context;
use super::keys::{Key, keys_of_level, keys_of_reads};
use crate::analysis::{Analysis, Propagation};
use crate::graph::operators::Op;
use crate::graph::{Mark, Slot};
use crate::layers::delta::Delta;
use crate::layers::layer::Layer;
use crate::layers::level::Moment;
use crate::layers::shared::Rows;
use crate::layers::workspace::Workspace;

/// What visits have done that concerns more than their own colors.
#[derive(Clone, Default)]
pub(super) struct Report {
    /// The e-nodes that they store more than before.
    pub nodes: isize,
    pub changes: u64,
    pub keys: Vec<(Key, Color)>,
    pub events: Vec<(Color, Event)>,
}

#[derive(Clone)]
pub(super) enum Event {
    /// It has changed, and the watch has it as it was.
    Woke,
    Clashed,
    /// It has gained something that its kept descendants lack.
    Gained(std::sync::Arc<Delta>),
    /// Its visits have cost more than keeping it would.
    Earned,
}

impl Report {
    pub fn add(&mut self, other: Self) {
        self.nodes += other.nodes;
        self.changes += other.changes;
        self.keys.extend(other.keys);
        self.events.extend(other.events);
    }
}

/// What entering a color has found.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub was_stale: bool,
    pub had_pending: bool,
}

pub(super) struct Visitor<'a, L: Language, N: Analysis<L>> {
    pub context: &'a Context<'a, L, N>,
    pub workspace: &'a mut Workspace<N::Data>,
    pub report: &'a mut Report,
}

impl<L: Language, N: Analysis<L>> Visitor<'_, L, N> {
    /// Enters a child of the color at hand, and rebuilds it.
    pub fn enter(&mut self, color: Color, mut layer: Box<Layer>) -> Entry {
        let (shared, parent) = (self.context.shared, self.workspace.top().layer.freshness);
        let (was_stale, pending) = (layer.freshness.is_stale(parent), layer.pending.take());
        layer.freshness.set_fresh(parent);
        let rows = if was_stale { Rows::MayRepeat } else { shared.rebuilt_rows() };
        self.workspace.enter(color, layer, rows);
        Propagation::new(shared, self.workspace).follow_all();
        if was_stale {
            self.refit();
        } else {
            // `modify` has had its say, and the patches hold what it did.
            self.workspace.data.skip_modify();
        }
        self.workspace.top_mut().rebuilt = self.workspace.now();
        if let Some(pending) = &pending {
            self.workspace.replay_pending(pending);
        }
        if was_stale || pending.is_some() {
            self.rebuild();
        }
        if was_stale && self.workspace.log.is_some() {
            self.list_levels();
            self.workspace.top_mut().layer.is_asleep = true;
        }
        #[cfg(debug_assertions)]
        self.workspace.graph.check_invariants();
        Entry { was_stale, had_pending: pending.is_some() }
    }

    /// Takes stock of a color that has been laid on ancestors which have changed.
    fn refit(&mut self) {
        let growth = self.workspace.growth();
        let level = self.workspace.top_mut();
        level.set_unsearched();
        level.layer.freshness.set_children_stale();
        (level.layer.growth, level.layer.is_asleep) = (growth, false);
        self.report.nodes -= std::mem::take(&mut level.layer.nodes) as isize;
        let start = level.start.graph;
        self.take_stock(&start);
    }

    /// Counts the e-nodes that the color at hand has gained since a mark, and looks for a clash.
    fn take_stock(&mut self, since: &Mark) {
        let gained = self.nodes_gained(since);
        if self.workspace.graph.clashed_since(since) {
            self.report.events.push((self.workspace.color(), Event::Clashed));
        }
        self.report.nodes += gained;
        let layer = &mut self.workspace.top_mut().layer;
        layer.nodes = layer.nodes.wrapping_add_signed(gained as i32);
    }

    fn nodes_gained(&self, since: &Mark) -> isize {
        let (graph, level) = (&self.workspace.graph, self.workspace.top());
        if level.color == Color::ROOT {
            return graph.size().nodes as isize - level.layer.nodes as isize;
        }
        let (first, is_base) = (level.start.graph.rows, self.workspace.height() == 0);
        let is_own = |row: Slot| row >= first && !(is_base && graph.is_adopted(row));
        let is_node = |row: &Slot| graph.op(*row) >= Op::FIRST;
        let added = Slot::range(since.rows..graph.end()).filter(is_node);
        if !self.context.shared.prunes() {
            return added.filter(|&row| is_own(row)).count() as isize;
        }
        // The size also counts the rows of ancestors that have died or have been adopted.
        let died = graph.died_since(since).filter(|&row| !is_own(row)).filter(is_node).count();
        let adopted = if is_base { added.filter(|&row| !is_own(row)).count() } else { 0 };
        (graph.size().nodes + died) as isize - (since.size.nodes + adopted) as isize
    }

    /// Runs the analysis in the color at hand. If the color has changed, says since when.
    pub fn rebuild(&mut self) -> Option<Moment> {
        self.context.budget.analyse(self.context.shared, self.workspace);
        let (color, since) = (self.workspace.color(), self.workspace.top().rebuilt);
        let now = self.workspace.now();
        self.workspace.top_mut().is_dirty = false;
        let grew =
            self.workspace.graph.grew_since(&since.graph) || now.graph.rows != since.graph.rows;
        if !grew && self.workspace.data.changed_since(since.data).is_empty() {
            return None;
        }
        self.take_stock(&since.graph);
        self.report.changes += 1;
        if grew && self.workspace.top().layer.kept_below > 0 {
            let delta = self.workspace.delta(&since.graph);
            self.report.events.push((color, Event::Gained(delta.into())));
        }
        let (growth, is_base) = (self.workspace.growth(), self.workspace.height() == 0);
        let level = self.workspace.top_mut();
        level.rebuilt = now;
        if !is_base {
            level.set_changed();
            level.layer.growth = growth;
            level.layer.freshness.set_children_stale();
            if std::mem::take(&mut level.layer.is_asleep) {
                self.report.events.push((color, Event::Woke));
            }
        } else if let Some(mut journal) = self.context.shared.journal() {
            let operators = &self.context.shared.operators;
            self.workspace.witness_since(&mut journal.terms, operators, since.graph.rows);
        }
        Some(since)
    }

    /// Lists what the color at hand changes. Its keys speak of classes as its ancestors have
    /// labelled them this time, so those are listed with it.
    fn list_levels(&mut self) {
        let levels = self.workspace.levels();
        let first = levels.iter().rposition(|level| level.is_listed).unwrap_or(0) + 1;
        for height in first..levels.len() {
            let color = self.workspace.levels()[height].color;
            // Most keys come many times, and the report holds those of all colors at once.
            let mut keys = FxHashSet::default();
            keys_of_level(self.workspace, height, |key| _ = keys.insert(key));
            self.report.keys.extend(keys.into_iter().map(|key| (key, color)));
            if self.context.rules.has_own_rules(color) {
                self.report.keys.push((Key::Always, color));
            }
            self.workspace.level_mut(height).is_listed = true;
        }
    }

    /// Lists the color at hand under what its closures have just read.
    pub fn list_reads(&mut self) {
        let Some(log) = self.workspace.log.as_mut().map(std::mem::take) else { return };
        if log.calls().next().is_some() {
            self.list_levels();
            let (color, base_end) =
                (self.workspace.color(), self.workspace.levels()[1].start.graph.rows);
            keys_of_reads(&log, base_end, |key| self.report.keys.push((key, color)));
        }
    }
}
