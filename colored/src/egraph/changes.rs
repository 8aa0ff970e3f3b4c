//! The operations that change a color. Most are only recorded, for the next pass.

use std::sync::Arc;

use congruence::{Color, Rule};
use egg::{Id, Language, RecExpr};
use smallvec::SmallVec;

use super::{ColoredEGraph, layer_mut};
use crate::analysis::Analysis;
use crate::graph::operators::Op;
use crate::graph::{Label, Labels, with_key};
use crate::layers::ids::{Home, word};
use crate::layers::journal::Event;
use crate::layers::layer::{BaseId, Layer};
use crate::layers::patch;
use crate::layers::pending::{Meaning, Operand};
use crate::rules::rewrite::Rewrite;

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Makes a color that starts out equal to `parent`. Nothing is copied.
    #[track_caller]
    pub fn branch(&mut self, parent: Color) -> Color {
        self.check(parent, &[]);
        let Layer { growth, base, .. } = *self.layer(parent);
        self.layers.push(Some(Box::new(Layer { growth, base, ..Layer::default() })));
        let (child, base) = (self.shared.tree.branch(parent), &mut self.bases[base]);
        if let Some(watch) = base.watch.as_mut().filter(|_| base.color == parent) {
            watch.unwatched.push(child);
        }
        if let Some(mut journal) = self.shared.journal() {
            journal.parents.insert(child, parent);
        }
        child
    }

    /// Drops `color` and its descendants, and frees their differences.
    ///
    /// # Panics
    /// If `color` is the root.
    #[track_caller]
    pub fn close(&mut self, color: Color) {
        self.check(color, &[]);
        let above = self.shared.tree.parent(color).map(|parent| self.layer(parent).base);
        for closed in self.shared.tree.close(color) {
            let layer = self.layers[closed.index()].take().expect("it was open");
            self.colored_nodes -= layer.stored_nodes();
            if self.bases.get(layer.base).is_some_and(|base| base.color == closed) {
                self.drop_base(layer.base);
            }
            self.denials.remove(&closed);
            self.caught_up.remove(&closed);
            if N::ACTIVE {
                self.shared.assumed().remove(&closed);
            }
            if self.rules.local.contains_key(&closed) {
                Arc::make_mut(&mut self.rules).forget(closed);
            }
        }
        let workspace = self.bases[above.expect("it was not the root")].settled_workspace();
        while !self.shared.tree.is_open(workspace.color()) {
            workspace.leave();
        }
    }

    /// Adds `enode` to `color`, and returns an id of its class.
    ///
    /// In a color other than the root, the node may only be recorded, so that adds can hop between
    /// colors cheaply. Equal nodes can then get different ids: compare ids with
    /// [`equal`](Self::equal) or after [`find`](Self::find).
    #[track_caller]
    pub fn add(&mut self, color: Color, enode: L) -> Id {
        self.check(color, enode.children());
        let (op, term) = (self.shared.operators.intern_mut(&enode), self.note_node(color, &enode));
        let id = self.add_row(color, op, enode.children());
        self.note_id(color, id, term)
    }

    /// Adds `expr` to `color`, and returns an id of its class.
    ///
    /// # Panics
    /// If `expr` is empty.
    #[track_caller]
    pub fn add_expr(&mut self, color: Color, expr: &RecExpr<L>) -> Id {
        self.check(color, &[]);
        let id = self.add_nodes(color, expr);
        let term = self.shared.journal().map(|mut journal| journal.terms.add_expr(expr));
        self.note_id(color, id, term)
    }

    /// Merges the classes of `a` and `b` in `color`.
    #[track_caller]
    pub fn union(&mut self, color: Color, a: Id, b: Id) {
        self.check(color, &[a, b]);
        self.note_pair(color, [a, b], Event::Assumed);
        self.union_operands(color, a.into(), b.into());
    }

    pub(crate) fn union_operands(&mut self, color: Color, a: Operand, b: Operand) {
        if let (Color::ROOT, Meaning::Id(a), Meaning::Id(b)) = (color, a.meaning(), b.meaning()) {
            let workspace = self.bases[BaseId::ROOT].workspace();
            workspace.retreat_toward(&self.shared.tree, color);
            let [a, b] = [a, b].map(|id| workspace.slot(id));
            if workspace.graph.label(a) != workspace.graph.label(b) {
                workspace.graph.union(a, b);
                workspace.graph.repair();
                self.touch_base(BaseId::ROOT);
            }
        } else if a != b {
            self.touch(color).pending.get_or_insert_default().unions.push((a, b));
        }
    }

    /// Adds a rule that holds in every color from the next step on, for [`run`](Self::run) and for
    /// every [`Runner`](crate::Runner).
    pub fn add_rewrite(&mut self, rewrite: &Rewrite<L, N>) {
        self.add_rewrite_in(Color::ROOT, rewrite);
    }

    /// Adds a rule that holds in `color` and its descendants alone, such as an induction hypothesis.
    ///
    /// No ancestor has searched for it, so `color` pays for its matches in all that it inherits.
    #[track_caller]
    pub fn add_rewrite_in(&mut self, color: Color, rewrite: &Rewrite<L, N>) {
        self.check(color, &[]);
        Arc::make_mut(&mut self.rules).add(
            color,
            rewrite.rule(),
            Some(rewrite),
            &self.shared.operators,
        );
        if color != Color::ROOT {
            let was_clean = self.is_clean();
            self.evict_below(color);
            self.evict(color);
            self.search_again(color);
            // Adding a rule is no change that queries would have to wait for.
            if was_clean {
                self.rebuild();
            }
        }
    }

    /// Makes the next step search the whole differences of `color` and its descendants.
    fn search_again(&mut self, color: Color) {
        self.caught_up = Default::default();
        for member in self.shared.tree.subtree(color) {
            layer_mut(&mut self.layers, member).searched = 0;
        }
        self.unwatch(color);
        if !std::mem::replace(&mut layer_mut(&mut self.layers, color).queued_for_step, true) {
            self.step_queue.push(color);
        }
    }

    pub(crate) fn add_plain_rule(&mut self, rule: &Rule<L>) {
        Arc::make_mut(&mut self.rules).add(Color::ROOT, rule, None, &self.shared.operators);
    }

    /// Adds a term without spending ids on it. The result is good until the next pass.
    #[track_caller]
    pub(crate) fn add_anonymous(&mut self, color: Color, term: &[L]) -> Operand {
        self.check(color, &[]);
        if color == Color::ROOT || self.is_monochrome() {
            return self.add_nodes(color, term).into();
        }
        let base = self.layer(color).base;
        let workspace = self.bases[base].workspace();
        workspace.retreat_toward(&self.shared.tree, color);
        let (graph, layer) = (&workspace.graph, layer_mut(&mut self.layers, color));
        // For each node, its class if an ancestor has it, or else its place among the pending.
        let mut found = SmallVec::<[Result<Label, Operand>; 32]>::new();
        let operand = |found: Result<Label, Operand>| {
            found.map_or_else(|pending| pending, |label| workspace.label_id(label).into())
        };
        for node in term {
            let (op, children) = (self.shared.operators.intern_mut(node), node.children());
            let child = |at: usize| found[usize::from(children[at])];
            let row = with_key!(children.len(), |at| child(at).unwrap_or(Label::NONE), |key| {
                if key.contains(&Label::NONE) { None } else { graph.lookup(op, key) }
            });
            found.push(row.map(|row| graph.label(row)).ok_or_else(|| {
                let args = (0..children.len()).map(|at| operand(child(at)));
                layer.pending.get_or_insert_default().add_term(op, args)
            }));
        }
        let root = found.pop().expect("the expression is empty");
        let result = operand(root);
        if found.iter().chain([&root]).any(Result::is_err) {
            self.touch(color);
        }
        result
    }

    #[track_caller]
    fn add_nodes(&mut self, color: Color, term: &[L]) -> Id {
        let mut ids: SmallVec<[Id; 16]> = SmallVec::new();
        for node in term {
            let children: SmallVec<[Id; 8]> =
                node.children().iter().map(|&at| ids[usize::from(at)]).collect();
            let op = self.shared.operators.intern_mut(node);
            ids.push(self.add_row(color, op, &children));
        }
        ids.pop().expect("the expression is empty")
    }

    pub(crate) fn add_row(&mut self, color: Color, op: Op, children: &[Id]) -> Id {
        let color = if self.is_monochrome() { Color::ROOT } else { color };
        let (directory, tree, base) =
            (&self.shared.directory, &self.shared.tree, self.layer(color).base);
        // Whichever ancestor is on the working graph can tell that the node is already there.
        let workspace = self.bases[base].workspace();
        workspace.retreat_toward(tree, color);
        if let Some(id) = workspace.lookup(op, children) {
            return id;
        }
        if color == Color::ROOT {
            let label = |&id| workspace.graph.label(workspace.slot(id));
            let key: Labels = children.iter().map(label).collect();
            let row = workspace.graph.push(op, &key, None);
            self.touch_base(BaseId::ROOT);
            return self.bases[base].workspace().id(row);
        }
        let layer = layer_mut(&mut self.layers, color);
        let home = Home { color, depth: tree.depth(color) as u32, index: layer.ids };
        let id = layer.pages.claim(directory, home);
        layer.ids += 1;
        layer.pinned = layer.ids;
        let pending = self.touch(color).pending.get_or_insert_default();
        patch::push_row(&mut pending.rows, op, children.iter().map(|&id| word(id)));
        id
    }

    /// Joins `data` into the analysis data of the class of `id` in `color`, and rebuilds.
    ///
    /// This is how a color assumes that `x` lies in `[0, 10]`. The data flows to the classes above
    /// and to the descendants of `color`. Unlike [`egg::EGraph::set_analysis_data`], it cannot take
    /// back what is known.
    ///
    /// # Panics
    /// If the analysis is `()`.
    #[track_caller]
    pub fn assume_data(&mut self, color: Color, id: Id, data: N::Data) {
        self.check(color, &[id]);
        self.rebuild();
        if self.shared.analysis.merge(&mut self.data(color, id), data.clone()).0 {
            self.shared.assumed().entry(color).or_default().push((id, data));
            self.changes += 1;
            self.evict_below(color);
            self.touch(color).pending.get_or_insert_default();
            self.rebuild();
        }
    }

    /// Hides the e-nodes of the class of `id` that `keeps` rejects, in `color` and its descendants,
    /// as egg's users do with `egraph[id].nodes.retain`. It rebuilds before and after.
    ///
    /// Rules, extraction and [`nodes`](Self::nodes) pass over a hidden e-node, and over any that
    /// becomes congruent to it. Lookups still find it and sizes count it, so adding it again does
    /// not bring it back. What an ancestor concludes from it is inherited all the same.
    #[track_caller]
    pub fn retain(&mut self, color: Color, id: Id, keeps: impl FnMut(&L) -> bool) {
        self.check(color, &[id]);
        self.rebuild();
        let (mut keeps, mut hidden) = (keeps, Vec::new());
        for node in self.nodes(color, id).into_iter().filter(|node| !keeps(node)) {
            let op = self.shared.operators.intern_mut(&node);
            patch::push_row(&mut hidden, op, node.children().iter().map(|&child| word(child)));
        }
        if !hidden.is_empty() {
            self.evict_below(color);
            self.touch(color).pending.get_or_insert_default().hide(hidden);
            self.rebuild();
        }
    }
}
