//! Plans the walks of a pass below one base, and books what they did.

use congruence::Color;
use egg::Language;
use rustc_hash::FxHashSet;

use super::walk::{Report, Task, Walker};
use super::{ColoredEGraph, layer_mut};
use crate::analysis::Analysis;
use crate::graph::memory::reserve;
use crate::layers::layer::BaseId;
use crate::matching::QueryId;
use crate::rules::limits::Limits;
use crate::rules::matches::{Matches, Tally};
use crate::rules::step::{Role, Step};

/// About as many rows are copied for a new thread as one color costs to visit.
const ROWS_PER_COLOR: usize = 100;

/// Several pieces for each thread even out subtrees of unequal cost.
const PIECES_PER_THREAD: usize = 16;

/// What a pass is to do, and what the steps of one run hand on to each other.
#[derive(Default)]
pub(crate) struct Pass {
    /// The rules beyond the e-graph's own.
    pub guests: Vec<QueryId>,
    /// If given, only these colors and their descendants step. The e-graph must then be rebuilt.
    pub tops: Option<Vec<Color>>,
    /// These colors and their descendants do not step. The same holds.
    pub stopped: FxHashSet<Color>,
    pub limits: Limits,
    pub tally: Tally,
    /// The colors that the last step changed or left unfinished.
    pub changed: Vec<Color>,
    /// The colors that took no step, because it would have added too many terms.
    pub overflowed: Vec<Color>,
    pub(super) is_step: bool,
    pub(super) has_closures: bool,
    /// The walk to the tops begins below this color, and the root is not searched.
    pub(super) start: Option<Color>,
    pub(super) matches: Matches,
    /// The matches of the base are not all that it has.
    pub(super) lacks_inherited: bool,
    pub(super) spare_steps: usize,
    pub(super) lead: usize,
    /// The leaves that have taken every step of the run, and are not saturated.
    pub(super) ahead: Vec<Color>,
    /// The colors that are due for a step, and were left out of this one.
    pub(super) deferred: Vec<Color>,
    /// The colors that have gained something which kept descendants would lack.
    pub(super) gainers: Vec<Color>,
}

impl Pass {
    pub(super) fn starts_at_root(&self) -> bool {
        self.has_closures || self.tops.is_some()
    }
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Groups open colors by base, ancestors first. Within a group they are in depth-first order.
    pub(super) fn by_base<'q>(&self, queue: &'q mut Vec<Color>) -> Vec<(BaseId, &'q mut [Color])> {
        let (tree, base) = (&self.shared.tree, |color: Color| self.layer(color).base);
        let by_place = |&a: &Color, &b: &Color| match tree.parent(a) == tree.parent(b) {
            true => a.cmp(&b),
            false => tree.cmp_depth_first(a, b),
        };
        if !self.bases.has_kept() && queue.len() > 16 && 8 * queue.len() > self.layers.len() {
            // Walking the whole tree costs less than sorting this many.
            let mut is_queued = vec![false; self.layers.len()];
            queue.drain(..).for_each(|color| is_queued[color.index()] = true);
            queue.extend(tree.subtree(Color::ROOT).filter(|color| is_queued[color.index()]));
        } else {
            let rank = |color: Color| self.bases[base(color)].color;
            queue.sort_unstable_by(|a, b| rank(*a).cmp(&rank(*b)).then_with(|| by_place(a, b)));
            queue.dedup();
        }
        let has_kept = self.bases.has_kept();
        queue
            .chunk_by_mut(|&a, &b| !has_kept || base(a) == base(b))
            .map(|group| (base(group[0]), group))
            .collect()
    }

    /// Walks the subtrees of `colors`, which lie on one base and are in depth-first order.
    pub(super) fn visit(&mut self, id: BaseId, colors: &mut [Color], pass: &mut Pass) {
        let (tree, mut count) = (&self.shared.tree, 0_usize);
        for at in 0..colors.len() {
            if count == 0 || !tree.inherits(colors[at], colors[count - 1]) {
                colors[count] = colors[at];
                count += 1;
            }
        }
        let mut tops = &colors[..count];
        while let Some(&first) = tops.first() {
            let tree = &self.shared.tree;
            let (parent, count) = match pass.starts_at_root() {
                true => (pass.start.unwrap_or(Color::ROOT), tops.len()),
                false => {
                    let parent = tree.parent(first).expect("a base is not among them");
                    (
                        parent,
                        tops.iter()
                            .take_while(|&&color| tree.parent(color) == Some(parent))
                            .count(),
                    )
                }
            };
            let group;
            (group, tops) = tops.split_at(count);
            self.bases[id].settled_workspace().go_to(&self.shared, &self.layers, parent);
            let mut tasks = self.plan(id, group, pass);
            self.walk(id, &mut tasks, pass);
            self.book(id, tasks, pass);
        }
    }

    /// A task for each color of the subtrees of `tops`, and if the pass starts at the root, for
    /// each color on the way there.
    fn plan(&mut self, id: BaseId, tops: &[Color], pass: &mut Pass) -> Vec<Task> {
        let (tree, layers) = (&self.shared.tree, &mut self.layers);
        let (mut tasks, mut stack) = (Vec::<Task>::with_capacity(tops.len()), Vec::new());
        let is_scoped = pass.tops.is_some();
        for &top in tops {
            if pass.starts_at_root() {
                let above = tree.lineage(top).skip(1);
                stack.extend(above.take_while(|&c| {
                    c != pass.start.unwrap_or(Color::ROOT) && layers[c.index()].is_some()
                }));
                let role = if is_scoped { Role::PassesOn } else { Role::Steps };
                tasks.extend(stack.drain(..).rev().map(|color| Task::new(color, role, layers)));
            }
            stack.push(top);
            while let Some(color) = stack.pop() {
                if layer_mut(layers, color).base != id {
                    continue;
                } else if !pass.stopped.is_empty() && pass.stopped.contains(&color) {
                    layer_mut(layers, color).queued_for_step = true;
                    pass.deferred.push(color);
                    continue;
                }
                let role = if is_scoped && color == top { Role::Inherits } else { Role::Steps };
                reserve(&mut tasks, 1);
                tasks.push(Task::new(color, role, layers));
                stack.extend(tree.children(color));
            }
        }
        for at in (0..tasks.len()).rev() {
            self.colored_nodes -= tasks[at].layer.stored_nodes();
            let (depth, mut end) = (tree.depth(tasks[at].color), at + 1);
            while let Some(child) = tasks.get(end).filter(|task| tree.depth(task.color) > depth) {
                end += child.span as usize;
            }
            tasks[at].span = (end - at) as u32;
        }
        tasks
    }

    fn walk(&mut self, id: BaseId, tasks: &mut [Task], pass: &mut Pass) {
        let (workspace, _, watch) = self.bases[id].parts();
        let fork = self.fork.filter(|_| rayon::current_num_threads() > 1);
        let grain = fork.map_or(0, |_| {
            let share = tasks.len() / (PIECES_PER_THREAD * rayon::current_num_threads());
            share.max(workspace.graph.end().index() / ROWS_PER_COLOR).max(2)
        });
        let (shared, has_closures) = (&self.shared, pass.has_closures);
        let step = Step { shared, rules: &self.rules, limits: &pass.limits, has_closures };
        let mut walker = Walker {
            shared,
            rules: &self.rules,
            step: pass.is_step.then_some(&step),
            workspace,
            matches: &mut pass.matches,
            calls: &mut self.calls,
            report: Report {
                tally: std::mem::take(&mut pass.tally),
                lead: pass.lead,
                ..Report::default()
            },
            fork,
            grain,
            // A kept color has not seen the matches that wait in its ancestors.
            spare_steps: if id == BaseId::ROOT { pass.spare_steps } else { 0 },
            is_watching: watch.is_some(),
            listed: None,
            lacks_inherited: pass.lacks_inherited,
            passes_on_matches: pass.tops.is_some() || pass.limits.max_new_terms.is_some(),
        };
        walker.walk(tasks, false);
        let Report { tally, lead, keys, changes } = walker.report;
        (pass.tally, pass.lead) = (tally, lead);
        self.changes += changes;
        watch.iter_mut().zip([keys]).for_each(|(watch, keys)| watch.list(keys));
    }

    fn book(&mut self, id: BaseId, tasks: Vec<Task>, pass: &mut Pass) {
        let (is_watching, has_kept) =
            (self.bases[id].watch.is_some(), !self.bases[id].kept.is_empty());
        for Task { color, layer, span, outcome, .. } in tasks {
            self.colored_nodes += layer.stored_nodes();
            let needs_rebuild = layer.queued_for_rebuild;
            self.layers[color.index()] = Some(layer);
            self.rebuild_queue.extend(needs_rebuild.then_some(color));
            let version = self.layer(color).searched;
            if pass.tops.as_ref().is_some_and(|tops| tops[..] == [color])
                && pass.tally.capped.is_empty()
                && !outcome.overflowed
            {
                self.caught_up.insert(color, version);
            } else if outcome.was_stale && !self.caught_up.is_empty() {
                self.caught_up.remove(&color);
            }
            if outcome.overflowed {
                pass.overflowed.push(color);
            } else if outcome.is_unfinished && outcome.ran_ahead {
                pass.ahead.push(color);
            } else if outcome.is_unfinished {
                self.step_queue.push(color);
                pass.changed.push(color);
            }
            if outcome.grew && is_watching {
                self.unwatch(color);
            }
            if outcome.grew || outcome.was_stale || outcome.had_pending {
                self.charge(color, span, outcome.had_pending);
            }
            pass.gainers
                .extend((has_kept && (outcome.grew || outcome.has_other_ids)).then_some(color));
        }
    }
}
