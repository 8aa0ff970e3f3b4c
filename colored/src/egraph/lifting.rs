//! Lifts the terms that all cases have and their parent lacks.
//!
//! It adds them from the leaves up. After each layer a plain lift merges what the cases agree on, so
//! the parent's classes are always those of the product of the cases.

use congruence::Color;
use egg::{Id, Language};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::ColoredEGraph;
use super::cases::Split;
use crate::analysis::Analysis;
use crate::graph::Slot;

/// So many e-nodes are looked up in one case before the next is entered.
const BATCH: usize = 1 << 14;

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// As [`lift`](Self::lift), and also gives the parent the terms that every possible case has, like
    /// [`egg::EGraph::egraph_intersect`]. It stops after `max_nodes` new e-nodes.
    ///
    /// It costs the e-nodes that one case adds or that lie above its merges, once for each way to
    /// write them over the parent's classes.
    ///
    /// ```
    /// # use colored_egraph::{Color, ColoredEGraph, rewrite};
    /// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
    /// egraph.add_rewrite(&rewrite!("on"; "(f yes)" => "(g k)"));
    /// egraph.add_rewrite(&rewrite!("off"; "(f no)" => "(g k)"));
    /// let [term, c, yes, no] =
    ///     ["(f c)", "c", "yes", "no"].map(|text| egraph.add_expr(Color::ROOT, &text.parse().unwrap()));
    /// let split = egraph.split(Color::ROOT, &[(c, yes), (c, no)]);
    /// egraph.run(10);
    ///
    /// assert!(!egraph.lift(&split));
    /// assert!(egraph.lift_terms(&split, 1000));
    /// assert_eq!(egraph.lookup_expr(Color::ROOT, &"(g k)".parse().unwrap()), Some(term));
    /// ```
    #[track_caller]
    pub fn lift_terms(&mut self, split: &Split, mut max_nodes: usize) -> bool {
        let mut has_learned = self.lift(split);
        loop {
            let common =
                self.common_nodes(split.parent(), &self.possible(split.cases()), max_nodes);
            if common.is_empty() {
                return has_learned;
            }
            max_nodes -= common.len();
            for node in common {
                self.add(split.parent(), node);
            }
            self.lift(split);
            has_learned = true;
        }
    }

    /// At most `max` e-nodes over the classes of `parent` that it lacks, and that all `cases` have.
    fn common_nodes(&self, parent: Color, cases: &[Color], max: usize) -> Vec<L> {
        let Some((&first, others)) = cases.split_first() else { return Vec::new() };
        let groups = self.merged_classes(first).into_iter();
        let groups: FxHashMap<Id, Vec<Id>> =
            groups.map(|it| (self.find(first, it[0]), it)).collect();
        let mut nodes = self.changed_nodes(first, groups.keys().copied());
        nodes.retain(|node| node.all(|child| self.contains(parent, child)));
        let mut candidates = nodes.iter().flat_map(|node| spellings(node, &groups)).peekable();
        let mut common = Vec::new();
        while candidates.peek().is_some() && common.len() < max {
            let mut batch: Vec<L> = candidates.by_ref().take(BATCH).collect();
            self.inside(parent, &[], |view, _| batch.retain(|node| view.lookup(node).is_none()));
            for &case in others {
                self.inside(case, &[], |view, _| batch.retain(|node| view.lookup(node).is_some()));
            }
            common.extend(batch);
        }
        common.truncate(max);
        common
    }

    /// The e-nodes that `color` adds, and those above its `merged` classes. Hidden ones count too.
    fn changed_nodes(
        &self,
        color: Color,
        merged: impl Iterator<Item = Id>,
    ) -> IndexSet<L, FxBuildHasher> {
        self.inside(color, &[], |view, workspace| {
            let graph = &workspace.graph;
            let mut rows: Vec<Slot> =
                Slot::range(workspace.top().start.graph.rows..graph.end()).collect();
            for class in merged {
                rows.extend(graph.uses(graph.label(workspace.slot(class))).map(|(row, _)| row));
            }
            rows.sort_unstable();
            rows.into_iter().filter(|&row| graph.is_node(row)).map(|row| view.node(row)).collect()
        })
    }
}

/// `node` with each child replaced by each member of its group.
fn spellings<'a, L: Language>(
    node: &'a L,
    groups: &'a FxHashMap<Id, Vec<Id>>,
) -> impl Iterator<Item = L> + 'a {
    let choices = |child| groups.get(child).map_or(1, Vec::len);
    let count = node.children().iter().map(choices).fold(1, usize::saturating_mul);
    (0..count).map(move |mut number| {
        node.clone().map_children(|child| {
            let Some(group) = groups.get(&child) else { return child };
            let member = group[number % group.len()];
            number /= group.len();
            member
        })
    })
}
