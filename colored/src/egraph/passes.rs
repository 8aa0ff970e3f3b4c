//! Rebuilding and stepping: which colors a pass visits, and what it does in the root.

use congruence::{Color, Progress};
use egg::Language;

use crate::analysis::Analysis;
use crate::egraph::walk::{Task, Walker, fork};
use crate::egraph::{ColoredEGraph, layer_mut, unlocked};
use crate::rules::compiled::{Height, Matches, Rules};

/// About as many rows are copied for a new thread as one color costs to visit.
const ROWS_PER_COLOR: usize = 100;

/// Several pieces for each thread even out subtrees of unequal cost.
const PIECES_PER_THREAD: usize = 16;

/// What the steps of one run hand on to each other.
#[derive(Default)]
pub(crate) struct Pass {
    pub matches: Matches,
    spare_steps: usize,
    lead: usize,
    /// The leaves that have taken every step of the run, and are not saturated.
    ahead: Vec<Color>,
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Restores congruence in every color that has changed, and in its descendants.
    ///
    /// Queries need this after [`add`](Self::add) or [`union`](Self::union). It pays once for each
    /// such color, in proportion to that color's difference, however the changes were interleaved.
    pub fn rebuild(&mut self) {
        self.assert_intact();
        if self.rebuild_queue.is_empty() {
            return;
        }
        self.interrupted = true;
        self.settle_root();
        let queue = std::mem::take(&mut self.rebuild_queue);
        self.visit(queue, false, &mut Pass::default());
        self.interrupted = false;
    }

    /// Takes up to `max_steps` steps with the rules from [`add_rewrite`](Self::add_rewrite), and
    /// leaves the e-graph rebuilt. A [`Runner`](crate::Runner) offers limits and statistics.
    ///
    /// A step finds every match in every color before it applies any. It skips colors that have
    /// not changed since their last step, unless a rule is new or has a closure.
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

    /// Takes a step, and says whether another must follow. The descendants of colors that changed
    /// are left for the next pass, which has to enter them anyway.
    pub(crate) fn step(&mut self, pass: &mut Pass) -> bool {
        self.assert_intact();
        self.interrupted = true;
        self.settle_root();
        self.rebuild_queue.clear();
        let mut queue = std::mem::take(&mut self.step_queue);
        Rules::reindex(&mut self.rules);
        let visits_all = self.rules.must_visit_all();
        pass.lead = 0;
        if visits_all || self.is_monochrome() {
            pass.spare_steps = 0;
        }
        let root = layer_mut(&mut self.layers, Color::ROOT);
        let visits_root = std::mem::take(&mut root.queued_for_step) || visits_all;
        if visits_root {
            queue = vec![Color::ROOT];
            let workspace = unlocked(&mut self.workspace);
            workspace.retreat_toward(&self.shared.tree, Color::ROOT);
            self.rules.search(&self.shared, workspace, self.root.changes(), &mut pass.matches);
            self.root.set_searched(workspace.graph.mark());
        }
        self.visit(queue, true, pass);
        if visits_root {
            let graph = &mut unlocked(&mut self.workspace).graph;
            let before = graph.mark();
            self.rules.apply(graph, &mut pass.matches, Height::default());
            if graph.grew_since(&before) {
                self.touch_root();
            }
        }
        Rules::end_step(&mut self.rules);
        self.interrupted = false;
        #[cfg(feature = "monochrome")]
        self.hoist_nodes_if_monochrome();
        !self.step_queue.is_empty()
    }

    fn settle_root(&mut self) {
        let layer = layer_mut(&mut self.layers, Color::ROOT);
        if layer.queued_for_rebuild {
            let workspace = unlocked(&mut self.workspace);
            workspace.retreat_toward(&self.shared.tree, Color::ROOT);
            workspace.analyse(&self.shared, layer);
            self.root.absorb(workspace);
            layer.size = workspace.graph.size();
        }
    }

    /// Walks the subtrees of the queued colors. Of the root, it walks only the descendants.
    fn visit(&mut self, mut queue: Vec<Color>, is_step: bool, pass: &mut Pass) {
        let tree = &self.shared.tree;
        let root = layer_mut(&mut self.layers, Color::ROOT);
        let stale = std::mem::take(&mut root.queued_for_rebuild);
        if queue.contains(&Color::ROOT) {
            queue.clear();
            queue.extend(tree.children(Color::ROOT));
            queue.reverse();
        } else {
            queue.retain(|&color| tree.is_open(color));
            queue.sort_unstable_by(|&a, &b| tree.cmp_depth_first(a, b));
            queue.dedup_by(|&mut later, &mut earlier| tree.inherits(later, earlier));
        }
        let mut start = 0;
        while let Some(&first) = queue.get(start) {
            let parent = self.shared.tree.parent(first).expect("the root is not among them");
            let is_sibling = |&&color: &&Color| self.shared.tree.parent(color) == Some(parent);
            let end = start + queue[start..].iter().take_while(is_sibling).count();
            self.visit_siblings(parent, &queue[start..end], stale, is_step, pass);
            start = end;
        }
    }

    fn visit_siblings(
        &mut self,
        parent: Color,
        siblings: &[Color],
        stale: bool,
        is_step: bool,
        pass: &mut Pass,
    ) {
        let workspace = unlocked(&mut self.workspace);
        workspace.go_to(&self.shared, &self.layers, parent);
        let tree = &self.shared.tree;
        let colors = siblings.iter().flat_map(|&sibling| tree.subtree(sibling));
        let take = |color: Color| self.layers[color.index()].take().expect("the color is open");
        let mut tasks = plan(colors, |color| tree.depth(color), take);
        let fork = self.fork.filter(|_| rayon::current_num_threads() > 1);
        let grain = fork.map_or(0, |_| {
            let share = tasks.len() / (PIECES_PER_THREAD * rayon::current_num_threads());
            share.max(workspace.graph.end().index() / ROWS_PER_COLOR).max(2)
        });
        let rules = is_step.then_some(&*self.rules);
        let Pass { matches, spare_steps, lead, ahead } = pass;
        let (shared, spare_steps) = (&self.shared, *spare_steps);
        let mut walker =
            Walker { shared, rules, workspace, matches, fork, grain, spare_steps, lead: *lead };
        walker.walk(&mut tasks, stale);
        *lead = walker.lead;
        for Task { color, layer, .. } in tasks {
            if layer.queued_for_rebuild {
                self.rebuild_queue.push(color);
                self.step_queue.push(color);
            } else if is_step && layer.queued_for_step {
                ahead.push(color);
            }
            self.layers[color.index()] = Some(layer);
        }
    }
}

/// Makes tasks of colors that come in depth-first order.
fn plan(
    colors: impl Iterator<Item = Color>,
    depth: impl Fn(Color) -> usize,
    mut take: impl FnMut(Color) -> Box<crate::layers::layer::Layer>,
) -> Vec<Task> {
    let mut tasks: Vec<Task> =
        colors.map(|color| Task { color, span: 1, layer: take(color) }).collect();
    for at in (0..tasks.len()).rev() {
        let own_depth = depth(tasks[at].color);
        let mut end = at + 1;
        while let Some(child) = tasks.get(end).filter(|task| depth(task.color) > own_depth) {
            end += child.span as usize;
        }
        tasks[at].span = (end - at) as u32;
    }
    tasks
}
