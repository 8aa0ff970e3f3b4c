//! The operations that change a color.

use std::sync::Arc;

use congruence::{Color, Rule};
use egg::{Id, Language, RecExpr, Symbol};
use smallvec::SmallVec;

use super::ColoredEGraph;
use crate::analysis::Analysis;
use crate::graph::operators::Op;
use crate::layers::journal::Event;
use crate::layers::pending::Operand;
use crate::rules::compiled::Rules;
use crate::rules::rewrite::Rewrite;

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Makes a color that starts out equal to `parent`. Nothing is copied.
    #[track_caller]
    pub fn branch(&mut self, parent: Color) -> Color {
        self.check_change(parent, &[]);
        let child = self.shared.tree.branch(parent);
        Rules::branch(&mut self.rules, parent, child);
        self.change(|editor| editor.branch(parent, child));
        child
    }

    /// Drops `color` and its descendants, and frees their differences.
    ///
    /// # Panics
    /// If `color` is the root.
    #[track_caller]
    pub fn close(&mut self, color: Color) {
        self.check_change(color, &[]);
        let all_closed = self.shared.tree.close(color);
        self.change(|editor| editor.close(&all_closed));
        if self.shared.journal.is_some() {
            self.close_chapters(&all_closed);
        }
        for closed in all_closed {
            if N::ACTIVE {
                self.shared.assumed().remove(&closed);
                self.shared.unfinished().remove(&closed);
            }
            Rules::close(&mut self.rules, closed);
        }
    }

    /// Adds `enode` to `color` unless it is present, and returns the canonical id of its class.
    ///
    /// This enters the color, so many adds are cheapest one color after the other.
    #[track_caller]
    pub fn add(&mut self, color: Color, enode: L) -> Id {
        self.check_change(color, enode.children());
        let op = self.shared.operators.intern_mut(&enode);
        let term = self.note_node(color, &enode);
        let id = self.add_row(color, op, enode.children());
        self.note_id(color, id, term)
    }

    /// Adds `expr` to `color`, and returns an id of its class.
    ///
    /// # Panics
    /// If `expr` is empty.
    #[track_caller]
    pub fn add_expr(&mut self, color: Color, expr: &RecExpr<L>) -> Id {
        self.check_change(color, &[]);
        let id = self.add_nodes(color, expr);
        let term = self.shared.journal().map(|mut journal| journal.terms.add_expr(expr));
        self.note_id(color, id, term)
    }

    /// Merges the classes of `a` and `b` in `color`.
    #[track_caller]
    pub fn union(&mut self, color: Color, a: Id, b: Id) {
        self.union_because(color, [a, b], None);
    }

    /// The same, with a reason that explanations show, like [`egg::EGraph::union_trusted`].
    #[track_caller]
    pub fn union_trusted(&mut self, color: Color, a: Id, b: Id, reason: impl Into<Symbol>) {
        self.union_because(color, [a, b], Some(reason.into()));
    }

    #[inline]
    #[track_caller]
    fn union_because(&mut self, color: Color, [a, b]: [Id; 2], reason: Option<Symbol>) {
        self.check_change(color, &[a, b]);
        self.note_pair(color, [a, b], |pair| Event::Assumed(pair, reason));
        self.union_operands(color, a.into(), b.into());
    }

    pub(crate) fn union_operands(&mut self, color: Color, a: Operand, b: Operand) {
        self.change(|editor| editor.union(color, a, b));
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
        self.check_change(color, &[]);
        let rules = Arc::make_mut(&mut self.rules);
        rules.add(
            (&self.shared.tree, color),
            rewrite.rule(),
            Some(rewrite),
            (&self.shared.operators, self.shared.journal().as_deref_mut()),
        );
        if color != Color::ROOT {
            self.change(|editor| editor.search_again(color));
        }
    }

    pub(crate) fn add_plain_rule(&mut self, rule: &Rule<L>) {
        Arc::make_mut(&mut self.rules).add(
            (&self.shared.tree, Color::ROOT),
            rule,
            None,
            (&self.shared.operators, self.shared.journal().as_deref_mut()),
        );
    }

    /// The color that stores what is added to `color`.
    fn home_of_nodes(&self, color: Color) -> Color {
        if self.is_monochrome() { Color::ROOT } else { color }
    }

    #[inline]
    #[track_caller]
    fn operators_of(&mut self, term: &[L]) -> SmallVec<[Op; 32]> {
        assert!(!term.is_empty(), "the expression is empty");
        let mut ops = SmallVec::new();
        for node in term {
            ops.push(self.shared.operators.intern_mut(node));
        }
        ops
    }

    /// Adds a term without entering the color. The result is good until the color is entered.
    #[track_caller]
    pub(crate) fn add_anonymous(&mut self, color: Color, term: &[L]) -> Operand {
        self.check_change(color, &[]);
        let color = self.home_of_nodes(color);
        let ops = self.operators_of(term);
        self.change(|editor| editor.add_anonymous(color, term, &ops))
    }

    #[track_caller]
    fn add_nodes(&mut self, color: Color, term: &[L]) -> Id {
        let color = self.home_of_nodes(color);
        let ops = self.operators_of(term);
        self.change(|editor| editor.add_expr(color, term, &ops))
    }

    pub(super) fn add_row(&mut self, color: Color, op: Op, children: &[Id]) -> Id {
        let color = self.home_of_nodes(color);
        self.change(|editor| editor.add(color, op, children))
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
        self.check_change(color, &[id]);
        assert!(N::ACTIVE, "the e-graph has no analysis");
        self.rebuild();
        self.change(|editor| editor.assume_data(color, id, data));
        self.rebuild();
    }

    /// Hides the e-nodes of the class of `id` that `keeps` rejects, in `color` and its descendants,
    /// as egg's users do with `egraph[id].nodes.retain`. It rebuilds before and after.
    ///
    /// Rules, extraction and [`nodes`](Self::nodes) pass over a hidden e-node, and over any that
    /// becomes congruent to it. Lookups still find it and sizes count it, so adding it again does
    /// not bring it back. What an ancestor concludes from it is inherited all the same.
    #[track_caller]
    pub fn retain(&mut self, color: Color, id: Id, mut keeps: impl FnMut(&L) -> bool) {
        self.check_change(color, &[id]);
        self.rebuild();
        let mut hidden = self.nodes(color, id);
        hidden.retain(|node| !keeps(node));
        self.hide(color, hidden);
    }

    /// Hides e-nodes that `color` has, and rebuilds.
    pub(crate) fn hide(&mut self, color: Color, nodes: Vec<L>) {
        for node in nodes {
            let op = self.shared.operators.intern_mut(&node);
            self.change(|editor| editor.deny(color, op, node.children()));
        }
        self.rebuild();
    }
}
