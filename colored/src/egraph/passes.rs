//! Rebuilding and stepping: which bases and colors a pass visits, and what it does in the bases.

use std::sync::Arc;

use congruence::{Color, Progress};
use egg::Language;

use super::visits::Pass;
use super::walk::fork;
use super::{ColoredEGraph, layer_mut};
use crate::analysis::Analysis;
use crate::layers::layer::BaseId;
use crate::matching::QueryId;
use crate::rules::compiled::Rules;
use crate::rules::matches::{Height, OverturnedGuard};
use crate::rules::rewrite::Rewrite;
use crate::rules::step::{Ending, Role, Step};

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Restores congruence in every color that has changed, and in its descendants.
    ///
    /// Queries need this after [`add`](Self::add) or [`union`](Self::union). It pays once for each
    /// such color, in proportion to that color's difference, however the changes were interleaved.
    pub fn rebuild(&mut self) {
        self.assert_intact();
        while !(self.rebuild_queue.is_empty() && self.keeping.candidates.is_empty()) {
            self.interrupted = true;
            self.settle_bases();
            let mut queue = std::mem::take(&mut self.rebuild_queue);
            queue.retain(|&color| self.is_open(color) && !self.is_base(color));
            if queue.is_empty() {
                self.rebuild_queue = queue;
            } else {
                let mut pass = Pass::default();
                for (id, colors) in self.by_base(&mut queue) {
                    self.visit(id, colors, &mut pass);
                }
                pass.gainers.into_iter().for_each(|color| self.evict_below(color));
            }
            self.interrupted = false;
            if self.is_clean() {
                self.keep_candidates();
            }
        }
    }

    /// Takes up to `max_steps` steps with the rules from [`add_rewrite`](Self::add_rewrite), and
    /// leaves the e-graph rebuilt. A [`Runner`](crate::Runner) offers limits and statistics.
    ///
    /// A step finds every match in every color before it applies any. It skips colors that have
    /// not changed since their last step, unless a rule is new or has a closure that is not pure.
    ///
    /// ```
    /// # use colored_egraph::{Color, ColoredEGraph, rewrite};
    /// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
    /// egraph.add_rewrite(&rewrite!("unwrap"; "(f (f ?x))" => "?x"));
    /// egraph.add_expr(Color::ROOT, &"(f (f a))".parse().unwrap());
    /// assert!(egraph.run(10).saturated);
    /// assert_eq!(egraph.size(Color::ROOT).classes, 2);
    /// ```
    pub fn run(&mut self, max_steps: usize) -> Progress {
        let progress = self.run_without_rebuild(max_steps);
        self.rebuild();
        progress
    }

    pub(crate) fn run_without_rebuild(&mut self, max_steps: usize) -> Progress {
        if !self.keeping.candidates.is_empty() {
            self.rebuild();
        }
        let (mut pass, mut steps) = (Pass::default(), 0);
        for taken in 0..max_steps {
            pass.spare_steps = max_steps - taken - 1;
            let changed = self.step(&mut pass);
            steps = steps.max(taken + pass.lead.max(changed.into()));
            if !changed {
                break;
            }
        }
        self.step_queue.append(&mut pass.ahead);
        Progress { steps, saturated: steps < max_steps }
    }

    /// Lets passes over many colors use the threads of the current [rayon] pool.
    ///
    /// Each thread works on a copy of the root and of one chain of colors. Nothing but the numeric
    /// values of new ids depends on the number of threads.
    pub fn set_parallel(&mut self, parallel: bool)
    where
        L: Send + Sync,
        N: Analysis<L, Data: Send> + Sync,
    {
        self.fork = parallel.then_some(fork::<L, N>);
    }

    /// The guards that held in an ancestor of a color and have failed in that color, by color.
    ///
    /// Such a guard rests on what was not known yet, as "`x` is not known to be 0" does. The color
    /// has inherited the conclusion, so it may hold false equalities.
    pub fn overturned_guards(&self) -> impl Iterator<Item = OverturnedGuard> + '_ {
        self.overturned.iter().copied()
    }

    /// Compiles the rules of a run, as far as no earlier run has.
    pub(crate) fn admit(&mut self, rewrites: &[&Rewrite<L, N>]) -> Vec<QueryId> {
        let rules = Arc::make_mut(&mut self.rules);
        let has_new_numbers = rules.tidy();
        let ids =
            rewrites.iter().map(|rewrite| rules.guest(rewrite, &self.shared.operators)).collect();
        if has_new_numbers {
            self.calls.clear();
            let kept: Vec<BaseId> = self.bases.kept().map(|(id, _)| id).collect();
            kept.into_iter()
                .chain([BaseId::ROOT])
                .for_each(|id| self.bases[id].history.cohorts.clear());
        }
        ids
    }

    /// Takes a step, and says whether another must follow. The descendants of colors that changed
    /// are left for the next pass, which has to enter them anyway.
    pub(crate) fn step(&mut self, pass: &mut Pass) -> bool {
        self.assert_intact();
        Rules::activate(&mut self.rules, &pass.guests);
        let (has_closures, has_impure) = self.rules.closures_in_use();
        pass.has_closures = has_closures;
        // Such a walk passes things on from the root, so all colors must lie on it.
        while pass.starts_at_root() && self.bases.has_kept() {
            self.keeping.candidates.clear();
            self.evict_below(Color::ROOT);
            self.rebuild();
        }
        if !has_closures && self.calls.rules.is_some() {
            self.calls.clear();
        }
        self.interrupted = true;
        self.settle_bases();
        self.rebuild_queue.clear();
        let visits_all = has_impure || self.searched < self.rules.version;
        (pass.is_step, pass.lead) = (true, 0);
        if visits_all || has_closures || self.is_monochrome() {
            pass.spare_steps = 0;
        }
        pass.changed.clear();
        let mut queue = self.colors_to_step(pass, visits_all);
        for (id, colors) in self.by_base(&mut queue) {
            // Each group starts with its base, if that is in it.
            let has_base = colors[0] == self.bases[id].color;
            self.step_base(id, has_base, &mut colors[usize::from(has_base)..], pass);
        }
        self.step_queue.append(&mut pass.deferred);
        pass.gainers.drain(..).for_each(|color| self.evict_below(color));
        if !pass.tally.capped.is_empty() {
            Arc::make_mut(&mut self.rules).retry(&pass.tally.capped);
        }
        self.overturned.extend(pass.tally.overturned.drain(..));
        self.interrupted = false;
        #[cfg(feature = "monochrome")]
        self.hoist_nodes_if_monochrome(&pass.changed);
        !pass.changed.is_empty() || !pass.tally.capped.is_empty()
    }

    /// The bases that a step searches, and the colors whose subtrees it walks.
    fn colors_to_step(&mut self, pass: &mut Pass, visits_all: bool) -> Vec<Color> {
        let mut queue = match &pass.tops {
            Some(tops) => tops.clone(),
            None => std::mem::take(&mut self.step_queue),
        };
        queue.retain(|&color| {
            self.is_open(color) && (pass.tops.is_some() || self.layer(color).queued_for_step)
        });
        if visits_all && pass.tops.is_none() {
            self.searched = self.rules.version;
            for base in self.bases.kept().map(|(_, base)| base.color).chain([Color::ROOT]) {
                queue.extend(self.shared.tree.children(base).chain([base]));
            }
        }
        if !pass.stopped.is_empty() {
            let is_stopped = |color: &mut Color| {
                self.shared.tree.lineage(*color).any(|c| pass.stopped.contains(&c))
            };
            pass.deferred.extend(queue.extract_if(.., is_stopped));
            pass.deferred.sort_unstable();
            pass.deferred.dedup();
            pass.deferred
                .iter()
                .for_each(|&color| layer_mut(&mut self.layers, color).queued_for_step = true);
        }
        // Colors inherit the root's matches and the answers of its closures.
        pass.start = None;
        if let ([top], Some(_), false) = (&queue[..], &pass.tops, pass.has_closures) {
            let is_caught_up =
                |color: &Color| self.caught_up.get(color) == Some(&self.rules.version);
            pass.start = self
                .shared
                .tree
                .lineage(*top)
                .find(is_caught_up)
                .and_then(|c| self.shared.tree.parent(c));
        }
        queue.extend(
            (pass.starts_at_root() && pass.start.is_none() && !queue.is_empty())
                .then_some(Color::ROOT),
        );
        queue
    }

    fn step_base(&mut self, id: BaseId, is_searched: bool, colors: &mut [Color], pass: &mut Pass) {
        let color = self.bases[id].color;
        if pass.overflowed.iter().any(|&above| self.shared.tree.inherits(color, above)) {
            pass.deferred.extend(colors.iter().chain([&color]));
            return;
        } else if !is_searched {
            return self.visit(id, colors, pass);
        }
        let (layer, (workspace, history, _)) =
            (layer_mut(&mut self.layers, color), self.bases[id].parts());
        workspace.retreat_toward(&self.shared.tree, color);
        let (shared, has_closures) = (&self.shared, pass.has_closures);
        let step = Step { shared, rules: &self.rules, limits: &pass.limits, has_closures };
        let role = if pass.tops.is_some() { Role::PassesOn } else { Role::Steps };
        let mut search = step.search(workspace, &mut pass.matches, &mut pass.tally, role);
        search.base(history);
        search.end_plain();
        if has_closures {
            search.ask_root(layer, &mut self.calls, !colors.is_empty());
        }
        let (ending, capped) = search.end();
        if ending == Ending::Overflow {
            pass.matches.truncate(Height::default());
            pass.overflowed.push(color);
            pass.deferred.extend(colors.iter().chain([&color]));
            return colors
                .iter()
                .chain([&color])
                .for_each(|&c| layer_mut(&mut self.layers, c).queued_for_step = true);
        }
        let is_whole = ending == Ending::Whole && capped.is_empty();
        pass.lacks_inherited = !is_whole;
        self.visit(id, colors, pass);
        if pass.tops.is_some() {
            self.calls.due = std::mem::take(&mut self.calls.owed);
            if !is_whole {
                self.calls.clear();
            }
            return pass.matches.truncate(Height::default());
        }
        let (workspace, history, _) = self.bases[id].parts();
        workspace.retreat_toward(&self.shared.tree, color);
        let step =
            Step { shared: &self.shared, rules: &self.rules, limits: &pass.limits, has_closures };
        let is_applied =
            step.apply(workspace, &mut pass.matches, Height::default()) && ending == Ending::Whole;
        pass.matches.truncate(Height::default());
        if is_applied {
            self.rules.set_searched(history, &capped);
        }
        if !(is_applied && is_whole) {
            self.calls.clear();
        }
        layer_mut(&mut self.layers, color).queued_for_step = false;
        if workspace.graph.grew_since(&history.absorbed) || !is_applied {
            self.touch_base(id);
            pass.changed.push(color);
        }
    }
}
