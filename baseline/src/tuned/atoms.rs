//! The premises of a rule as a list of single e-nodes over columns, which can be matched in any order.

use congruence::Rule;
use egg::{Analysis, EGraph, ENodeOrVar, Id, Language};

use crate::egg_rule::{EggRule, column};

/// One operator of a premise.
pub(super) struct Atom<L> {
    /// Its children are the numbers of columns.
    pub node: L,
    /// The column of its class.
    pub class: usize,
}

impl<L: Language> Atom<L> {
    /// The number of classes that hold its operator.
    pub fn classes<N: Analysis<L>>(&self, egraph: &EGraph<L, N>) -> usize {
        egraph.classes_for_op(&self.node.discriminant()).map_or(0, |classes| classes.len())
    }
}

/// A rule in the form that [`TunedGraph`](super::TunedGraph) searches.
pub struct TunedRule<L> {
    pub(super) rule: EggRule<L>,
    pub(super) atoms: Vec<Atom<L>>,
    /// Whether its left side is a bare variable, which matches a class through no e-node at all.
    pub(super) matches_any_class: bool,
    /// The columns of the rule, and after them one for each inner operator.
    pub(super) width: usize,
}

impl<L: Language> TunedRule<L> {
    pub(super) fn new(rule: &Rule<L>) -> Self {
        let rule = EggRule::new(rule);
        let mut atoms: Vec<Atom<L>> = Vec::new();
        let mut matches_any_class = false;
        let mut width = rule.width;
        for premise in &rule.premises {
            let pattern = &premise.pattern.ast;
            let mut columns: Vec<usize> = Vec::with_capacity(pattern.len());
            for node in pattern {
                let is_top = columns.len() + 1 == pattern.len();
                columns.push(match node {
                    ENodeOrVar::Var(var) => {
                        matches_any_class |= is_top;
                        column(*var)
                    }
                    ENodeOrVar::ENode(node) => {
                        let class = if is_top { premise.class.0 } else { width };
                        width = width.max(class + 1);
                        let node =
                            node.clone().map_children(|at| Id::from(columns[usize::from(at)]));
                        atoms.push(Atom { node, class });
                        class
                    }
                });
            }
        }
        Self { rule, atoms, matches_any_class, width }
    }

    /// All its matches, by egg's own matcher, which is the faster one when everything is searched.
    pub(super) fn search<N: Analysis<L>>(&self, egraph: &EGraph<L, N>) -> Vec<Id> {
        if self.can_match(egraph) { self.rule.search(egraph) } else { Vec::new() }
    }

    /// Whether the e-graph has each of its operators.
    pub(super) fn can_match<N: Analysis<L>>(&self, egraph: &EGraph<L, N>) -> bool {
        self.atoms.iter().all(|atom| atom.classes(egraph) > 0)
    }
}
