//! Walks subtrees of colors depth first, to rebuild them or to take a step in them.
//!
//! A color's matches are applied only after its descendants have been searched, so that every
//! color is searched as it was before the step. A leaf below saturated ancestors depends on nothing
//! else, so it takes all the steps of a run in one visit.

use congruence::Color;
use egg::Language;

use crate::analysis::{Analysis, Shared};
use crate::graph::Mark;
use crate::layers::layer::Layer;
use crate::layers::patch::Patch;
use crate::layers::shared::Rows;
use crate::layers::watch::{Key, keys};
use crate::layers::workspace::Workspace;
use crate::rules::calls::{CallMark, Calls};
use crate::rules::compiled::Rules;
use crate::rules::matches::{Height, Matches, Tally};
use crate::rules::step::{Ending, Role, Step};

#[derive(Clone, Copy, Default)]
pub(super) struct Outcome {
    /// An ancestor had changed.
    pub was_stale: bool,
    pub had_pending: bool,
    pub has_other_ids: bool,
    pub grew: bool,
    /// It needs another step.
    pub is_unfinished: bool,
    pub ran_ahead: bool,
    pub overflowed: bool,
}

/// A color to visit. Tasks lie in depth-first order, and own their layers so that threads can
/// split them.
pub(super) struct Task {
    pub color: Color,
    /// The number of tasks in its subtree, itself included.
    pub span: u32,
    pub layer: Box<Layer>,
    role: Role,
    pub outcome: Outcome,
}

impl Task {
    pub fn new(color: Color, role: Role, layers: &mut [Option<Box<Layer>>]) -> Self {
        let layer = layers[color.index()].take().expect("the color is open");
        Self { color, span: 1, layer, role, outcome: Outcome::default() }
    }
}

#[derive(Default)]
pub(super) struct Report {
    pub tally: Tally,
    /// The most steps, from this one on, that changed a leaf which ran ahead.
    pub lead: usize,
    /// For the watch list.
    pub keys: Vec<(Key, Color)>,
    /// The colors to which pending changes added something.
    pub changes: u64,
}

/// One thread's part of a pass.
pub(super) struct Walker<'a, L: Language, N: Analysis<L>> {
    pub shared: &'a Shared<L, N>,
    pub rules: &'a Rules<L, N>,
    /// `None` to rebuild without a step.
    pub step: Option<&'a Step<'a, L, N>>,
    pub workspace: &'a mut Workspace<N::Data>,
    pub matches: &'a mut Matches,
    pub calls: &'a mut Calls,
    pub report: Report,
    pub fork: Option<Fork<L, N>>,
    /// The fewest colors that are worth a copy of the working graph.
    pub grain: usize,
    /// The steps that a leaf may take beyond this one.
    pub spare_steps: usize,
    pub is_watching: bool,
    /// The child of the base whose subtree is being listed for the watch.
    pub listed: Option<Color>,
    /// An ancestor has passed on only some of its matches.
    pub lacks_inherited: bool,
    /// Colors read the matches that wait in their ancestors.
    pub passes_on_matches: bool,
}

/// Walks two forests at once. As a pointer, it spares single-threaded users `Send` and `Sync`.
pub(super) type Fork<L, N> = fn(&mut Walker<'_, L, N>, &mut [Task], &mut [Task], bool);

pub(super) fn fork<L, N>(
    walker: &mut Walker<'_, L, N>,
    left: &mut [Task],
    right: &mut [Task],
    stale: bool,
) where
    L: Language + Send + Sync,
    N: Analysis<L, Data: Send> + Sync,
{
    let (workspace, calls) = (&mut walker.workspace.clone(), &mut walker.calls.clone());
    let matches =
        &mut if walker.passes_on_matches { walker.matches.clone() } else { Matches::default() };
    // The new stack does not show the matches that wait in ancestors.
    let spare_steps = if walker.matches.is_empty() { walker.spare_steps } else { 0 };
    let report =
        Report { tally: Tally::counting(walker.report.tally.counts.len()), ..Report::default() };
    let mut other = Walker { workspace, matches, calls, report, spare_steps, ..*walker };
    rayon::join(|| walker.walk(left, stale), || other.walk(right, stale));
    let (report, Report { tally, lead, keys, changes }) = (&mut walker.report, other.report);
    report.tally.add(tally);
    report.keys.extend(keys);
    (report.lead, report.changes) = (report.lead.max(lead), report.changes + changes);
}

/// A color that lies on the working graph.
struct Frame {
    task: usize,
    children_are_stale: bool,
    floor: Height,
    calls: Option<CallMark>,
    ending: Ending,
}

impl<L: Language, N: Analysis<L>> Walker<'_, L, N> {
    /// Visits subtrees below the current color. `stale` says that it or an ancestor has changed
    /// since they were last rebuilt.
    pub fn walk(&mut self, forest: &mut [Task], stale: bool) {
        if self.try_fork(forest, stale) {
            return;
        }
        let mut frames: smallvec::SmallVec<[Frame; 4]> = smallvec::SmallVec::new();
        let mut next = 0;
        while next < forest.len() {
            let (task, below) = forest[next..].split_first_mut().expect("within the forest");
            let children = &mut below[..task.span as usize - 1];
            let stale = std::mem::take(&mut task.layer.is_stale)
                || frames.last().map_or(stale, |frame| frame.children_are_stale);
            let children_are_stale = std::mem::take(&mut task.layer.queued_for_rebuild) || stale;
            let is_needed = self.step.is_some() || !children.is_empty();
            if !is_needed && !stale && task.layer.pending.is_none() {
                task.layer.pinned = task.layer.ids;
            } else if !children_are_stale
                && task.role != Role::PassesOn
                && self.step.is_some_and(|step| step.limits.are_spent())
            {
                (task.layer.queued_for_step, task.outcome.is_unfinished) = (true, true);
                next += children.len();
            } else {
                let since = self.load(task, stale, is_needed);
                let (floor, calls) = (
                    self.matches.height(),
                    self.step.filter(|step| step.has_closures).map(|_| self.calls.enter()),
                );
                let ending = self.step.map_or(Ending::Whole, |step| self.search(step, task, since));
                frames.push(Frame { task: next, children_are_stale, floor, calls, ending });
                if ending == Ending::Overflow || self.try_fork(children, children_are_stale) {
                    next += children.len();
                }
            }
            next += 1;
            while let Some(frame) =
                frames.last().filter(|f| f.task + forest[f.task].span as usize == next)
            {
                if let Some(step) = self.step {
                    self.finish(step, &mut forest[frame.task], frame);
                }
                frame.calls.inspect(|&mark| self.calls.leave(mark));
                self.workspace.leave();
                frames.pop();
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
    fn load(
        &mut self,
        Task { color, layer, outcome, .. }: &mut Task,
        stale: bool,
        is_needed: bool,
    ) -> Mark {
        let (shared, workspace) = (self.shared, &mut *self.workspace);
        if workspace.height() == 0 {
            self.listed = (self.is_watching && stale).then_some(*color);
            layer.is_watched |= self.listed.is_some();
        }
        let rows = if stale { Rows::MayRepeat } else { shared.rebuilt_rows() };
        let mut since = workspace.enter(*color, layer, rows);
        let pending = layer.pending.take();
        if let Some(pending) = &pending {
            let before = workspace.graph.mark();
            workspace.replay_pending(pending);
            self.report.changes += u64::from(workspace.graph.grew_since(&before));
        }
        if stale || pending.is_some() {
            let ids = layer.ids;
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
            layer.growth = workspace.growth();
            (outcome.was_stale, outcome.had_pending, outcome.has_other_ids) =
                (stale, pending.is_some(), ids != layer.ids);
            if is_needed && workspace.start().rows.plus(layer.ids) < workspace.graph.end() {
                workspace.leave();
                since = workspace.enter(*color, layer, shared.rebuilt_rows());
            }
        }
        workspace.recompute_data(shared);
        layer.pinned = layer.ids;
        if let Some(child) = self.listed {
            let is_exact = !N::ACTIVE && shared.tree.children(*color).next().is_none();
            keys(workspace, is_exact, |key| self.report.keys.push((key, child)));
            self.report
                .keys
                .extend(self.rules.local.contains_key(color).then_some((Key::Always, child)));
        }
        #[cfg(debug_assertions)]
        workspace.graph.check_invariants();
        since
    }

    fn search(&mut self, step: &Step<'_, L, N>, task: &mut Task, since: Mark) -> Ending {
        // The matches of ancestors may rest on e-nodes that are hidden here.
        let is_alone = task.role == Role::Inherits
            && (self.lacks_inherited
                || (!self.matches.is_empty() && self.workspace.graph.has_hidden_rows()));
        let mut search =
            step.search(self.workspace, self.matches, &mut self.report.tally, task.role);
        if is_alone {
            search.everything();
        } else {
            search.color(since, task.layer.searched);
        }
        search.end_plain();
        if step.has_closures {
            search.ask_color(&mut task.layer, self.calls, task.span > 1);
        }
        let (ending, capped) = search.end();
        self.lacks_inherited |=
            task.role == Role::PassesOn && (ending != Ending::Whole || !capped.is_empty());
        if is_alone {
            task.role = Role::Steps;
        }
        ending
    }

    fn finish(&mut self, step: &Step<'_, L, N>, task: &mut Task, frame: &Frame) {
        let is_leaf = || self.shared.tree.children(task.color).next().is_none();
        if frame.ending == Ending::Overflow {
            task.outcome.overflowed = true;
        } else if task.role == Role::PassesOn {
        } else if self.spare_steps > 0 && frame.floor == Height::default() && is_leaf() {
            self.run_ahead(step, task);
        } else {
            let floor = if task.role == Role::Inherits { Height::default() } else { frame.floor };
            self.apply(step, task, floor, frame.ending);
        }
        self.matches.truncate(frame.floor);
    }

    /// Steps a leaf until it saturates or the run ends. Its matches are the only ones waiting, and
    /// the run has no limits.
    fn run_ahead(&mut self, step: &Step<'_, L, N>, task: &mut Task) {
        let (layer, mut taken) = (&mut task.layer, 0);
        while taken < self.spare_steps && !self.matches.is_empty() {
            let since = self.workspace.graph.mark();
            step.apply(self.workspace, self.matches, Height::default());
            self.matches.truncate(Height::default());
            if self.workspace.graph.grew_since(&since) {
                taken += 1;
                self.workspace.analyse(self.shared, layer);
                step.search(self.workspace, self.matches, &mut self.report.tally, Role::Steps)
                    .color(since, self.rules.version);
            }
        }
        if taken > 0 {
            if !self.matches.is_empty() {
                // Pruning would renumber rows that the last step still needs.
                layer.pinned = layer.ids;
            }
            layer.recent = self.workspace.write(self.shared, layer, self.workspace.start());
            (layer.settled, layer.growth) = (Patch::default(), self.workspace.growth());
        }
        self.apply(step, task, Height::default(), Ending::Whole);
        self.report.lead = self.report.lead.max(taken + usize::from(task.outcome.grew));
        // It has no descendants to rebuild, and must sit out the rest of the run.
        task.layer.queued_for_rebuild = false;
        (task.outcome.ran_ahead, task.outcome.grew) = (true, task.outcome.grew || taken > 0);
    }

    fn apply(
        &mut self,
        step: &Step<'_, L, N>,
        Task { layer, outcome, .. }: &mut Task,
        floor: Height,
        ending: Ending,
    ) {
        let (shared, workspace) = (self.shared, &mut *self.workspace);
        let searched = std::mem::take(&mut layer.recent);
        if layer.settled.is_empty() {
            layer.settled = searched;
        } else if !searched.is_empty() {
            layer.settled = workspace.write(shared, layer, workspace.start());
        }
        let before = workspace.graph.mark();
        let is_whole = step.apply(workspace, self.matches, floor) && ending == Ending::Whole;
        layer.searched = if is_whole { self.rules.version } else { 0 };
        outcome.grew = workspace.graph.grew_since(&before);
        outcome.is_unfinished = outcome.grew || !is_whole;
        layer.queued_for_step = outcome.is_unfinished;
        if outcome.grew {
            workspace.analyse(shared, layer);
            layer.recent = workspace.write(shared, layer, before);
            layer.growth = workspace.growth();
            layer.queued_for_rebuild = true;
        }
    }
}
