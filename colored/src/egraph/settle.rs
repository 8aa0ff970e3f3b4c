//! Brings the bases up to date, and wakes the colors that their changes affect.

use congruence::Color;
use egg::Language;

use super::{ColoredEGraph, layer_mut};
use crate::analysis::Analysis;
use crate::graph::Slot;
use crate::layers::layer::BaseId;
use crate::layers::workspace::Delta;
use crate::matching::probe;

/// With fewer children, waking them all costs less than a watch list.
const MIN_WATCHED: usize = 16;

/// Finding out whom to wake may take this many steps for each color that might be spared.
const STEPS_PER_SLEEPER: usize = 16;

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Settles every base that has changed, from the top down.
    pub(super) fn settle_bases(&mut self) {
        if !self.bases.has_kept() {
            if self.layer(Color::ROOT).queued_for_rebuild {
                self.settle(BaseId::ROOT);
            }
            return;
        }
        let mut changed = Vec::new();
        for at in 0..self.rebuild_queue.len() {
            let color = self.rebuild_queue[at];
            if self.is_open(color) && self.is_base(color) {
                changed.push((self.shared.tree.depth(color), color));
            } else if self.is_open(color) && self.layer(color).pending.is_some() {
                // Only a base passes on what it gains.
                self.evict_below(color);
            }
        }
        changed.sort_unstable();
        for (_, color) in changed {
            let is_due = self.is_base(color) && self.layer(color).queued_for_rebuild;
            let mut waiting = Vec::from_iter(is_due.then(|| self.layer(color).base));
            while let Some(id) = waiting.pop() {
                let Some(delta) = self.settle(id) else { continue };
                for below in self.bases[id].kept.clone() {
                    waiting.extend(self.feed(below, &delta).then_some(below));
                }
            }
        }
    }

    /// Gives a kept color what its base has gained, or evicts it. Says whether it is still kept.
    fn feed(&mut self, id: BaseId, delta: &Delta) -> bool {
        let base = &mut self.bases[id];
        let color = base.color;
        let Some(credit) = base.upkeep.credit.checked_sub(delta.len()) else {
            self.evict(color);
            return false;
        };
        base.upkeep.credit = credit;
        let workspace = base.settled_workspace();
        workspace.retreat_toward(&self.shared.tree, color);
        workspace.adopt(&self.shared.directory, delta);
        self.queue(color);
        true
    }

    /// Returns what the kept colors below must adopt.
    fn settle(&mut self, id: BaseId) -> Option<Delta> {
        let base = &mut self.bases[id];
        let (color, has_kept, mut upkeep) = (base.color, !base.kept.is_empty(), base.upkeep);
        let (layer, (workspace, history, _)) = (layer_mut(&mut self.layers, color), base.parts());
        layer.queued_for_rebuild = false;
        self.keeping.clock += 1;
        workspace.retreat_toward(&self.shared.tree, color);
        if let Some(pending) = layer.pending.take() {
            let before = workspace.graph.mark();
            workspace.expect_pending(layer);
            workspace.replay_pending(&pending);
            self.changes += u64::from(workspace.graph.grew_since(&before));
            (upkeep.credit, upkeep.last_changed) =
                (workspace.graph.end().index(), self.keeping.clock);
        }
        workspace.analyse(&self.shared, layer);
        layer.pinned = layer.ids;
        let (graph, since) = (&workspace.graph, history.absorbed);
        let delta = has_kept.then(|| workspace.delta(&since)).filter(|delta| delta.len() > 0);
        if id == BaseId::ROOT {
            self.calls.absorb(graph, &since, workspace.changed_data());
        } else {
            let is_own = |row: &Slot| !graph.is_adopted(*row);
            let added = Slot::range(since.rows..graph.end())
                .filter(|row| is_own(row) && graph.is_live(*row))
                .count();
            let mut died: Vec<Slot> = graph
                .retired_since(&since)
                .filter(|row| is_own(row) && *row < since.rows && !graph.is_live(*row))
                .collect();
            died.sort_unstable();
            died.dedup();
            self.colored_nodes = self.colored_nodes + added - died.len();
            upkeep.nodes = upkeep.nodes + added - died.len();
            upkeep.bytes = upkeep.bytes.max(workspace.footprint());
        }
        let has_changed = graph.grew_since(&since) || !workspace.changed_data().is_empty();
        (base.size, base.upkeep) = (graph.size(), upkeep);
        if has_changed && !self.caught_up.is_empty() {
            self.caught_up = Default::default();
        }
        if has_changed && self.shared.tree.children(color).next().is_some() {
            self.wake_children(id);
        }
        let (workspace, history, _) = self.bases[id].parts();
        history.absorb(workspace);
        delta
    }

    fn wake_children(&mut self, id: BaseId) {
        let may_sleep = !self.is_monochrome() && !self.rules.closures_in_use().0;
        let base = &mut self.bases[id];
        let (color, small_changes, (workspace, history, watch)) =
            (base.color, base.small_changes, base.parts());
        let mut next_small_changes = small_changes;
        let (graph, since) = (&workspace.graph, &history.absorbed);
        let woken =
            watch.as_mut().filter(|watch| may_sleep && !watch.is_worn()).and_then(|watch| {
                let mut budget = STEPS_PER_SLEEPER * (watch.len() + 16);
                let rows = watch.note_changes(
                    graph,
                    since,
                    N::ACTIVE.then(|| workspace.changed_data()),
                    budget,
                )?;
                let rules = (&*self.rules.active.plain, &self.rules.queries[..]);
                probe(graph, &rows, rules, &mut budget, &mut |read| watch.note(graph, read))?;
                Some(std::mem::take(&mut watch.unwatched))
            });
        let woken = woken.unwrap_or_else(|| {
            let mut children: Vec<Color> = self.shared.tree.children(color).collect();
            children.reverse();
            let changes =
                graph.touches_since(since).len() + graph.end().index() - since.rows.index();
            let is_small = self.keeping.is_eager
                || (children.len() >= MIN_WATCHED && changes <= children.len());
            next_small_changes =
                if is_small && may_sleep && watch.is_none() { small_changes + 1 } else { 0 };
            *watch = (next_small_changes >= if self.keeping.is_eager { 1 } else { 2 })
                .then(Box::default);
            children
        });
        base.small_changes = next_small_changes;
        for child in woken {
            if self.is_open(child) && self.layer(child).base == id {
                let layer = self.queue(child);
                (layer.is_stale, layer.is_watched) = (true, false);
            }
        }
    }
}
