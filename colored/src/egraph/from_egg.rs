//! From an egg e-graph to colors, and from a color back to an egg e-graph.

use std::collections::HashMap;

use congruence::Color;
use egg::{Id, Language};
use rustc_hash::FxHashSet;

use super::ColoredEGraph;
use crate::analysis::Analysis;
use crate::graph::Slot;
use crate::layers::journal::{Event, Journal};

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// An e-graph whose root is a copy of `egraph`, rebuilt. Every id of `egraph` means the same here.
    ///
    /// E-nodes that `egraph` has pruned are [hidden](Self::retain). `analysis` computes its own data,
    /// so repeat what you gave to `set_analysis_data` with [`assume_data`](Self::assume_data). If
    /// `egraph` has explanations enabled, so has the copy, and egg's unions are its assumptions.
    ///
    /// ```
    /// use colored_egraph::{Color, ColoredEGraph};
    /// use egg::{EGraph, SymbolLang};
    ///
    /// let mut root = EGraph::<SymbolLang, ()>::default();
    /// let [fx, fy, x, y] = ["(f x)", "(f y)", "x", "y"].map(|t| root.add_expr(&t.parse().unwrap()));
    ///
    /// let mut egraph = ColoredEGraph::from_egg(&root, ());
    /// let blue = egraph.branch(Color::ROOT);
    /// egraph.union(blue, x, y);
    /// egraph.rebuild();
    ///
    /// let (case, ids) = egraph.to_egg(blue, ());
    /// assert_eq!(ids[&fx], ids[&fy]);
    /// assert_eq!(case.number_of_classes(), 2);
    /// ```
    pub fn from_egg<M: egg::Analysis<L>>(egraph: &egg::EGraph<L, M>, analysis: N) -> Self {
        let mut this = Self::new(analysis);
        if egraph.are_explanations_enabled() {
            this.keep_journal(journal_of(egraph));
        }
        // egg has an e-node for each id, after those of its children.
        for node in egraph.nodes() {
            let op = this.shared.operators.intern_mut(node);
            this.change(|editor| editor.append_to_root(op, node.children()));
        }
        for id in (0..egraph.nodes().len()).map(Id::from) {
            this.union_operands(Color::ROOT, id.into(), egraph.find(id).into());
        }
        let canonical = |node: &L| node.clone().map_children(|child| egraph.find(child));
        let shown: FxHashSet<L> =
            egraph.classes().flat_map(|it| it.iter().map(canonical)).collect();
        let added: FxHashSet<L> = egraph.nodes().iter().map(canonical).collect();
        for class in egraph.classes() {
            // A program may have pushed these onto the class itself.
            for node in class.iter().filter(|node| !added.contains(&canonical(node))) {
                let id = this.add(Color::ROOT, node.clone());
                this.union(Color::ROOT, class.id, id);
            }
        }
        for node in egraph.nodes().iter().filter(|node| !shown.contains(&canonical(node))) {
            let op = this.shared.operators.intern_mut(node);
            this.change(|editor| editor.deny(Color::ROOT, op, node.children()));
        }
        this.rebuild();
        this
    }

    /// A rebuilt egg e-graph of all that `color` sees, and the canonical id there of each id that is
    /// valid in `color`. See [`from_egg`](Self::from_egg) for an example.
    ///
    /// Hidden e-nodes are pruned, and `analysis` computes its own data. Disequalities, assumed data
    /// and explanations stay behind.
    #[track_caller]
    pub fn to_egg<M: egg::Analysis<L>>(
        &self,
        color: Color,
        analysis: M,
    ) -> (egg::EGraph<L, M>, HashMap<Id, Id>) {
        let mut classes = Vec::new();
        let mut nodes = Vec::new();
        let mut hidden = Vec::new();
        self.inside(color, &[], |view, workspace| {
            let graph = &workspace.graph;
            for row in graph.rows_by_age() {
                let class = workspace.class_id(row);
                classes.push((workspace.id(row), class));
                if graph.is_node(row) {
                    nodes.push((class, view.node(row)));
                }
            }
            let rows = Slot::range(Slot(0)..graph.end());
            hidden.extend(rows.filter(|&row| graph.is_hidden_node(row)).map(|row| view.node(row)));
        });
        let mut egraph = egg::EGraph::new(analysis);
        let mut ids = HashMap::new();
        // The oldest e-node of a class is older than all that have the class as a child.
        for (class, node) in nodes {
            let added = egraph.add(node.map_children(|child| ids[&child]));
            egraph.union(*ids.entry(class).or_insert(added), added);
        }
        egraph.rebuild();
        let in_egg = |node: L| node.map_children(|child| egraph.find(ids[&child]));
        let hidden: FxHashSet<L> = hidden.into_iter().map(in_egg).collect();
        for class in egraph.classes_mut() {
            class.nodes.retain(|node| !hidden.contains(node));
        }
        let ids = classes.into_iter().map(|(id, class)| (id, egraph.find(ids[&class]))).collect();
        (egraph, ids)
    }
}

/// A term for each id of an egg e-graph, and its unions with their reasons.
fn journal_of<L: Language, M: egg::Analysis<L>>(egraph: &egg::EGraph<L, M>) -> Journal<L> {
    let mut journal = Journal::new();
    let mut terms: Vec<Id> = Vec::new();
    for (id, node) in egraph.nodes().iter().enumerate() {
        terms.push(journal.terms.add(node.clone().map_children(|child| terms[usize::from(child)])));
        journal.added.insert((Color::ROOT, id.into()), terms[id]);
    }
    for (a, b, reason) in egraph.get_union_equalities() {
        let pair = [a, b].map(|id| terms[usize::from(id)]);
        journal.note(Color::ROOT, Event::Assumed(pair, Some(reason)));
    }
    journal
}
