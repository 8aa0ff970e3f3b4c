//! Walks subtrees of colors depth first, to rebuild them or to take a step in them.
//!
//! A color's matches are applied only after its descendants have been searched, so that every
//! color is searched as it was before the step. A leaf below saturated ancestors depends on nothing
//! else, so it takes all the steps of a run in one visit.

use congruence::Color;
use egg::Language;

use crate::analysis::Analysis;
use crate::graph::Mark;
use crate::layers::layer::Layer;
use crate::layers::patch::Patch;
use crate::layers::workspace::{Rows, Shared, Workspace};
use crate::matching::Changes;
use crate::rules::compiled::{Height, Matches, Rules};

/// A color to visit. Tasks lie in depth-first order, and own their layers so that threads can
/// split them.
pub(crate) struct Task {
    pub color: Color,
    /// The number of tasks in its subtree, itself included.
    pub span: u32,
    pub layer: Box<Layer>,
}

/// One thread's part of a pass.
pub(crate) struct Walker<'a, L: Language, N: Analysis<L>> {
    pub shared: &'a Shared<L, N>,
    /// `None` to rebuild without a step.
    pub rules: Option<&'a Rules<L, N>>,
    pub workspace: &'a mut Workspace<N::Data>,
    pub matches: &'a mut Matches,
    pub fork: Option<Fork<L, N>>,
    /// The fewest colors that are worth a copy of the working graph.
    pub grain: usize,
    /// The steps that a leaf may take beyond this one.
    pub spare_steps: usize,
    /// The most steps, from this one on, that changed a leaf which ran ahead.
    pub lead: usize,
}

/// Walks two forests at once. As a pointer, it spares single-threaded users `Send` and `Sync`.
pub(crate) type Fork<L, N> = fn(&mut Walker<'_, L, N>, &mut [Task], &mut [Task], bool);

pub(crate) fn fork<L, N>(
    walker: &mut Walker<'_, L, N>,
    left: &mut [Task],
    right: &mut [Task],
    stale: bool,
) where
    L: Language + Send + Sync,
    N: Analysis<L, Data: Send> + Sync,
{
    let mut workspace = walker.workspace.clone();
    let mut matches = Matches::counting(walker.matches.counts.len());
    // The new stack does not show the matches that wait in ancestors.
    let spare_steps = if walker.matches.is_empty() { walker.spare_steps } else { 0 };
    let mut other =
        Walker { workspace: &mut workspace, matches: &mut matches, spare_steps, ..*walker };
    rayon::join(|| walker.walk(left, stale), || other.walk(right, stale));
    walker.lead = walker.lead.max(other.lead);
    walker.matches.counts.iter_mut().zip(matches.counts).for_each(|(sum, more)| *sum += more);
}

/// A color that lies on the working graph.
struct Frame {
    task: usize,
    children_are_stale: bool,
    floor: Height,
}

impl<L: Language, N: Analysis<L>> Walker<'_, L, N> {
    /// Visits subtrees below the current color. `stale` says that it or an ancestor has changed
    /// since they were last rebuilt.
    pub fn walk(&mut self, forest: &mut [Task], stale: bool) {
        if self.try_fork(forest, stale) {
            return;
        }
        let mut frames: Vec<Frame> = Vec::new();
        let mut next = 0;
        while next < forest.len() {
            let stale = frames.last().map_or(stale, |frame| frame.children_are_stale);
            let (task, below) = forest[next..].split_first_mut().expect("within the forest");
            let children = &mut below[..task.span as usize - 1];
            let children_are_stale = std::mem::take(&mut task.layer.queued_for_rebuild) || stale;
            let is_needed = self.rules.is_some() || !children.is_empty();
            if !is_needed && !stale && task.layer.pending.is_none() {
                task.layer.pinned = task.layer.ids;
            } else {
                frames.push(Frame { task: next, children_are_stale, floor: self.matches.height() });
                let since = self.load(task, stale, is_needed);
                if let Some(rules) = self.rules {
                    let changes = Changes::since(since);
                    rules.search(self.shared, self.workspace, changes, self.matches);
                }
                if self.try_fork(children, children_are_stale) {
                    next += children.len();
                }
            }
            next += 1;
            while let Some(frame) = frames.pop_if(|f| f.task + forest[f.task].span as usize == next)
            {
                if let Some(rules) = self.rules {
                    let Task { span, layer, .. } = &mut forest[frame.task];
                    if *span == 1 && self.spare_steps > 0 && frame.floor == Height::default() {
                        self.run_ahead(rules, layer);
                    } else {
                        self.apply(rules, layer, frame.floor);
                    }
                }
                self.workspace.leave();
            }
        }
    }

    fn try_fork(&mut self, forest: &mut [Task], stale: bool) -> bool {
        let Some(fork) = self.fork.filter(|_| forest.len() >= 2 * self.grain) else {
            return false;
        };
        let after = |&at: &usize| forest.get(at).map(|task| at + task.span as usize);
        let cuts = std::iter::successors(Some(0), after);
        let cut = cuts.min_by_key(|cut| cut.abs_diff(forest.len() / 2)).unwrap_or(0);
        let is_worthwhile = cut.min(forest.len() - cut) >= self.grain;
        if is_worthwhile {
            let (left, right) = forest.split_at_mut(cut);
            fork(self, left, right, stale);
        }
        is_worthwhile
    }

    /// Enters a color and rebuilds it. Returns the mark from which a step must search. Unless
    /// `is_needed`, the graph is fit only to be left.
    fn load(&mut self, Task { color, layer, .. }: &mut Task, stale: bool, is_needed: bool) -> Mark {
        let (shared, workspace) = (self.shared, &mut *self.workspace);
        let rows = if stale { Rows::MayRepeat } else { shared.rebuilt_rows() };
        let mut since = workspace.enter(*color, layer, rows);
        let pending = layer.pending.take();
        if let Some(pending) = &pending {
            workspace.replay_pending(pending);
        }
        if stale || pending.is_some() {
            workspace.analyse(shared, layer);
            if stale {
                (since, layer.settled) = (workspace.start(), Patch::default());
            }
            if is_needed && workspace.graph.has_few_dead_rows_since(&since) {
                // Keeping their ids costs less than entering again without them.
                layer.pinned = layer.ids;
            }
            // The old patch can be as large as the new one, so it goes first.
            layer.recent = Patch::default();
            layer.recent = workspace.write(shared, layer, since);
            layer.size = workspace.graph.size();
            if is_needed && workspace.start().rows.plus(layer.ids) < workspace.graph.end() {
                workspace.leave();
                since = workspace.enter(*color, layer, shared.rebuilt_rows());
            }
        }
        workspace.recompute_data(shared);
        layer.pinned = layer.ids;
        #[cfg(debug_assertions)]
        workspace.graph.check_invariants();
        since
    }

    /// Steps a leaf until it saturates or the run ends. Its matches are the only ones waiting.
    fn run_ahead(&mut self, rules: &Rules<L, N>, layer: &mut Layer) {
        let mut taken = 0;
        while taken < self.spare_steps && !self.matches.is_empty() {
            let since = self.workspace.graph.mark();
            rules.apply(&mut self.workspace.graph, self.matches, Height::default());
            if self.workspace.graph.grew_since(&since) {
                taken += 1;
                self.workspace.analyse(self.shared, layer);
                rules.search(self.shared, self.workspace, Changes::since(since), self.matches);
            }
        }
        if taken > 0 {
            if !self.matches.is_empty() {
                // Pruning would renumber rows that the last step still needs.
                layer.pinned = layer.ids;
            }
            layer.recent = self.workspace.write(self.shared, layer, self.workspace.start());
            (layer.settled, layer.size) = (Patch::default(), self.workspace.graph.size());
        }
        self.apply(rules, layer, Height::default());
        self.lead = self.lead.max(taken + usize::from(layer.queued_for_step));
        // It has no descendants to rebuild, and must sit out the rest of the run.
        layer.queued_for_rebuild = false;
    }

    fn apply(&mut self, rules: &Rules<L, N>, layer: &mut Layer, floor: Height) {
        let (shared, workspace) = (self.shared, &mut *self.workspace);
        let searched = std::mem::take(&mut layer.recent);
        if layer.settled.is_empty() {
            layer.settled = searched;
        } else if !searched.is_empty() {
            layer.settled = workspace.write(shared, layer, workspace.start());
        }
        let before = workspace.graph.mark();
        rules.apply(&mut workspace.graph, self.matches, floor);
        layer.queued_for_step = workspace.graph.grew_since(&before);
        if layer.queued_for_step {
            workspace.analyse(shared, layer);
            layer.recent = workspace.write(shared, layer, before);
            layer.size = workspace.graph.size();
            layer.queued_for_rebuild = true;
        }
    }
}
